"""Random boxed LCPs with known answers, and checks that share no code with the solvers."""

import numpy as np
import wide_range
from scipy import linalg, sparse

from solvers import BoxLCP, solve

FAMILIES = ["plain", "huge", "pressed", "narrow", "offset", "joined", "singular", "infeasible"]


def natural_residual(box, x):
    miss = x - np.clip(x - (box.M @ x + box.q), box.lower, box.upper)
    return abs(miss).max(initial=0) / (1 + abs(box.q).max(initial=0))


def assert_ray(box, u):
    """u's ≥ 0 for every s that the bounds allow, but u'(Mx + q) is at most -1 in the box."""
    slopes, terms = box.M.T @ u, abs(box.M).T @ abs(u)
    assert not u[np.isfinite(box.lower)].clip(max=0).any()
    assert not u[np.isfinite(box.upper)].clip(min=0).any()
    steep = abs(slopes) > 1e-9 * terms
    corner = np.where(slopes > 0, box.upper, box.lower)
    assert abs(box.q @ u + slopes[steep] @ corner[steep] + 1) < 1e-6


def solution(n, rng):
    """x, s and bounds of every sort about them."""
    x, side = rng.standard_normal(n), rng.choice([-1, 0, 0, 1], n)
    below, above = np.where(rng.random((2, n)) < 0.4, np.inf, rng.uniform(0.5, 2, (2, n)))
    fixed = (rng.random(n) < 0.15) & (side != 0)
    lower, upper = (
        np.where(fixed | (side > 0), x, x - below),
        np.where(fixed | (side < 0), x, x + above),
    )
    return x, side * rng.uniform(0.5, 2, n), lower, upper


def planted(family, rng, n=None):
    """A problem, its one solution or None, and the size that each entry of x is measured by."""
    n = n or int(rng.integers(1, 25))
    M, (x, s, lower, upper), scale = (
        wide_range.strongly_monotone(n, rng),
        solution(n, rng),
        np.ones(n),
    )
    some = rng.random(n) < 0.3
    if family == "huge":
        lower, upper = (
            np.clip(b, -(far := 10 ** rng.uniform(3, 30, n)), far) for b in (lower, upper)
        )
    elif family == "pressed":
        s *= 10 ** (rng.uniform(0, 30, n) * some)
    elif family == "narrow":
        width, some = 10 ** rng.uniform(-15, -3, n), some & (s != 0)
        lower, upper = (
            np.where(some & (s < 0), x - width, lower),
            np.where(some & (s > 0), x + width, upper),
        )
        scale[some] = width[some]
    elif family == "offset":  # rounding q costs x up to eight digits
        lower, upper = np.maximum(lower, x - 3), np.minimum(upper, x + 3)
        x, lower, upper = np.array([x, lower, upper]) + 10 ** rng.uniform(0, 8) * rng.choice(
            [-1, 1], n
        )
    elif family == "joined":
        cut = int(rng.integers(n + 1))
        M = linalg.block_diag(M[:cut, :cut], M[cut:, cut:])
        scale, other = np.repeat(10 ** rng.uniform(-15, 15, (2, 2)), [cut, n - cut], axis=1)
        M, x, s, lower, upper = (
            M * other / scale,
            x * scale,
            s * other,
            lower * scale,
            upper * scale,
        )
    elif family in ("singular", "infeasible"):
        B, S = rng.standard_normal((2, n, n // 2))
        M = B @ B.T * rng.integers(2) + B @ S.T - S @ B.T
    q = s - M @ x
    if family == "infeasible":
        u = rng.standard_normal(n) * (some | (np.arange(n) == 0))
        lower, upper = np.where(u < 0, -np.inf, lower), np.where(u > 0, np.inf, upper)
        away = np.eye(n) - np.outer(u, u) / (u @ u)
        M, q = away @ M @ away, away @ q - u / np.linalg.norm(u)
        M *= abs(M) > 1e-13
    stored = rng.choice([np.array, sparse.csr_array])
    return BoxLCP(stored(M), q, lower, upper), None if family in FAMILIES[-2:] else x, scale


def is_decided(family, rng, method=None, n=None):
    """False if the solver gives up. Raises AssertionError on a false verdict."""
    box, x, scale = planted(family, rng, n)
    result = solve(box, method)
    if result.status == "infeasible":
        assert family == "infeasible"
        assert_ray(box, result.certificate)
    elif result.success:
        assert family != "infeasible"
        assert ((box.lower <= result.x) & (result.x <= box.upper)).all()
        if x is None:
            assert natural_residual(box, result.x) <= 1e-6
        else:
            assert (abs(result.x - x) <= 1e-6 * scale).all()
    return result.status in ("solved", "infeasible")
