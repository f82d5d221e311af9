"""Planted problems of every kind, seen from another origin, in other units and in another order.

python tests/invariance.py [COUNT [FIRST_SEED]]     # the long run, 10,000 problems by default

Each problem is planted with data of about 1. It is then shifted, rescaled and permuted, and its
constants get noise of one rounding unit. The answer is mapped back, and checked on the planted
problem by code that shares nothing with the solvers.
"""

import sys
import warnings
from collections import Counter
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import planted
from oracles import assert_certificate, block_sizes, outside, size
from scipy import sparse

from jordan import Orthant, Product
from solvers import LCP, SCHLCP, BoxLCP, ConicProgram, Friction, GlobalFriction, solve

EPSILON = np.finfo(float).eps
ACCURACY = 1e-5  # on data of about 1: the most that docs/verdicts.md allows a row
SHIFT_ROUNDING = 300 * EPSILON  # of the shift: some ten roundings of a row with thirty terms


class Changes:
    """Draws the changes. Each sort is made to about half of the problems."""

    def __init__(self, rng):
        self.rng = rng
        self.reach = 10 ** rng.uniform(0, 12) if rng.random() < 0.6 else 0.0
        self.spread, self.whole = rng.choice([0, 3]), rng.choice([0, 8])
        self.is_noisy = rng.random() < 0.5
        self.stored = rng.choice([np.array, sparse.csr_array])

    def shift(self, n):
        """Either one origin for all variables, as timestamps have, or one for each."""
        return self.reach * self.rng.standard_normal(self.rng.choice([1, n])) * np.ones(n)

    def unit(self):
        return 10 ** self.rng.uniform(-self.whole, self.whole)

    def units(self, n):
        return 10 ** self.rng.uniform(-self.spread, self.spread, n)

    def block_units(self, V):
        return np.repeat(self.units(len(block_sizes(V))), block_sizes(V))

    def order(self, V):
        """The cone with its factors and its half lines shuffled, and the order of coordinates."""
        leaves = list(V.leaves())
        places = np.split(np.arange(V.dim), np.cumsum([leaf.dim for leaf in leaves]))
        for leaf, place in zip(leaves, places, strict=False):
            if isinstance(leaf, Orthant):
                self.rng.shuffle(place)
        chosen = self.rng.permutation(len(leaves))
        return Product(*(leaves[k] for k in chosen)), np.concatenate([places[k] for k in chosen])

    def noisy(self, constants):
        """Each constant is off by one rounding unit, and a 0 by that of the most negative.

        Among rows in different units, nothing tells such a 0 from a small constant.
        """
        sizes = np.where(constants == 0, -constants.min(initial=0).clip(-1), abs(constants))
        sizes *= (constants != 0) | (self.spread == 0)
        signs = self.rng.choice([-1, 0, 1], constants.size)
        return constants + self.is_noisy * signs * EPSILON * sizes


class Case(NamedTuple):
    """`check` takes the result and a tolerance, and raises AssertionError if it is wrong."""

    problem: object
    truth: str
    check: object


def unpermuted(values, order):
    return values[np.argsort(order)]


def assert_complementary(V, x, s, tol):
    assert outside(V, x) <= 1e-12 * size(x) and outside(V, s) <= 1e-12 * size(s)
    assert abs(x @ s) <= tol * (1 + size(x)) * (1 + size(s))


def assert_ray(problem, status, ray):
    """On the planted problem, whose margin the shift's rounding has changed a little."""
    back = SimpleNamespace(status=status, certificate=ray)
    assert_certificate(problem, back, tol=1e-12)


def program(rng, changes):
    kind = str(rng.choice(planted.KINDS[:5]))
    V = planted.random_cone(rng)
    p = planted.program(V, rng, kind)
    (m, n), P = (p.equalities, p.c.size), np.zeros((p.c.size,) * 2) if p.P is None else p.P
    shift, weight, cols = changes.shift(n), changes.unit(), changes.unit() * changes.units(n)
    rows = changes.unit() * np.r_[changes.units(m), changes.block_units(V)]
    (W, in_cone), j = changes.order(V), rng.permutation(n)
    i = np.r_[rng.permutation(m), m + in_cone]
    moved = ConicProgram(
        (weight * cols * changes.noisy(p.c - P @ shift))[j],
        changes.stored((rows[:, None] * p.A * cols)[i][:, j]),
        (rows * changes.noisy(p.b + p.A @ shift))[i],
        W,
        equalities=m,
        P=(weight * P * np.outer(cols, cols))[j][:, j],
    )

    # Where some origin leaves no constant at all, the shift is the only size that the problem has.
    has_size = size(p.b - p.A @ np.linalg.lstsq(p.A, p.b)[0]) > 1e-9

    def check(result, tol):
        if result.status == "infeasible":
            return assert_ray(p, result.status, unpermuted(result.certificate, i) * rows)
        tol = tol if has_size else max(tol, 1e-7 * changes.reach)
        x, s = unpermuted(result.x, j) * cols - shift, unpermuted(result.s, i) / rows
        assert size(p.A @ x + s - p.b) <= tol * (1 + size(p.b)) + SHIFT_ROUNDING * size(x)
        if result.status == "unbounded":
            return assert_ray(p, result.status, unpermuted(result.certificate, j) * cols * weight)
        y = unpermuted(result.y, i) * rows / weight
        assert size(P @ x + p.A.T @ y + p.c) <= tol * (1 + size(p.c))
        assert_complementary(V, s[m:], y[m:], tol)

    return Case(moved, kind if kind in ("infeasible", "unbounded") else "solved", check)


