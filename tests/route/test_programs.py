import csv
import gc
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from algebras import MIXED, products, seeds
from hypothesis import given
from numpy.testing import assert_allclose
from oracles import assert_certificate, assert_optimal, assert_solves
from scipy import sparse

from jordan import Orthant, Product, SecondOrder, Symmetric
from solvers import LCP, SCHLCP, ChiYangChen, ConicProgram, DarvayRigo, read, solve
from solvers.prepare.duality import owners


def planted(V, rng, standard=False, quadratic=False):
    """A program, as inequalities or over a variable in the cone, and its optimal value."""
    z, m = V.random(rng), 2
    n = V.dim + 3 if standard else max(V.dim // 2, m + 1)
    A = rng.standard_normal((m + V.dim, n))
    if standard:
        A[m:] = -np.eye(V.dim, n) * rng.uniform(0.5, 2)
    x, s, y = rng.random(n), np.r_[np.zeros(m), V.project(z)], np.r_[rng.random(m), V.project(-z)]
    P = np.zeros((n, n))
    P[-2:, -2:] = quadratic * np.array([[2, 1], [1, 1]])
    c = -P @ x - A.T @ y
    return ConicProgram(c, A, A @ x + s, V, equalities=m, P=P, offset=3), x @ P @ x / 2 + c @ x + 3


@pytest.mark.parametrize("standard", [False, True])
@pytest.mark.parametrize("quadratic", [False, True])
@given(V=products, seed=seeds)
def test_planted_optima(V, seed, standard, quadratic):
    program, value = planted(V, np.random.default_rng(seed), standard, quadratic)
    result = solve(program)
    assert_optimal(program, result)
    assert result.objective == pytest.approx(value, rel=1e-6, abs=1e-6)
    assert solve(program, start=result).success


@pytest.mark.parametrize(
    "method",
    [
        DarvayRigo(theta="adaptive"),
        "potra-liu",
        "illes-rigo-torok",
        ChiYangChen(0.3),
        "el-ghami-wang",
    ],
)
def test_every_papers_method_solves_a_program(method):
    # The least eigenvalue of C is the largest t with C - te in the cone.
    C = MIXED.random(0)
    program = ConicProgram([-1], MIXED.identity(), C, MIXED, sense=-1)
    result = solve(program, method)
    assert_optimal(program, result)
    assert result.objective == pytest.approx(MIXED.eigenvalues(C).min(), abs=1e-6)
    assert_solves(program.to_schlcp(), solve(program.to_schlcp(), method))


@pytest.mark.parametrize(
    ("program", "value"),
    [
        (ConicProgram([1, 2], [[1, 1], [2, 2], [1, 1], [0, -1]], [1, 2, 1, 0], equalities=3), 1),
        (ConicProgram([1, 0], [[-1, 0]], [-2]), 2),
        (ConicProgram([1], [[1], [-1], [1]], [np.inf, 4, np.inf]), -4),
        (ConicProgram([2], None, None, P=[[1]]), -2),
        (ConicProgram([0, 0], np.zeros((0, 2)), [], Orthant(0)), 0),
        (ConicProgram([0, 0], [[1, 1], [-1, 0]], [1, 0], equalities=1), 0),
        (ConicProgram([1, 1], [[1, 1]], [5], equalities=1), 5),
        (ConicProgram([], np.zeros((1, 0)), [1], offset=7), 7),
        (ConicProgram([], [], []), 0),
    ],
)
def test_programs_that_should_just_work(program, value):
    result = solve(program)
    assert result.success and result.objective == pytest.approx(value, abs=1e-7)
    assert result.s.size == result.y.size == program.b.size


@pytest.mark.parametrize(
    ("problem", "status"),
    [
        (ConicProgram([1], [[1], [-1]], [-1, 0]), "infeasible"),
        (ConicProgram([0, 0], [[1, 1], [1, 1]], [1, 2], equalities=2), "infeasible"),
        (ConicProgram([0, -1], [[1, 0], [-1, 0]], [-1, 0]), "infeasible"),  # its dual is too
        (ConicProgram([1], [[0], [0], [-1]], [1, 2, 0], SecondOrder(3)), "infeasible"),
        (ConicProgram([1], [[-1], [0], [1]], [-1, 0, -1], Symmetric(2)), "infeasible"),
        (ConicProgram([-1], [[-1]], [0]), "unbounded"),
        (ConicProgram([1], None, None), "unbounded"),
        (ConicProgram([1, 1], [[-1, 0]], [0], P=np.diag([1, 0])), "unbounded"),
        (ConicProgram([1, 2, 0], -np.eye(3), np.zeros(3), SecondOrder(3)), "unbounded"),
        (LCP([[1, -1], [-1, 1]], [-1, -1]), "infeasible"),
        (LCP(np.zeros((3, 3)), [1, 2, 0], SecondOrder(3)), "infeasible"),
        (SCHLCP([[1], [0]], [[0], [1]], [-1, 0], F=[0, 1]), "infeasible"),
    ],
)
def test_certificates(problem, status):
    result = solve(problem)
    assert result.status == status
    assert_certificate(problem, result)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"P": [[1, 1], [0, 1]]}, "P is not symmetric"),
        ({"P": [[1, 2], [2, 1]]}, "P is not positive semidefinite"),
        ({"P": [[1, 0], [0, -1e-9]]}, "P is not positive semidefinite"),
        ({"equalities": 3}, "equalities"),
        ({"cone": Orthant(3)}, "cone has dimension 3"),
        ({"b": [1, -np.inf]}, "b holds"),
        ({"b": [np.inf, 1], "cone": SecondOrder(2)}, "b holds"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ValueError, match=words):
        ConicProgram(**({"c": [1, 1], "A": np.eye(2), "b": [1, 1]} | options))


