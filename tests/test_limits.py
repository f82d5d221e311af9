"""Nothing lost: limits, interruptions, threads and batches."""

import json
import os
import signal
import subprocess
import sys
import textwrap
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from algebras import MIXED
from numpy.testing import assert_allclose, assert_array_equal

from solvers import LCP, ConicProgram, gallery, solve, solve_many, write
from solvers.cli import main

PROBLEM, (SOLUTION, _) = gallery.random_monotone(MIXED)


def stop_by_raising(iterate):
    if iterate.iteration == 3:
        raise StopIteration


@pytest.mark.parametrize("method", [None, "darvay-rigo"])
@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"max_iter": 3}, "iteration_limit"),
        ({"callback": lambda iterate: iterate.iteration == 3}, "interrupted"),
        ({"callback": stop_by_raising}, "interrupted"),
    ],
)
def test_a_stop_returns_the_best_point(method, options, status, capsys):
    result = solve(PROBLEM, method, trace=True, **options)
    assert (result.status, result.iterations, len(result.trace)) == (status, 3, 4)
    assert_array_equal(result.x, min(result.trace, key=lambda state: state.error).x)
    assert_allclose(solve(PROBLEM, start=result).x, SOLUTION, atol=1e-6)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("method", [None, "darvay-rigo"])
def test_no_time(method):
    for problem in (PROBLEM, ConicProgram([1], [[-1]], [3])):
        result = solve(problem, method, time_limit=0)
        assert result.status == "time_limit" and np.isfinite(result.x).all()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_saves_the_best_point(tmp_path):
    write(gallery.random_monotone(400)[0], tmp_path / "p.npz")
    command = [sys.executable, "-m", "solvers", "solve", "p.npz", "--method", "darvay-rigo"]
    with subprocess.Popen(
        [*command, "--output", "x.json"], cwd=tmp_path, stdout=subprocess.PIPE, text=True
    ) as child:
        next(line for line in child.stdout if "corrector" in line)
        child.send_signal(signal.SIGINT)
        child.communicate()
    saved = json.loads((tmp_path / "x.json").read_text())
    assert child.returncode == 1 and saved["status"] == "interrupted" and min(saved["x"]) > 0


def test_several_files_give_one_table(tmp_path, capsys):
    write(PROBLEM, tmp_path / "good.npz")
    write(LCP([[0]], [-1]), tmp_path / "bad.npz")
    files = [str(tmp_path / name) for name in ("good.npz", "absent.npz", "bad.npz")]
    assert main(["solve", *files]) == 2
    rows = capsys.readouterr().out.splitlines()[1:]
    assert [row.split()[1] for row in rows] == ["solved", "bad", "infeasible"]
    assert main(["solve", *files[::2], "--json"]) == 1
    assert [item["file"] for item in json.loads(capsys.readouterr().out)] == files[::2]


def test_plot_flag(tmp_path):
    pytest.importorskip("matplotlib")
    write(PROBLEM, tmp_path / "p.npz")
    assert main(["solve", str(tmp_path / "p.npz"), "--plot", str(tmp_path / "p.png")]) == 0
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_threads_do_not_disturb_one_another(backend):
    problems = [
        PROBLEM,
        gallery.obstacle(45),
        ConicProgram([-1], MIXED.identity(), SOLUTION, MIXED),
    ]
    alone = [solve(problem).x for problem in problems]
    with ThreadPoolExecutor(4) as pool:
        for result, x in zip(pool.map(solve, problems * 4), alone * 4, strict=True):
            assert_allclose(result.x, x, atol=1e-12)


def assert_sweeps(executor):
    problems = [LCP([[1]], [-k]) for k in range(6)]
    results = solve_many([*problems, "no problem", PROBLEM], executor=executor, trace=True)
    assert [result.x[0] for result in results[:6]] == list(range(6))
    assert results[6].status == "stalled" and "problem must be" in results[6].message
    assert_allclose(results[7].x, SOLUTION, atol=1e-6)


def test_sweeps():
    assert_sweeps(None)
    for pool in (ThreadPoolExecutor(3), ProcessPoolExecutor(2, get_context("spawn"))):
        with pool:
            assert_sweeps(pool)
    with pytest.raises(TypeError, match="tolerance"):
        solve_many([PROBLEM], tolerance=1)


def test_a_sweep_on_a_local_dask_cluster():
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **settings) as cluster,
        cluster.get_client() as client,
    ):
        assert_sweeps(client.get_executor())
        first, second = solve_many([PROBLEM] * 2, executor=client)
    assert first.success and not np.shares_memory(first.x, second.x)


def test_workers_get_one_blas_thread_and_a_progress_bar(capsys):
    pools, seen = pytest.importorskip("threadpoolctl"), set()
    pytest.importorskip("tqdm")

    def threads():
        ours = [pool for pool in pools.threadpool_info() if "scipy_openblas" in pool["prefix"]]
        return {pool["num_threads"] for pool in ours or pytest.skip("needs the wheels' BLAS")}

    with pools.threadpool_limits(2), ThreadPoolExecutor(2) as pool:
        before = threads()
        solve_many(
            [PROBLEM] * 3, executor=pool, progress=True, callback=lambda _: seen.update(threads())
        )
        assert seen == {1} and threads() == before
    assert "3/3" in capsys.readouterr().err


def test_a_cancelled_executor():
    pool = ThreadPoolExecutor(1)

    def problems_are_queued_by_now(iterate):
        time.sleep(0.05)
        pool.shutdown(wait=False, cancel_futures=True)

    results = solve_many([PROBLEM] * 4, executor=pool, callback=problems_are_queued_by_now)
    assert results[0].success and [result.status for result in results[1:]] == ["stalled"] * 3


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
def test_sparse_threads_obey_the_environment_and_the_affinity(monkeypatch):
    rslab, asked = pytest.importorskip("rslab"), []
    analyze = rslab.analyze
    monkeypatch.setattr(rslab, "analyze", lambda A, **k: asked.append(k) or analyze(A, **k))
    for setting, processors, threads in [("1", 8, 1), ("2,1", 8, 2), ("", 3, 3), ("9", 1, 1)]:
        monkeypatch.setenv("OMP_NUM_THREADS", setting)
        monkeypatch.setattr(os, "sched_getaffinity", lambda _, n=processors: set(range(n)))
        solve(gallery.obstacle(45), max_iter=1)
        assert asked.pop()["threads"] == threads
