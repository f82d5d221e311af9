"""Moving the origin changes no verdict, and moves the answer only as it should."""

import invariance
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jordan import SecondOrder
from solvers import SCHLCP, BoxLCP, ConicProgram, GlobalFriction, solve

ORIGINS = [0, 293.15, 1.6e9, -1.6e9, 1.6e12]


def near(found, expected, origin):
    assert_allclose(found - origin, expected, rtol=0, atol=1e-5 + 4e-15 * abs(origin))


def relay(start, deadline, lb=None):
    """Four legs of 7, 3 and 12 minutes, which cannot begin before the start."""
    legs = np.eye(4, k=-1) - np.eye(4)
    G, h = np.vstack([legs, np.eye(1, 4, 3)]), [-start, -7, -3, -12, start + deadline]
    return ConicProgram.from_qp(None, np.ones(4), G, h, lb=lb)


@pytest.mark.parametrize("start", ORIGINS)
@pytest.mark.parametrize("lb", [None, -1e13])
class TestASchedule:
    @pytest.mark.parametrize("deadline", [4, 21.5])
    def test_that_cannot_be_met(self, start, lb, deadline):
        assert solve(relay(start, deadline, lb)).status == "infeasible"

    @pytest.mark.parametrize("deadline", [22, 60])
    def test_that_can(self, start, lb, deadline):
        result = solve(relay(start, deadline, lb))
        assert result.success
        near(result.x, [0, 7, 10, 22], start)


@pytest.mark.parametrize("origin", ORIGINS)
def test_the_nearest_point_of_a_disc_on_a_map(origin):
    disc = [[0, 0], [-1, 0], [0, -1]], [5, -origin, -origin], SecondOrder(3)
    result = solve(ConicProgram([-origin - 6, -origin - 8], *disc, P=np.eye(2)))
    assert result.success
    near(result.x, [3, 4], origin)


@pytest.mark.parametrize("origin", ORIGINS)
def test_a_thermostat(origin):
    """A rod whose ends are held 0 and 8 degrees above the origin. No part may be above 3."""
    M = 2 * np.eye(3) - np.eye(3, k=1) - np.eye(3, k=-1)
    result = solve(BoxLCP(M, [-origin, 0, -origin - 8], -np.inf, origin + 3))
    assert result.success
    near(result.x, [1, 2, 3], origin)


def two_times(origin, room):
    """y = origin + 2 + x₀, and y = origin + room - x₁."""
    return SCHLCP(
        [[-1, 0], [0, 1], [0, 0]],
        [[0, 0], [0, 0], [1, 1]],
        [origin + 2, origin + room, 0],
        F=[[1], [1], [0]],
    )


@pytest.mark.parametrize("origin", ORIGINS)
def test_free_variables(origin):
    assert solve(two_times(origin, 1)).status == "infeasible"
    result = solve(two_times(origin, 2))
    assert result.success
    near(result.y, [2], origin)


@pytest.mark.parametrize("method", ["potra-liu", "mehrotra"])
def test_any_method_is_moved_and_its_iterates_are_not(method):
    origin, seen = 1.6e12, []
    problem = SCHLCP([[-1], [0]], [[0], [-1]], [origin + 2, origin - 1], F=[[1], [1]])
    result = solve(problem, method, trace=True, callback=seen.append)
    near(result.y, [2], origin)
    assert result.success and result.y == result.trace[-1].y == seen[-1].y
    near(solve(problem, start=result).y, [2], origin)


@pytest.mark.parametrize("speed", ORIGINS)
def test_a_block_on_a_moving_floor(speed):
    problem = GlobalFriction(np.eye(2), np.eye(2), [speed - 2, speed + 3], [-speed] * 2, mu=0.5)
    result = solve(problem)
    assert result.success
    assert_allclose(result.x, [2, -1], atol=1e-5 + 1e-15 * abs(speed))
    near(result.y, [0, 2], speed)


@pytest.mark.parametrize("first", range(0, 180, 30))
def test_planted_problems_from_other_origins_in_other_units(first):
    assert sum(map(invariance.is_decided, range(first, first + 30))) >= 29
