"""The compiled core, beside NumPy's loop and the judges."""

import gc
import os
import signal
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from small_problems import FAMILIES, built, case, cone_lcp, definite, lcp

from jordan import Orthant, SecondOrder, Symmetric
from solvers import (
    LCP,
    BoxLCP,
    ConicProgram,
    Friction,
    Workspace,
    gallery,
    is_compiled,
    solve,
    solve_stack,
)
from solvers.compiled.phases import SOLVED
from solvers.kinds import kind_of
from solvers.newton.complementarity import newton_system
from solvers.problems import Point
from solvers.toolkit.predictor_corrector import predictor_corrector

pytestmark = pytest.mark.skipif(not is_compiled(), reason="the core is not compiled, or is off")
each_family = pytest.mark.parametrize("family", FAMILIES)


@np.errstate(all="ignore")
def assessed(problem, result):
    return kind_of(problem).judge(problem, 1e-8, None).assess(Point(result.x, result.s, result.y))


@each_family
@pytest.mark.parametrize("seed", range(6))
def test_it_gives_the_answer_of_numpys_loop(family, seed):
    problem = built(family, seed)
    ours, theirs = solve(problem), solve(problem, "mehrotra")
    assert (ours.status, ours.attempt) == ("solved", "compiled") and theirs.success
    assert_allclose(np.r_[ours.x, ours.s], np.r_[theirs.x, theirs.s], atol=1e-5)
    assert_array_equal(ours.contacts, theirs.contacts)
    judged = assessed(problem, ours)
    assert ours.residuals == pytest.approx(judged.residuals, abs=1e-13)
    assert ours.objective == pytest.approx(judged.objective)


@pytest.mark.parametrize(
    ("family", "seed"), [(lcp, 2), (lcp, 5), (cone_lcp, 0), (cone_lcp, 1), (cone_lcp, 2)]
)
def test_the_two_loops_take_the_same_steps(family, seed):
    problem = built(family, seed)
    ours = [each for each in solve(problem, trace=True).trace if each.kind == "interior point"]
    states = predictor_corrector(newton_system(problem), ours[0].point)
    assert len(ours) > 4
    for iterate, state in zip(ours[1:5], islice(states, 1, None), strict=False):
        assert iterate.step == pytest.approx(state.step, rel=1e-7)
        assert_allclose(np.r_[iterate.x, iterate.s], np.r_[state.point[:2]], atol=1e-8)


