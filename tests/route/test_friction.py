"""Coulomb friction, against closed forms, planted answers and an independent check of the law."""

import pickle

import numpy as np
import pytest
from contacts import assert_coulomb, fclib_error, local, packing, planted, reduced
from numpy.testing import assert_allclose
from scipy import sparse

from solvers import Friction, GlobalFriction, read, solve
from solvers.judges.friction import FrictionJudge
from solvers.problems import Point

G, DT = 9.81, 0.01


def block(velocity, mu, slope=0.0, mass=2.0):
    """One time step of a point mass on a plane. The first axis is the plane's normal."""
    d = len(velocity)
    gravity = G * np.r_[-np.cos(slope), np.sin(slope), 0][:d]
    f = mass * (velocity + DT * gravity)
    return GlobalFriction(mass * np.eye(d), np.eye(d), f, np.zeros(d), mu)


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("form", [lambda problem: problem, reduced], ids=["global", "local"])
@pytest.mark.parametrize("beyond", [-0.1, -1e-5, 1e-5, 0.1])
def test_a_block_slides_only_beyond_the_friction_angle(d, form, beyond):
    slope = np.arctan(0.4) + beyond
    result = solve(form(block(np.zeros(d), 0.4, slope)))
    speed = max(0, G * DT * (np.sin(slope) - 0.4 * np.cos(slope)))
    assert result.success and result.contacts.tolist() == ["slide" if beyond > 0 else "stick"]
    assert_allclose(result.s, np.r_[0, speed, 0][:d], atol=1e-10)


def test_a_sliding_block_stops_in_its_distance_and_never_lifts_off():
    speed, mu = 40 * 0.3 * G * DT, 0.3
    v, place, result = speed * np.array([0, 0.6, 0.8]), np.zeros(3), None
    for _ in range(50):
        result = solve(block(v, mu), start=result)
        assert result.success and abs(result.y[0]) < 1e-10
        place, v = place + DT * (v + result.y) / 2, result.y
    assert_allclose(place, speed**2 / (2 * mu * G) * np.array([0, 0.6, 0.8]), atol=1e-8)
    assert solve(block(np.array([0, 1.0, 0]), mu).relaxation()).y[0] > 0.1


def test_a_sliding_sphere_ends_up_rolling_at_five_sevenths_of_its_speed():
    radius, v = 0.5, np.array([0, 0.3, 0.4, 0, 0, 0])
    M = 3 * np.diag([1, 1, 1, *[0.4 * radius**2] * 3])
    H = np.r_[np.eye(3), np.cross([-radius, 0, 0], np.eye(3)).T]
    states = []
    for _ in range(12):
        result = solve(GlobalFriction(M, H, M @ (v - G * DT * np.eye(6)[0]), np.zeros(3), 0.2))
        v, states = result.y, [*states, *result.contacts]
    assert_allclose(v[:3], np.array([0, 0.3, 0.4]) * 5 / 7, atol=1e-9)
    assert states == ["slide"] * 7 + ["stick"] * 5  # it rolls after 2v / (7μg) = 0.073 s


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("seed", range(6))
def test_planted_impulses_and_states(seed, d):
    rng = np.random.default_rng(seed)
    problem, r, _, states = planted(rng, 3 + 4 * seed, d, freedoms=400)
    for form in (problem, Friction(*local(problem), problem.mu)):
        assert_coulomb(form, result := solve(form))
        assert_allclose(result.x, r, atol=1e-6)
        assert result.contacts.tolist() == states.tolist()


@pytest.mark.parametrize(("side", "d"), [(9, 2), (4, 3)])
@pytest.mark.parametrize("mu", [0, 0.3, 0.8])
def test_packings_with_more_contacts_than_freedoms(side, d, mu, backend):
    problem = packing(np.random.default_rng(1), side, d, mu)
    for form in (problem, reduced(problem)):
        assert_coulomb(form, solve(form))


