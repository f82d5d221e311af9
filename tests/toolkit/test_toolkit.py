"""A user's method, written with public names alone."""

import inspect
import pickle
import re
from dataclasses import dataclass
from pathlib import Path

import pytest
from algebras import MIXED
from numpy.testing import assert_allclose

from jordan import Orthant
from solvers import ConicProgram, DarvayRigo, Method, gallery, solve, toolkit

PAGE = (Path(__file__).parents[2] / "docs" / "toolkit.md").read_text("utf-8")


@dataclass(frozen=True)
class HalfWay(Method):
    """It has no stopping rule, so the judge must stop it."""

    def iterates(self, problem, run):
        path = toolkit.FeasiblePath(problem, run)
        z = path.start(lambda z: toolkit.centrality(path.V, z.x, z.s) > 0.5)
        while True:
            yield path.state("half way", z, mu := path.mu(z))
            nt = path.factor(z)
            d = path.direction(nt.apply(lambda t: mu / 2 / t - t))  # noqa: B023
            z = d.step(z, min(1, 0.9 * toolkit.longest_step(nt, d)))


def test_the_judge_stops_a_method_without_a_rule():
    problem, (x, _) = gallery.random_monotone(MIXED, horizontal=True)
    result = pickle.loads(pickle.dumps(solve(problem, HalfWay(), trace=True)))
    assert result.success and result.method.name == "HalfWay"
    assert_allclose(result.x, x, atol=1e-6)


def test_a_users_method_solves_a_program():
    program = ConicProgram([1, 2], [[1, 1], [-1, 0], [0, -1]], [1, 0, 0], equalities=1)
    assert_allclose(solve(program, HalfWay()).x, [1, 0], atol=1e-7)


def test_a_subclass_of_a_papers_method_keeps_its_name():
    class Mine(DarvayRigo):
        pass

    assert Mine.name == "darvay-rigo"


def test_the_documented_method_lowers_mu_as_it_says():
    namespace = {"__name__": __name__}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.S)[1], namespace)
    problem, _ = gallery.random_monotone(Orthant(4))
    trace = solve(problem, namespace["ShortStep"](), trace=True, max_iter=5).trace
    assert trace[5].mu == pytest.approx(trace[0].mu * (5 / 6) ** 5)


@pytest.mark.parametrize("name", toolkit.__all__)
def test_every_name_is_documented(name):
    item = getattr(toolkit, name)
    assert re.search(rf"`{name}[`(]", PAGE)
    assert inspect.getdoc(item)


def test_a_method_that_ends_early_has_solved_nothing():
    class Early(DarvayRigo):
        def iterates(self, problem, run):
            yield next(super().iterates(problem, run))

    assert solve(gallery.murty(4), Early()).status == "stalled"
