"""Each stage of the default route has a case that it is there for."""

from dataclasses import dataclass, replace

import contacts
import numpy as np
import planted
import pytest
from graphs import max_cut, ring
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from jordan import Orthant, Product, SecondOrder
from solvers import LCP, BoxLCP, ConicProgram, Friction, gallery, read, solve
from solvers.kinds import KINDS, RoutedMethod, kind_of


@dataclass(frozen=True)
class Without(RoutedMethod):
    stage: str

    def iterates(self, problem, run):
        route = kind_of(problem).route
        stages = tuple(stage for stage in route.stages if stage.name != self.stage)
        return replace(route, stages=stages).follow(run)


@dataclass(frozen=True)
class Alone(RoutedMethod):
    stage: str

    def iterates(self, problem, run):
        route = kind_of(problem).route
        return replace(route, stages=[s for s in route.stages if s.name == self.stage]).follow(run)


def game(size):
    A, B = np.random.default_rng(0).integers(1, 9, (2, size, size))
    return LCP(np.block([[0 * A, A], [B, 0 * B]]), -np.ones(2 * size))


def active_at_1e12():
    rng = np.random.default_rng(1)
    A = rng.random((6, 5))
    M = np.block([[np.zeros((5, 5)), A.T], [-A, np.zeros((6, 6))]])
    q = np.r_[-rng.random(5), 1e12 * (1 + rng.random(3)), 3e12, 0, 0]
    return LCP(M, q, Product(Orthant(8), SecondOrder(3)))


def infeasible_operator():
    M = sparse.block_diag([[[1, -1], [-1, 1]], sparse.eye_array(400)])
    return LCP(aslinearoperator(M), -np.ones(402))


def comparators():
    """Each amplifies the one before by 1e6, and saturates."""
    M = sparse.eye_array(150) - 1e6 * sparse.diags_array(
        [1.0 * (np.arange(149) % 3 < 2)], offsets=[-1]
    )
    return BoxLCP(M, 1e-3 * np.sin(range(150)), -1, 1)


def balls(seed, mu):
    return contacts.packing(np.random.default_rng(seed), 4, 2, mu)


# The stages that come first are there for speed: the later ones would often get there too.
FASTER = {
    "newton_steps": lambda: gallery.random_monotone(60)[0],
    "unmixed_equations": lambda: gallery.random_monotone(60, horizontal=True)[0],
    "box_newton_steps": lambda: BoxLCP(np.eye(60) + 0.01, 2 * np.sin(range(60)), -1, 1),
    "friction_newton_steps": lambda: Friction(np.eye(3) + 0.1, [-3, 0.2, 0.1], 0.5),
    "friction_interior_point": lambda: balls(0, 0.3),
}
BUILT = {
    "farkas_ray": lambda: LCP(np.zeros((3, 3)), [0, 1, 0], SecondOrder(3)),
    "slack_rows_at_full_size": active_at_1e12,
    "pairs_for_bounds": lambda: BoxLCP([[1, -1], [-1, 1]], [-1, -1], -5),
    "formed_matrix": infeasible_operator,
    "bimatrix_game": lambda: game(30),
    "penetration": lambda: Friction(np.kron([[1, -1], [-1, 1]], np.eye(2)), [-1, 0] * 2, [1, 1]),
    "further_jumps": lambda: balls(850, 2.0),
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
    "plain_from_further_in": "sdplib/hinf1.dat-s",
}
# These spare a matrix of higher order or a long search, or are needed only after a thousand steps.
# Each must settle its case by itself.
ALONE = {
    "recognised_program": lambda: ConicProgram([1], [[-1], [1]], [1, 2]).to_schlcp(),
    "box_interior_point": lambda: BoxLCP(gallery.obstacle(12).M, gallery.obstacle(12).q, 0, 0.1),
    "box_active_set": comparators,
    "dual_scaling": lambda: max_cut(ring(61)),
    "krylov_interior_point": lambda: gallery.lyapunov(30),
    "proximal_steps": lambda: balls(0, 0.8),
    "fixed_point": lambda: balls(0, 0.8),
}
VERDICTS = ("solved", "infeasible", "unbounded")


def test_every_stage_has_its_case():
    stages = [stage for kind in KINDS for stage in kind.route.stages]
    assert {stage.name for stage in stages} == {
        *FASTER,
        *BUILT,
        *PLANTED,
        *PUBLIC,
        *ALONE,
        "embedding",
        "interior_point",
        "embedding_from_afar",
        "horizontal_active_set",
        "sparse_active_set",
        "levelled_blocks",
        "lower_friction",
    }
    assert all(stage.case for stage in stages)


@pytest.mark.parametrize("stage", FASTER)
def test_a_stage_that_saves_iterations(stage):
    problem = FASTER[stage]()
    result = solve(problem)
    assert result.success and result.iterations < solve(problem, Without(stage)).iterations


@pytest.mark.parametrize("stage", BUILT)
def test_a_built_problem_that_the_first_run_may_miss(stage):
    problem = BUILT[stage]()
    assert solve(problem).status in VERDICTS


@pytest.mark.parametrize("seed", PLANTED.values(), ids=PLANTED)
def test_a_planted_problem_that_the_first_run_may_miss(seed):
    assert planted.numbered(seed)[2]()


@pytest.mark.parametrize("name", sorted(set(PUBLIC.values())))
def test_a_public_problem_whose_optimum_is_not_attained(name, data):
    result = solve(read(data / name))
    assert result.success and result.iterations < 100


@pytest.mark.parametrize("stage", ALONE)
def test_a_stage_that_settles_its_case_alone(stage):
    assert solve(ALONE[stage](), Alone(stage)).success


def test_the_embedding_alone_gives_all_three_verdicts():
    programs = [([1], [[-1]], [1]), ([1], [[-1], [1]], [-1, 0]), ([-1], [[-1]], [1])]
    assert (
        tuple(solve(ConicProgram(*data), Alone("embedding")).status for data in programs)
        == VERDICTS
    )