@pytest.mark.parametrize("d", [2, 3])
def test_masses_that_span_1e8(d):
    problem = packing(np.random.default_rng(2), 7 - d, d, 0.3, span=1e8)
    assert_coulomb(problem, result := solve(problem))
    M, H = problem.M, problem.H
    terms = abs(H) @ abs(result.x) + abs(problem.f) + M @ abs(result.y)
    assert (abs(M @ result.y - H @ result.x - problem.f) <= 1e-6 * terms).all()


def test_a_light_body_carries_a_heavy_one():
    masses = np.array([1e-4, 1e-4, 1e4, 1e4])
    H = np.block([[np.eye(2), -np.eye(2)], [0 * np.eye(2), np.eye(2)]])
    result = solve(GlobalFriction(np.diag(masses), H, masses * [-1, 0, -1, 1], [0] * 4, [0.5, 0.2]))
    assert result.success and result.contacts.tolist() == ["stick", "slide"]
    assert_allclose(result.y, [0, 0, 0, 0.8], atol=1e-8)


@pytest.mark.parametrize("scale", [1e-12, 1e-4, 1e6, 1e12])
def test_each_of_two_independent_groups_is_solved_in_its_own_units(scale):
    problem, r, _, _ = planted(np.random.default_rng(3), 5, 3, freedoms=100)
    W, q = local(problem)
    both = Friction(sparse.block_diag([W, W]), np.r_[q, scale * q], np.tile(problem.mu, 2))
    result = solve(both)
    assert result.success
    assert_allclose(result.x.reshape(2, -1) / [[1], [scale]], [r, r], atol=1e-6)


def test_a_small_contact_that_is_wrong_is_not_excused_by_a_large_one():
    problem = Friction(np.eye(4), [-1e10, 0, -1, 3], [0.5, 0.5])
    judge, y = FrictionJudge(problem, 1e-8), np.zeros(0)
    right, wrong = np.array([1e10, 0, 1, -0.5]), np.array([1e10, 0, 1, 0])
    assert fclib_error(wrong, wrong + problem.q, problem.q, problem.mu) < 1e-8
    assert judge.assess(Point(right, right + problem.q, y)).error < 1e-8
    assert judge.assess(Point(wrong, wrong + problem.q, y)).error > 1e-4


def test_two_blocks_joined_by_a_rod():
    """The rod makes the speeds equal: momentum 4, less friction 0.5 · 1 + 0.25 · 3, over mass 4."""
    M, f, rod = np.diag([1.0, 1, 3, 3]), [-1, 4, -3, 0], np.array([[0.0], [1], [0], [-1]])
    whole = solve(GlobalFriction(M, np.eye(4), f, [0] * 4, [0.5, 0.25], G=rod))
    assert whole.success
    assert_allclose(whole.y, [0, 11 / 16, 0, 11 / 16, -45 / 16], atol=1e-8)
    W = np.linalg.inv(M)
    part = solve(Friction(W, W @ f, [0.5, 0.25], V=W @ rod, R=rod.T @ W @ rod, s=rod.T @ W @ f))
    assert part.success
    assert_allclose(np.r_[part.x, part.y], np.r_[whole.x, whole.y[-1]], atol=1e-8)


def test_a_body_with_no_mass_passes_the_force_on():
    H = np.block([[np.eye(2), -np.eye(2)], [0 * np.eye(2), np.eye(2)]])
    result = solve(GlobalFriction(np.diag([0, 0, 1, 1]), H, [0, 0, -2, 3], [0] * 4, [0.5, 0.25]))
    assert result.success
    assert_allclose(np.r_[result.x, result.y], [2, -0.5, 2, -0.5, 0, 0, 0, 2.5], atol=1e-8)


def test_no_contacts_and_no_load():
    free = solve(GlobalFriction(2 * np.eye(2), np.zeros((2, 0)), [2, -4], [], 0.5))
    assert free.success and free.contacts.size == 0
    assert_allclose(free.y, [1, -2])
    idle = solve(Friction(np.eye(3), [0, 0, 0], 0.5))
    assert idle.success and not idle.x.any() and idle.contacts.tolist() == ["open"]


