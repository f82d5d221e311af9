"""The driver loses nothing at a limit or an interruption, or beside other threads."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from algebras import MIXED
from numpy.testing import assert_allclose, assert_array_equal

from solvers import ConicProgram, gallery, solve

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