def monotone(V, rng):
    kind = str(rng.choice(planted.KINDS[:4]))
    return *planted.complementarity(V, rng, kind), kind if kind == "infeasible" else "solved"


def lcp(rng, changes):
    """The cone fixes the origin of x and of s."""
    V, changes.reach = planted.random_cone(rng), 0.0
    M, q, truth = monotone(V, rng)
    rows, cols = (changes.unit() * changes.block_units(V) for _ in range(2))
    W, i = changes.order(V)
    moved = LCP(
        changes.stored((rows[:, None] * M * cols)[i][:, i]), (rows * changes.noisy(q))[i], W
    )

    def check(result, tol):
        if result.status == "infeasible":
            return assert_ray(LCP(M, q, V), result.status, unpermuted(result.certificate, i) * rows)
        x, s = unpermuted(result.x, i) * cols, unpermuted(result.s, i) / rows
        assert size(M @ x + q - s) <= tol * (1 + size(q))
        assert_complementary(V, x, s, tol)

    return Case(moved, truth, check)


def horizontal(rng, changes):
    V, m = planted.random_cone(rng), rng.integers(1, 4)
    (M, q, truth), n = monotone(V, rng), V.dim
    T = np.linalg.qr(planted.matrix(rng, n + m, n + m))[0] if rng.random() < 0.5 else np.eye(n + m)
    F = np.vstack([planted.matrix(rng, n, m), np.eye(m)])
    p = SCHLCP(-T[:, :n] @ M, T[:, :n], T[:, :n] @ q, V, F=T @ F)
    shift, rows = changes.shift(m), changes.unit() * changes.units(n + m)
    of_x, of_s = (changes.unit() * changes.block_units(V) for _ in range(2))
    of_y, (W, j), i = changes.unit() * changes.units(m), changes.order(V), rng.permutation(n + m)
    Q, R, F = (
        changes.stored((rows[:, None] * A)[i])
        for A in ((p.Q * of_x)[:, j], (p.R * of_s)[:, j], p.F * of_y)
    )
    moved = SCHLCP(Q, R, (rows * changes.noisy(p.q + p.F @ shift))[i], W, F=F)

    def check(result, tol):
        if result.status == "infeasible":
            return assert_ray(p, result.status, unpermuted(result.certificate, i) * rows)
        x, s = unpermuted(result.x, j) * of_x, unpermuted(result.s, j) * of_s
        y = result.y * of_y - shift
        assert size(p.Q @ x + p.R @ s + p.F @ y - p.q) <= tol * (1 + size(p.q))
        assert_complementary(V, x, s, tol)

    return Case(moved, truth, check)


def box(rng, changes):
    n = rng.integers(1, 20)
    M, q, truth = monotone(Orthant(n), rng)
    lower, upper = np.zeros(n), np.full(n, np.inf)
    if truth == "solved":
        x, side = rng.standard_normal(n), rng.choice([-1, 0, 1], n)
        below, above = np.where(rng.random((2, n)) < 0.3, np.inf, rng.uniform(0.2, 2, (2, n)))
        lower, upper = np.where(side > 0, x, x - below), np.where(side < 0, x, x + above)
        q = side * rng.uniform(0.2, 2, n) * (rng.random(n) < 0.9) - M @ x
    shift, i = changes.shift(n), rng.permutation(n)
    rows, cols = (changes.unit() * changes.units(n) for _ in range(2))
    moved = BoxLCP(
        changes.stored((rows[:, None] * M * cols)[i][:, i]),
        (rows * changes.noisy(q - M @ shift))[i],
        ((lower + shift) / cols)[i],
        ((upper + shift) / cols)[i],
    )

    def check(result, tol):
        if result.status == "infeasible":
            return assert_ray(LCP(M, q), result.status, unpermuted(result.certificate, i) * rows)
        x = unpermuted(result.x, i) * cols - shift
        assert size(x - np.clip(x - M @ x - q, lower, upper)) <= tol * (1 + size(q) + size(x))

    return Case(moved, truth, check)