@pytest.mark.parametrize("form", [lambda problem: problem, reduced], ids=["global", "local"])
def test_a_body_between_closing_walls_is_infeasible_with_a_proof(form):
    H, w = np.c_[np.eye(2), -np.eye(2)], np.array([-1.0, 0, -1, 0])
    problem = form(GlobalFriction(np.eye(2), H, [0.3, 1], w, [0.5, 0.5]))
    result = solve(problem)
    (K, c), ray = problem.stacked, result.certificate
    assert result.status == "infeasible"
    assert_allclose(ray[:4], [0.5, 0, 0.5, 0], atol=1e-8)
    assert_allclose(np.r_[K.T @ ray, c @ ray], np.r_[0 * ray, -1], atol=1e-8)


def test_painleves_paradox_gets_no_verdict():
    """Friction drives the contact into the floor, though other impulses in the cone would not."""
    assert solve(Friction([[1, 0.5], [0.5, 0.25]], [-1, 2.5], 4.0)).status == "stalled"


def test_a_start_may_leave_contacts_unknown():
    problem = packing(np.random.default_rng(4), 8, 2, 0.3)
    cold = solve(problem)
    moved = GlobalFriction(problem.M, problem.H, 1.001 * problem.f, problem.w, problem.mu)
    r, u = cold.x.copy(), cold.s.copy()
    r[-6:] = u[-6:] = np.nan
    for start in (cold, (r, u), (r, u, cold.y)):
        assert_coulomb(moved, warm := solve(moved, start=start))
        assert warm.iterations < cold.iterations
    assert_coulomb(moved, solve(moved, start=(np.nan * r, np.nan * u)))
    assert_coulomb(moved, solve(moved, start=(-cold.x, cold.s)))


def test_limits_traces_and_pickles():
    problem = packing(np.random.default_rng(5), 5, 2, 0.3)
    assert solve(problem, max_iter=2).status == "iteration_limit"
    result = pickle.loads(pickle.dumps(solve(problem, "mehrotra", trace=True)))
    assert_coulomb(result.problem, result)
    assert len(result.trace) == result.iterations + 1 and "stick" in repr(result)
    with pytest.raises(ValueError, match="relaxation"):
        solve(problem, "darvay-rigo")


def test_one_mu_for_a_size_that_fits_both_dimensions():
    with pytest.warns(UserWarning, match="2 contacts in space"):
        assert Friction(np.eye(6), np.ones(6), 0.5).dimension == 3
    assert Friction(np.eye(6), np.ones(6), 0.5, dimension=2).mu.size == 3


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Friction(np.eye(3), [1, 2, 3], -0.1), "mu must be nonnegative"),
        (lambda: Friction(np.eye(3), [1, 2, 3], np.nan), "mu"),
        (lambda: Friction(np.eye(5), np.ones(5), 0.5), "2 or 3 entries"),
        (lambda: Friction(np.eye(3), [1, 2, 3], [0.1, 0.2]), "mu gives 2 contacts"),
        (lambda: Friction(np.eye(2), [1, 2, 3], 0.5), "W"),
        (lambda: Friction(np.eye(4), np.ones(4), 0.5, dimension=4), "dimension"),
        (lambda: Friction(np.eye(2), [1, 2], 0.5, R=[[1]]), "needs V"),
        (lambda: GlobalFriction(np.eye(2), np.eye(3), [1, 2], [0, 0], 0.5), "H"),
        (lambda: solve(block([0, 1], 0.5), start=([np.inf, 0], [0, 0])), "NaN"),
        (lambda: solve(block([0, 1], 0.5), start=([0], [0, 0])), "r of start"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_the_public_problems(data):
    pytest.importorskip("h5py")
    paths = [p for p in [*data.glob("friction/*"), *data.glob("fclib/*")] if "Rock" not in p.name]
    assert paths
    for path in paths:
        problem = read(path, friction="coulomb")
        assert_coulomb(problem, solve(problem))