def in_other_units(kind, data, rng):
    """With rows, columns and the origin spread over many orders of magnitude."""
    whole, size = 10 ** rng.uniform(-6, 6, 2)
    if kind is ConicProgram:
        columns = 10 ** (rng.integers(4) * rng.uniform(-1, 1, data["c"].size))
        D, origin = sparse.diags_array(columns), rng.choice([0, 1e3, 1e6]) / columns
        A, P = data["A"] @ D, whole * (D @ data["P"] @ D)
        c, b = whole * columns * data["c"] - P @ origin, data["b"] + A @ origin
        return kind(**data | {"A": A, "P": P, "c": size * c, "b": size * b})
    name, n = "W" if kind is Friction else "M", data["q"].size
    d = 10 ** (rng.integers(4) * rng.uniform(-1, 1, n // 3)).repeat(3)
    d = np.ones(n) if "cone" in data else d
    M = whole * (sparse.diags_array(d) @ data[name] @ sparse.diags_array(d))
    q = whole * size * d * data["q"] * rng.choice([1, 1, 1, 1e-6, 0], n)
    if kind is not BoxLCP:
        return kind(**data | {name: M, "q": q})
    origin = rng.choice([0, 1e3, 1e6]) * size / d
    return kind(M, q - M @ origin, *(size * data[k] / d + origin for k in ("lower", "upper")))


@pytest.mark.parametrize("family", [f for f in FAMILIES if "al" not in f.__name__])
def test_its_check_never_accepts_what_the_judge_refuses(family):
    """Answers are spoilt by ever more, in all entries or a few, so many lie near the limit."""
    accepted = refused = 0
    for seed in range(int(os.environ.get("JORDAN_CHECK_SEEDS", 210))):
        rng = np.random.default_rng(seed)
        problem, tol = in_other_units(*case(family, seed), rng), rng.choice([1e-5, 1e-8, 1e-11])
        kind, answer = kind_of(problem), solve(problem, max_iter=60)
        form, judge = kind.compiled(), kind.judge(problem, tol, None)
        assert form.load(problem)
        z, w = form.from_user(Point(answer.x, answer.s, answer.y))
        for error in 10.0 ** np.arange(-16, -2):
            among = rng.random(z.size) < rng.choice([1, 2 / z.size])
            size = rng.choice([abs(z), np.full(z.size, abs(z).max())])
            form.core.begin(tol, z + error * size * among * rng.standard_normal(z.size), w)
            if form.core.phase != SOLVED:
                refused += 1
                continue
            accepted += 1
            form.core.best_point(*(checked := np.empty((2, z.size))))
            with np.errstate(all="ignore"):
                assert judge.assess(form.to_user(*checked)).error <= tol, (seed, error)
    assert min(accepted, refused) > 30


def test_its_rays_are_proofs_to_the_judge_too():
    rng = np.random.default_rng(0)
    G, rows = rng.standard_normal((600, 8, 2)), 10 ** rng.uniform(-3, 3, (600, 8))
    G, q = rows[..., None] * G, rows * (rng.standard_normal((600, 8)) + 1)
    stack = solve_stack(M := G @ G.mT, q)
    assert set(stack.status) == {"solved", "infeasible"} and len(stack.stragglers) > 100
    for i, result in stack.stragglers.items():
        problem, u = LCP(M[i], q[i]), result.certificate
        assert kind_of(problem).judge(problem, 1e-8, None).farkas_ray(u) is not None
        assert u.min() >= 0 and q[i] @ u == pytest.approx(-1)
        assert (M[i].T @ u <= 1e-13 * abs(M[i].T) @ u).all()


@pytest.mark.parametrize("distance", [1e6, 1e9, 1e11, 1e12])
@pytest.mark.parametrize("n", [3, 7, 40])
def test_an_infeasible_box_is_not_solved_far_from_its_origin(n, distance):
    """u ≥ 0 has M'u = 0 and q'u < 0, so x can run along u at no cost in the other rows."""
    for seed in range(6):
        rng = np.random.default_rng(seed)
        u, (B, S), q = rng.random(n) + 0.1, rng.standard_normal((2, n, n)), rng.standard_normal(n)
        away = np.eye(n) - np.outer(u, u) / (u @ u)
        M, q = away @ (B @ B.T / n + S - S.T) @ away, away @ q - u / np.linalg.norm(u)
        origin = -distance * rng.uniform(1, 2, n)
        lower = np.where(np.arange(n) < seed % 3, -np.inf, origin)
        result = solve(BoxLCP(M, q - M @ origin, lower), max_iter=30)
        assert not (result.success and result.attempt == "compiled"), seed


def conflicting_program(rng, margin):
    """The last row is minus a combination of the others, with `margin` less room than they need."""
    n, m, equalities = rng.integers(2, 30), rng.integers(4, 30), rng.integers(3)
    A = rng.integers(-4, 5, (m, n)) * (rng.random((m, n)) < 0.4)
    y = rng.integers(1, 4, m) * (rng.random(m) < 0.5)
    y[:equalities] *= -1
    room = rng.random(m) * (y == 0) * (np.arange(m) >= equalities)
    b = A @ rng.integers(-9, 10, n) + room
    A, b = np.vstack([A, -y @ A, np.ones(n)]), np.r_[b, -y @ b - margin, np.inf]
    P = np.eye(n) * rng.integers(2)
    store = sparse.csr_array if rng.random() < 0.5 else np.asarray
    return {"c": -A.T @ rng.random(m + 2), "A": store(A), "b": b, "P": P, "equalities": equalities}


def test_a_programs_rays_are_proofs_to_the_judge_too(monkeypatch):
    monkeypatch.setattr("solvers.driver._judged", lambda *_: None)
    proved = 0
    for seed in range(seeds := int(os.environ.get("JORDAN_CHECK_SEEDS", 210))):
        rng = np.random.default_rng(seed)
        margin = rng.choice([1, 1, 1e-3, 1e-7, 1e-12, 0])
        problem = in_other_units(ConicProgram, conflicting_program(rng, margin), rng)
        if (result := solve(problem)) is None or result.status != "infeasible":
            continue
        proved, y = proved + 1, result.certificate
        assert margin > 1e-12 and result.objective == np.inf and y[-1] == 0
        assert y[problem.equalities :].min() >= 0
        assert problem.b[:-1] @ y[:-1] == pytest.approx(-1)
        assert (abs(y @ problem.A) <= 1e-13 * (abs(y) @ abs(problem.A))).all()
        with np.errstate(all="ignore"):
            judge = kind_of(problem).judge(problem, 1e-8, None)
            assert judge.infeasibility_ray(y[:-1]) is not None, seed
    assert proved > seeds / 10


@each_family
def test_watching_does_not_change_the_answer(family, capsys):
    problem, seen = built(family, 2), []
    plain, watched = solve(problem), solve(problem, trace=True, verbose=True, callback=seen.append)
    assert_array_equal(np.r_[plain.x, plain.s, plain.y], np.r_[watched.x, watched.s, watched.y])
    assert plain.iterations == watched.iterations == len(seen) == len(watched.trace) - 1
    assert_array_equal(watched.trace[-1].x, plain.x)
    assert capsys.readouterr().out.count("\n") == plain.iterations + 3


@each_family
def test_the_limits_hold(family):
    problem = built(family, 2)
    stopped = solve(problem, max_iter=2), solve(problem, callback=lambda it: it.iteration == 2)
    assert [(each.status, each.iterations) for each in stopped] == [
        ("iteration_limit", 2),
        ("interrupted", 2),
    ]
    assert solve(problem, time_limit=0).status == "time_limit"
    assert solve(problem, start=stopped[0]).success


@pytest.mark.skipif(sys.platform == "win32", reason="it has no interval timer")
def test_a_signal_gets_through_and_leaves_a_workspace_usable():
    workspace = Workspace(gallery.application("queue", 10_000))
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.02)
            while True:
                workspace.solve(warm=False)
    finally:
        signal.signal(signal.SIGALRM, before)
    assert workspace.solve().success


def test_threads_get_the_answers_that_one_gets():
    problems = [built(family, seed) for family in FAMILIES for seed in range(3)]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(solve, problems * 3))
    for problem, result in zip(problems * 3, results, strict=True):
        assert_array_equal(result.x, solve(problem).x)