def test_a_large_sparse_p_is_checked():
    D = sparse.diags_array([1.0, -2, 1], offsets=[0, 1, 2], shape=(998, 1000))
    assert ConicProgram(np.ones(1000), None, None, P=D.T @ D).P.nnz
    with pytest.raises(ValueError, match="semidefinite"):
        ConicProgram(np.ones(1000), None, None, P=D.T @ D - 1e-3 * sparse.eye_array(1000))


def test_dense_rows_and_large_cones_stay_sparse(backend):
    # The distance from a to the plane Σx = 0 is |Σa|/√n.
    n = 20_000
    a = np.random.default_rng(0).random(n)
    A = sparse.vstack([sparse.csr_array(np.r_[0, np.ones(n)][None]), -sparse.eye_array(n + 1)])
    program = ConicProgram(np.eye(1, n + 1), A, np.r_[0, 0, -a], SecondOrder(n + 1), equalities=1)
    assert solve(program).objective == pytest.approx(a.sum() / np.sqrt(n))


LARGE_BLOCK = """
import cvxpy as cp, numpy as np
from jordan import Symmetric
from solvers import ConicProgram, solve
from solvers.cvxpy import Jordan
V, rng = Symmetric(200), np.random.default_rng(0)
A = np.array([V.random(rng) for _ in range(60)]).T
c = -A.T @ V.random_interior(rng)
direct = solve(ConicProgram(c, A, V.identity(), V))
x, full = cp.Variable(60), np.array([V.unpack(a).ravel() for a in A.T]).T
model = cp.Problem(cp.Minimize(c @ x), [np.eye(200) - cp.reshape(full @ x, (200, 200), "C") >> 0])
assert direct.success and np.isclose(model.solve(solver=Jordan()), direct.objective, rtol=1e-6)
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])  # getrusage has the parent's
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads Linux's peak memory")
def test_a_large_matrix_block_fits_in_a_gigabyte():
    pytest.importorskip("cvxpy")
    done = subprocess.run([sys.executable, "-c", LARGE_BLOCK], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert 1024 * int(done.stdout) < 1e9


def test_corpus(data):
    rows = [
        row
        for table in data.glob("reference*.csv")
        for row in csv.DictReader(table.read_text().splitlines())
        if row["file"].startswith(("maros", "netlib", "dimacs", "sdplib"))
        and not any(name in row["file"] for name in ("maxG32", "thetaG11", "qpG11"))  # too slow
    ]
    missed = []
    for row in rows:
        program = read(data / row["file"])
        result = solve(program)
        if result.status not in ("solved", "infeasible", "unbounded"):
            missed.append(row["file"])
            continue
        assert result.status == row["status"], row["file"]
        if result.success:
            assert abs(result.objective - float(row["objective"])) <= float(row["tolerance"]), row
        else:
            assert_certificate(program, result)
    assert rows
    assert missed == []


def test_cblib_agrees_with_clarabel(data):
    clarabel = pytest.importorskip("clarabel")
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    for path in (data / "cblib").iterdir():
        p, kinds = read(path), {Orthant: "NonnegativeConeT", SecondOrder: "SecondOrderConeT"}
        cones = [getattr(clarabel, kinds[type(V)])(V.dim) for V in Product(p.cone).leaves()]
        problem = sparse.csc_matrix((p.c.size,) * 2), p.c, sparse.csc_matrix(p.A), p.b
        peer = clarabel.DefaultSolver(
            *problem, [clarabel.ZeroConeT(p.equalities), *cones], settings
        )
        assert_allclose(solve(p).objective, p.sense * (peer.solve().obj_val + p.offset), rtol=1e-5)


def test_fclib_solves(data):
    pytest.importorskip("h5py")
    for path in (data / "fclib").iterdir():
        assert_solves(problem := read(path), solve(problem))


def test_a_long_column_is_owned_by_its_narrowest_block():
    """x₀ stands alone in a half-line and in a matrix block, and in many equalities or few."""
    V = Product(Orthant(1), Symmetric(2))
    for equalities, owner in (2, 1), (200, 0):
        A = np.vstack([np.ones((equalities, 3)), -np.eye(3)[[0, 0, 1, 2]]])
        A, b = sparse.csr_array(A), np.zeros(len(A))
        rows, columns = owners(ConicProgram(np.ones(3), A, b, V, equalities=equalities))
        assert rows[columns == 0] == [equalities + owner]


@pytest.mark.parametrize("name", ["lcp", "program"])
def test_a_solve_frees_its_matrices_without_the_garbage_collector(name):
    M = np.eye(400) + np.random.default_rng(0).random((400, 400)) / 400
    q = np.cos(np.arange(400))
    problem = LCP(M, q) if name == "lcp" else ConicProgram(-M.T @ abs(q), M, q)
    solve(problem, "mehrotra")
    gc.disable()
    tracemalloc.start()
    try:
        result = solve(problem, "mehrotra")
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
        gc.enable()
    assert result.success and held < M.nbytes / 2


@pytest.mark.parametrize("n", [10_000, 30_000])
def test_a_program_with_equalities_alone_needs_no_path(n):
    """The nearest point whose triples have given sums moves each triple by a constant."""
    rng = np.random.default_rng(n)
    near, sums = rng.standard_normal(3 * n), rng.standard_normal(n)
    A = sparse.kron(sparse.eye_array(n), np.ones((1, 3)), "csr")
    result = solve(ConicProgram(-near, A, sums, equalities=n, P=sparse.eye_array(3 * n)))
    assert result.success and result.iterations <= 2
    assert_allclose(result.x, near + np.repeat(sums - A @ near, 3) / 3, atol=1e-8)
