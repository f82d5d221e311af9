"""The sparse back ends: forks, thread limits and failed factorisations."""

import os
import signal
import subprocess
import sys
import textwrap

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from solvers import gallery, solve
from solvers.linalg.sparse import FixedPattern, pivoted_lu


def run_script(code, **environment):
    command, settings = [sys.executable, "-c", textwrap.dedent(code)], os.environ | environment
    with subprocess.Popen(
        command, env=settings, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as child:
        try:
            return child.communicate(timeout=60)[0].split()
        except subprocess.TimeoutExpired:
            os.killpg(child.pid, signal.SIGKILL)
            raise


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_a_forking_pool_after_a_sparse_solve():
    code = """
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import get_context
        from scipy import sparse
        from solvers import LCP, gallery, solve, solve_many

        even = gallery.obstacle(70)
        uneven = LCP(even.M + 0.1 * (sparse.triu(even.M) - sparse.tril(even.M)), even.q)
        solve(even), solve(uneven)
        with ProcessPoolExecutor(2, get_context("fork")) as pool:
            print(*(result.status for result in solve_many([even, uneven], executor=pool)))
    """
    assert run_script(code) == ["solved"] * 2


@pytest.mark.skipif(sys.platform != "linux", reason="needs sched_setaffinity")
def test_sparse_threads_obey_the_environment_and_the_affinity(monkeypatch, in_numpy):
    rslab, asked = pytest.importorskip("rslab"), []
    analyze = rslab.analyze
    monkeypatch.setattr(rslab, "analyze", lambda A, **k: asked.append(k) or analyze(A, **k))
    for setting, processors, threads in [("1", 8, 1), ("2,1", 8, 2), ("", 3, 3), ("9", 1, 1)]:
        monkeypatch.setenv("OMP_NUM_THREADS", setting)
        monkeypatch.setattr(os, "sched_getaffinity", lambda _, n=processors: set(range(n)))
        solve(gallery.obstacle(70), max_iter=1)
        assert asked.pop()["threads"] == threads


def test_a_zero_pivot_in_a_later_factorisation_is_reported(backend):
    rows, cols = np.array([0, 1, 1]), np.array([0, 0, 1])
    matrix = FixedPattern(2, rows, cols, np.zeros(0), "quasi-definite")
    assert_allclose(matrix.factor(np.array([2.0, 1, 2]))(np.array([3.0, 3])), [1, 1])
    with pytest.raises(np.linalg.LinAlgError):
        matrix.factor(np.ones(3))(np.array([1.0, 2]))
    assert_allclose(matrix.factor(np.array([3.0, 1, 3]))(np.array([4.0, 4])), [1, 1])


def test_a_pattern_with_no_full_set_of_pivots_is_refused_quietly(capfd):
    rng = np.random.default_rng(0)
    for _ in range(200):
        A = rng.standard_normal((30, 30))
        A[:, 15:] = np.eye(30)[:, rng.integers(0, 10, 15)]
        with pytest.raises(np.linalg.LinAlgError):
            pivoted_lu(sparse.csr_array(A))
    assert capfd.readouterr() == ("", "")


def test_steps_in_time_are_factored_one_by_one():
    """The matrix is block triangular, so the supernodal LU's fill between the steps is avoided."""
    pytest.importorskip("rslab")
    steps, points = 100, 1000
    line = sparse.diags_array([-1.2, 4.0, -0.8], offsets=[-1, 0, 1], shape=(points, points))
    M = sparse.kron(sparse.eye_array(steps), line) - sparse.eye_array(steps * points, k=-points)
    M = M.tocoo()
    pattern = FixedPattern(M.shape[0], M.row, M.col, np.zeros(0), "diagonal pivots")
    assert pattern.flops < 100 * M.shape[0]
    x = np.random.default_rng(0).standard_normal(M.shape[0])
    assert_allclose(pattern.factor(M.data)(M @ x), x, atol=1e-12)