def friction(rng, changes):
    """A moving frame shifts the velocities. Bodies, speeds and impulses have their own units."""
    contacts, d = rng.integers(1, 6), rng.choice([2, 3])
    n, mu = contacts * d, rng.uniform(0.05, 1, contacts)
    H = planted.matrix(rng, n + rng.integers(0, 4), n)
    masses = rng.uniform(0.5, 2, len(H))
    f, w, truth = rng.standard_normal(len(H)), rng.standard_normal(n), "solved"
    if contacts > 1 and rng.random() < 0.25:  # two contacts face each other, and overlap
        H[:, d], w[d], truth = -H[:, 0], -w[0] - 1, "infeasible"
    W, q = H.T @ (H / masses[:, None]), H.T @ (f / masses) + w
    order = rng.permutation(contacts)
    i = (d * order[:, None] + np.arange(d)).ravel()
    speed, mass, own = changes.unit(), changes.unit(), changes.units(contacts).repeat(d)
    if rng.random() < 0.5:
        changes.reach = 0.0
        matrix = changes.stored((W * np.outer(own, own) / mass)[i][:, i])
        moved = Friction(matrix, (speed * own * changes.noisy(q))[i], mu[order], dimension=d)
    else:
        shift, bodies = changes.shift(len(H)), changes.units(len(H))
        moved = GlobalFriction(
            changes.stored(np.diag(mass * masses * bodies**2)),
            changes.stored((bodies[:, None] * H * own)[:, i]),
            mass * speed * bodies * changes.noisy(f + masses * shift),
            (speed * own * changes.noisy(w - H.T @ shift))[i],
            mu[order],
            dimension=d,
        )

    def check(result, tol):
        if result.status == "infeasible":
            z = unpermuted(result.certificate[:n], i) * own * speed
            assert z @ q < -0.5 and (z[::d] >= 0).all() and size(W @ z) <= 1e-9 * size(W) * size(z)
            return
        r = unpermuted(result.x, i) * own / (mass * speed)
        pairs = zip(r.reshape(-1, d), (W @ r + q).reshape(-1, d), mu, strict=True)
        for impulse, u, coefficient in pairs:
            z = impulse[1:] - u[1:]
            held = z * min(1, coefficient * impulse[0] / (np.linalg.norm(z) or 1))
            miss = np.r_[min(impulse[0], u[0]), impulse[1:] - held]
            assert size(miss) <= tol * (1 + size(q) + size(r))

    return Case(moved, truth, check)


FORMS = [program, lcp, horizontal, box, program, friction]


def case(seed):
    rng = np.random.default_rng(seed)
    changes = Changes(rng)
    return FORMS[seed % len(FORMS)](rng, changes), changes


def is_decided(seed):
    """False if the solver gives up. Raises AssertionError on a false verdict."""
    (problem, truth, check), changes = case(seed)
    result = solve(problem)
    if result.status not in ("solved", "infeasible", "unbounded"):
        return False
    assert result.status == truth, f"{result.status}, but it is {truth}"
    check(result, ACCURACY + SHIFT_ROUNDING * changes.reach)
    return True


def main(count=10_000, first=0):
    warnings.simplefilter("error")
    tally = Counter()
    for seed in range(first, first + count):
        try:
            outcome, why = "verdict" if is_decided(seed) else "gave up", ""
        except Exception as error:
            outcome, why = "FALSE" if isinstance(error, AssertionError) else "EXCEPTION", error
        form = FORMS[seed % len(FORMS)].__name__
        tally[form, outcome] += 1
        if outcome != "verdict":
            (_, truth, _), changes = case(seed)
            sizes = f"shift {changes.reach:.0e}, units 1e{changes.spread} and 1e{changes.whole}"
            print(f"{outcome}: seed {seed}, {form}, {truth}, {sizes} {why}", flush=True)
    for (form, outcome), number in sorted(tally.items()):
        print(f"{form}, {outcome}: {number}")
    decided = sum(number for (_, outcome), number in tally.items() if outcome == "verdict")
    return int(decided < 0.99 * count or any(outcome.isupper() for _, outcome in tally))


if __name__ == "__main__":
    raise SystemExit(main(*map(int, sys.argv[1:])))
