"""Infeasible steps, other scalings, the path's derivatives, and how a user's method ends."""

from dataclasses import dataclass

import numpy as np
import pytest
from algebras import MIXED, SIMPLE
from numpy.testing import assert_allclose
from scipy import linalg, sparse

from jordan import Orthant, Symmetric
from solvers import AET, LCP, SCHLCP, central_point, check_theory, gallery, solve
from solvers.toolkit import FeasiblePath, Halt, Method, Point, Statement, centrality

SCALINGS = ["nt", "hkm", "dual-hkm", "aho"]


def path_of(problem):
    class Catch(Method):
        def iterates(self, problem, run):
            caught.append(FeasiblePath(problem, run))
            yield from ()

    caught = []
    solve(problem, Catch())
    return caught[0]


def any_point(problem, rng):
    V = problem.cone
    return Point(V.random_interior(rng), V.random_interior(rng), np.ones(problem.free))


def test_a_stated_share_of_the_residual():
    path, z = path_of(LCP([[1]], [-1])), Point(np.array([2.0]), np.array([2.0]), np.zeros(0))
    assert path.residual(z) == [-1]
    path.factor(z)
    for share in (0.25, 0.25, 0.0, 1.0):
        d = path.direction(np.zeros(1), share)
        assert path.residual(d.step(z, 1.0)) == pytest.approx([share - 1])


@pytest.mark.parametrize("form", ["lcp", "horizontal", "free", "sparse"])
@pytest.mark.parametrize("V", [MIXED, SIMPLE[-2], SIMPLE[-1], Orthant(120)], ids=repr)
def test_each_scaling_solves_its_equations(V, form):
    rng, (p, _) = np.random.default_rng(0), gallery.random_monotone(V, horizontal=form != "lcp")
    if form == "free":
        F = np.r_[rng.standard_normal(V.dim), 1.0][:, None]
        p = SCHLCP(*(np.pad(A, [(0, 1), (0, 0)]) for A in (p.Q, p.R)), np.r_[p.q, 1], V, F=F)
    elif form == "sparse":
        p = SCHLCP(sparse.csr_array(p.Q), sparse.csr_array(p.R), p.q, V)
    path, z, change = path_of(p), any_point(p, rng), V.random(rng)
    for scaling in SCALINGS:
        d = (system := path.system(z, scaling)).direction(change, 0.3)
        assert_allclose(V.product(system.s, d.dx) + V.product(system.x, d.ds), change, atol=1e-10)
        assert_allclose(path.residual(d.step(z, 1.0)), 0.7 * path.residual(z), atol=1e-10)
        assert V.operator_commute(system.x, system.s) == (scaling != "aho" or V.dim == V.rank)
    system, nt = path.system(z), path.factor(z)
    centring = path.direction(nt.apply(lambda t: 1 / t - t), 1.0)
    assert_allclose(system.direction(V.identity() - system.product, 1.0).x, centring.x, atol=1e-10)


@pytest.mark.parametrize("scaling", ["hkm", "dual-hkm", "aho"])
def test_the_directions_are_those_of_the_literature(scaling):
    V, rng = Symmetric(4), np.random.default_rng(0)
    problem, _ = gallery.random_monotone(V)
    system = path_of(problem).system(z := any_point(problem, rng), scaling)
    d = system.direction(V.identity() - system.product)
    X, S, dX, dS = map(V.unpack, (z.x, z.s, d.x, d.s))
    miss = {
        "hkm": dX + X @ dS @ linalg.inv(S) + X - linalg.inv(S),
        "dual-hkm": dS + S @ dX @ linalg.inv(X) + S - linalg.inv(X),
        "aho": dX @ S + X @ dS + X @ S - np.eye(4),
    }[scaling]
    assert_allclose(miss + miss.T, 0, atol=1e-12)


@pytest.mark.parametrize("scaling", SCALINGS)
def test_the_taylor_series_is_that_of_the_central_path(scaling):
    problem, _ = gallery.random_monotone(MIXED)
    z = Point(*central_point(problem, 1.0), np.zeros(0))
    system = path_of(problem).system(z, scaling)
    terms = [0.1**k * d.x for k, d in enumerate(system.taylor(-system.product, 6), 1)]
    errors = abs(z.x + np.cumsum(terms, axis=0) - central_point(problem, 0.9)[0]).max(axis=1)
    assert errors[0] > 1e-4 and errors[-1] < 1e-8


def test_a_bad_scaling():
    path, e = path_of(LCP(np.eye(2), [1, 1])), np.ones(2)
    for scaling, words in [
        ("hkn", "hkm"),
        (lambda V, x, s: -x, "inside"),
        (lambda *_: [1], "length"),
    ]:
        with pytest.raises(ValueError, match=words):
            path.system(Point(e, e, e[:0]), scaling)


@dataclass(frozen=True)
class LongStep(Method):
    overshoot: float = 1.0

    def iterates(self, problem, run):
        path = FeasiblePath(problem, run)

        def inside(z):
            return centrality(path.V, z.x, z.s) >= 0.1

        z = path.start(inside)
        while True:
            yield path.state("Newton", z, path.mu(z))
            target, alpha = 0.2 * path.mu(z), 1.0
            d = path.direction(path.factor(z).apply(lambda t, target=target: target / t - t))
            while not inside(d.step(z, alpha)):
                if (alpha := 0.8 * alpha) < 1e-8:
                    raise Halt("no step")
            z = d.step(z, self.overshoot * alpha)

    def statements(self, problem, trace, tol):
        for k in range(1, len(trace)):
            yield Statement("falls", k, trace[k].mu, trace[k - 1].mu)
            yield Statement("fast", k, trace[k].mu, 0.1 * trace[k - 1].mu, {"σ ≤ 0.1": False})


@pytest.mark.parametrize("size", [1e-5, 1, 1e7])
def test_a_method_stops_at_the_first_iterate_that_passes(size):
    plain, (x, _) = gallery.random_monotone(10)
    problem = LCP(plain.M, size * plain.q)
    result = solve(problem, LongStep())
    assert result.success and result.iterations < 30
    assert_allclose(result.x / size, x, atol=1e-5)
    assert not solve(problem, LongStep(), max_iter=result.iterations - 1).success


def test_a_step_that_leaves_the_cone_is_named():
    class Stops(LongStep):
        has_own_rule = True

    for method in LongStep(3.0), Stops(3.0):
        result = solve(gallery.random_monotone(MIXED)[0], method)
        assert "left the cone" in result.message and "rounding" not in result.message


def test_a_methods_own_statements():
    result = solve(gallery.random_monotone(5)[0], LongStep(), trace=True)
    report = check_theory(result)
    assert report.ok and report.not_applicable == {"fast": "needs σ ≤ 0.1"}
    result.trace[3].mu *= 100
    assert check_theory(result)["falls"][2].status == "broken conclusion"


@pytest.mark.parametrize("power", [0.02, 0.1, 0.25, 0.5, 1, 3])
def test_the_rate_of_a_power(power):
    assert AET(lambda t: t**power).rate == pytest.approx(1 / power, rel=1e-6)
    assert AET(np.log).rate == AET(lambda t: -1 / t).rate == 1