def test_any_layout_of_the_arrays_gives_one_answer():
    rng = np.random.default_rng(0)
    M, q = definite(rng, 60, True), rng.standard_normal(120)[::2]
    q.flags.writeable, expected = False, solve(LCP(M, q), "lemke").x
    wide = sparse.csr_array((M.data, M.indices.astype(np.int64), M.indptr.astype(np.int64)))
    full = M.toarray()
    for each in (
        wide,
        M.tocsc(),
        np.asfortranarray(full),
        full.astype(">f8"),
        np.kron(full, np.eye(2))[::2, ::2],
    ):
        assert_allclose(solve(LCP(each, q), start=(abs(q)[::-1], abs(q))).x, expected, atol=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_extreme_numbers_end_in_a_status(seed):
    rng = np.random.default_rng(seed)
    M = rng.choice([-1, 0, 1], (7, 6)) * 10.0 ** rng.integers(-300, 300, (7, 6))
    problem = [
        LCP(M[:6], M[6]),
        LCP(M[:6], M[6], SecondOrder(6)),
        BoxLCP(M[:6], M[6], -abs(M[0]), abs(M[1])),
        Friction(M[:6], M[6], abs(M[0, :2])),
        ConicProgram(M[6], M[:6], M[0], equalities=1),
    ][seed % 5]
    result = solve(problem, max_iter=40)
    assert not result.success or assessed(problem, result).error <= 1e-8
    assert result.iterations <= 40


def test_problems_with_empty_parts():
    assert solve(LCP(np.zeros((0, 0)), [])).success
    assert_allclose(solve(ConicProgram([1, -2], None, None, P=np.eye(2))).x, [-1, 2])
    assert_allclose(solve(LCP(sparse.csr_array((50, 50)), np.arange(50))).s, np.arange(50))
    assert_allclose(solve(BoxLCP(np.eye(2), [1, 1], 3, 3)).s, [4, 4])


def test_other_algebras_are_left_to_numpy():
    class Own(Orthant):
        pass

    for cone in (Own(3), Symmetric(2)):
        assert solve(LCP(np.eye(3), [-1, 1, -2], cone)).attempt != "compiled"


def test_a_sparse_row_that_touches_every_variable():
    n = 2000
    A = sparse.vstack([np.ones((1, n)), -sparse.eye_array(n)])
    point = np.linspace(-1, 0.1, n)
    result = solve(
        ConicProgram(-point, A, np.eye(1, n + 1)[0], equalities=1, P=sparse.eye_array(n))
    )
    shift = ((np.cumsum(point[::-1]) - 1) / np.arange(1, n + 1)).max()  # projection on the simplex
    assert result.attempt == "compiled"
    assert_allclose(result.x, np.maximum(point - shift, 0), atol=1e-10)


def test_memory_stays_flat():
    problems = [built(family, seed) for family in (lcp, cone_lcp) for seed in (0, 2)]

    def bytes_after(rounds):
        for _ in range(rounds):
            assert all(solve(problem).success for problem in problems)
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before, after = bytes_after(20), bytes_after(400)
        workspace = Workspace(gallery.application("queue", 1000))
        workspace.solve()
        held = bytes_after(0)
        del workspace
        assert held - bytes_after(0) > 30 * 8 * 1000  # so the core's buffers are being counted
    finally:
        tracemalloc.stop()
    assert after - before < 8 * 400 * len(problems)  # less than one number for each solve


def test_the_environment_turns_it_off():
    def version(setting):
        command, environment = [sys.executable, "-m", "jordan", "--version"], os.environ | setting
        return subprocess.run(command, env=environment, capture_output=True, text=True).stdout

    assert "(compiled core)" in version({}) and "NumPy only" in version({"JORDAN_COMPILED": "0"})
