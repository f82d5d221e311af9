"""Each stage of the default route has a case that it alone decides."""

from dataclasses import dataclass, replace

import numpy as np
import planted
import pytest
import wide_range

from jordan import Orthant, Product, SecondOrder
from solvers import LCP, ConicProgram, gallery, read, solve
from solvers.kinds import KINDS, RoutedMethod, kind_of


@dataclass(frozen=True)
class Without(RoutedMethod):
    stage: str
    others: bool = True  # than the interior-point ones

    def iterates(self, problem, run):
        route = kind_of(problem).route
        stages = tuple(stage for stage in route.stages if stage.name != self.stage)
        return replace(route, stages=stages).follow(run, not self.others)


def game(size):
    A, B = np.random.default_rng(0).integers(1, 9, (2, size, size))
    return LCP(np.block([[0 * A, A], [B, 0 * B]]), -np.ones(2 * size))


def active_at_1e12():
    rng = np.random.default_rng(1)
    A = rng.random((6, 5))
    M = np.block([[np.zeros((5, 5)), A.T], [-A, np.zeros((6, 6))]])
    q = np.r_[-rng.random(5), 1e12 * (1 + rng.random(3)), 3e12, 0, 0]
    return LCP(M, q, Product(Orthant(8), SecondOrder(3)))


# The stages that come first are there for speed: the later ones would often get there too.
FASTER = {
    "newton_steps": lambda: gallery.random_monotone(60)[0],
    "interior_point": lambda: gallery.obstacle(12),
}
BUILT = {
    "farkas_ray": lambda: LCP(np.zeros((3, 3)), [0, 1, 0], SecondOrder(3)),
    "slack_rows_at_full_size": active_at_1e12,
    "bimatrix_game": lambda: game(30),
}
PLANTED = {
    "interior_point_by_rows": 555,
    "murty": 2990,
    "enumeration": 1052,
    "lemke": 2281,
    "newton_from_zero": 1785,
    "far_start": 1855,
    "proximal_points": 635,
    "constraints_alone": 4325,
    "recession": 3533,
    "whole_conditions": 4004,
}
PUBLIC = {
    "plain_conditions": "sdplib/qap7.dat-s",
    "plain_from_further_out": "sdplib/hinf1.dat-s",
    "plain_from_further_in": "netlib/pilot_ja.mat",
}
VERDICTS = ("solved", "infeasible", "unbounded")


def test_every_stage_has_its_case():
    stages = [stage for kind in KINDS for stage in kind.route.stages]
    assert {stage.name for stage in stages} == {*FASTER, *BUILT, *PLANTED, *PUBLIC, "embedding"}
    assert all(stage.case for stage in stages)


@pytest.mark.parametrize("stage", FASTER)
def test_a_stage_that_saves_iterations(stage):
    problem = FASTER[stage]()
    result = solve(problem)
    assert result.success and result.iterations < solve(problem, Without(stage)).iterations


@pytest.mark.parametrize("stage", BUILT)
def test_a_stage_that_decides_a_built_problem(stage):
    problem = BUILT[stage]()
    assert solve(problem).status in VERDICTS
    assert solve(problem, Without(stage)).status not in VERDICTS


@pytest.mark.parametrize(("stage", "seed"), PLANTED.items())
def test_a_stage_that_decides_a_planted_problem(stage, seed, monkeypatch):
    assert planted.numbered(seed)[2]()
    for module in (planted, wide_range):
        monkeypatch.setattr(module, "solve", lambda problem, *_: solve(problem, Without(stage)))
    assert not planted.numbered(seed)[2]()


@pytest.mark.parametrize(("stage", "name"), PUBLIC.items())
def test_a_stage_that_decides_a_public_problem(stage, name, data):
    problem = read(data / name)
    assert solve(problem).success
    # The last stage fails on these too, but takes minutes to.
    assert not solve(problem, Without(stage, others=False)).success


def test_the_embedding_alone_gives_all_three_verdicts():
    class Alone(RoutedMethod):
        def iterates(self, problem, run):
            route = kind_of(problem).route
            return replace(route, stages=route.stages[:1]).follow(run)

    programs = [([1], [[-1]], [1]), ([1], [[-1], [1]], [-1, 0]), ([-1], [[-1]], [1])]
    assert tuple(solve(ConicProgram(*data), Alone()).status for data in programs) == VERDICTS
