import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from small_problems import FAMILIES, case, lcp

from jordan import Symmetric
from solvers import LCP, BoxLCP, ConicProgram, Workspace, gallery, solve

pytestmark = pytest.mark.usefixtures("either_loop")


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", [0, 2])
def test_each_array_in_turn_gives_the_answer_of_a_fresh_problem(family, seed):
    kind, data = case(family, seed)
    workspace = Workspace(kind(**data))
    cold = workspace.solve()
    for name in [name for name in data if name not in ("cone", "equalities")]:
        data[name] = data[name] * (0.999 if name == "lower" else 1.001)
        result, fresh = workspace.solve(**{name: data[name]}), solve(kind(**data), "mehrotra")
        assert result.success and result.iterations <= cold.iterations
        assert_allclose(np.r_[result.x, result.s], np.r_[fresh.x, fresh.s], atol=1e-5)
    assert workspace.solve().iterations <= 2


@pytest.mark.parametrize("family", FAMILIES)
def test_data_that_have_nothing_to_do_with_the_last(family):
    kind, first = case(family, 2)
    workspace = Workspace(kind(**first))
    workspace.solve()
    data = case(family, 5)[1] | {name: first[name] for name in first if name == "cone"}
    fresh, result = solve(kind(**data)), workspace.solve(**data)
    assert result.status == fresh.status
    assert_allclose(result.x, fresh.x, atol=1e-5)


def test_the_verdict_follows_the_data():
    workspace = Workspace(ConicProgram([-1], [[1], [-1]], [2, 0]))
    steps = [
        ([2, 0], -2),
        ([2, -3], np.inf),
        ([np.inf, 0], -np.inf),
        ([5, np.inf], -5),
        ([4, 1], -4),
    ]
    for b, value in steps:
        assert workspace.solve(b=b).objective == pytest.approx(value)
    assert workspace.solve(P=[[1]], offset=3).objective == pytest.approx(2.5)
    assert workspace.solve(P=None).objective == pytest.approx(-1)


@pytest.mark.parametrize(
    ("data", "error", "words"),
    [
        ({"q": [1, 2, 3]}, ValueError, "q must have length 2"),
        ({"q": [5, 5], "M": np.eye(3)}, ValueError, r"M must have shape \(2, 2\)"),
        ({"q": [np.nan, 1]}, ValueError, "q holds NaN"),
        ({"lower": 9}, ValueError, "lower is above upper"),
        ({"c": [1, 2]}, TypeError, "M, q, lower, upper"),
        ({"q": [5, 5], "max_iter": -1}, ValueError, "max_iter"),
        ({"q": [5, 5], "start": [1]}, TypeError, "start"),
    ],
)
def test_a_refused_call_changes_nothing(data, error, words):
    workspace = Workspace(BoxLCP(np.eye(2), [-1, -9], 0, 4))
    workspace.solve()
    with pytest.raises(error, match=words):
        workspace.solve(**data)
    assert_allclose(workspace.solve().x, [1, 4])


def test_the_cone_cannot_change():
    with pytest.raises(ValueError, match="cone cannot change"):
        Workspace(LCP(np.eye(3), [1, 2, 3])).solve(cone=Symmetric(2))


def test_the_callers_arrays_and_old_results_are_left_alone():
    workspace, q = Workspace(LCP(np.eye(2), [0, 0])), np.array([-1.0, 2.0])
    first = workspace.solve(q=q)
    q[0] = -7
    assert_allclose(workspace.solve().x, [1, 0])
    workspace.solve(q=q).x[:] = np.nan
    assert_allclose([first.x, workspace.solve().x], [[1, 0], [7, 0]])


def test_the_options_hold_for_one_call():
    workspace = Workspace(gallery.obstacle(15))
    limited = workspace.solve(max_iter=1, trace=True)
    assert (limited.status, len(limited.trace)) == ("iteration_limit", 2)
    cold = workspace.solve()
    assert cold.success and cold.trace is None
    assert workspace.solve(warm=False).iterations == cold.iterations > workspace.solve().iterations


@pytest.mark.parametrize("method", ["illes-rigo-torok", "lemke", "mehrotra"])
def test_a_named_method(method):
    workspace = Workspace(LCP([[2, 1], [1, 2]], [-1, 3]), method, tol=1e-10)
    for load in (1, 2, 3):
        result = workspace.solve(q=[-load, 3])
        assert result.method.name == method
        assert_allclose(result.x, [load / 2, 0], atol=1e-6)


def test_a_matrix_cone_a_weight_and_an_operator():
    V = Symmetric(30)
    workspace, q = Workspace(LCP(sparse.eye_array(V.dim), V.random(0), V)), V.random(1)
    assert_allclose(workspace.solve(q=q).x, V.project(-q), atol=1e-7)
    A = np.eye(30) + 0.1 * np.eye(30, k=1)
    result = workspace.solve(M=V.operator(lambda X: A @ X + X @ A.T), weight=2.0)
    assert_allclose(V.product(result.x, result.s), 2 * V.identity(), atol=1e-6)


def test_threads_and_callbacks_may_share_one():
    kind, data = case(lcp, 2)
    workspace, loads = Workspace(kind(**data)), range(1, 25)
    x = workspace.solve().x
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(lambda load: workspace.solve(q=load * data["q"]), loads)
    assert_allclose([each.x for each in results], np.outer(loads, x), atol=1e-7)
    result = workspace.solve(
        q=data["q"], warm=False, callback=lambda _: not workspace.solve(q=-data["q"]).success
    )
    assert_allclose(result.x, x, atol=1e-7)


def test_it_pickles_with_its_latest_data():
    workspace = Workspace(LCP([[2]], [-2]))
    workspace.solve(q=[-6])
    assert_allclose(pickle.loads(pickle.dumps(workspace)).solve().x, 3)
