"""Planted answers and certificates of every kind, and every way to spoil them that we can list.

No solver takes part. The data are small integers, so each planted answer is exactly right, and the
units are powers of two, so it stays so. A long run is `python tests/analysis/spoilt.py 5000`.
"""

import sys
import warnings
from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from jordan import Orthant, Product, SecondOrder, Symmetric
from solvers import (
    LCP,
    SCHLCP,
    BoxLCP,
    ConicProgram,
    Friction,
    GlobalFriction,
    Result,
    Status,
    certify,
    verify,
)
from solvers.analysis.entrants import Entrants

SPOIL = 0.03  # of an entry's unit: far over the accepted error, and under the distance for a guess


class Case(NamedTuple):
    problem: Any
    right: Result
    wrong: dict[str, Any]
    is_exact: bool  # over the orthant, with no weight


def result(status="solved", x=(), s=(), y=(), certificate=None, objective=None):
    x, s, y = (np.array(part, dtype=float) for part in (x, s, y))
    ray = None if certificate is None else np.array(certificate, dtype=float)
    return Result(Status(status), "", x, s, y, objective, 0, {}, ray, 0.0, None)


def checked(problem, answers, **options):
    """`verify` on these answers alone."""
    with patch.object(Entrants, "_built_in", lambda _: {}):
        return verify(problem, {k: lambda _, a=a: a for k, a in answers.items()}, **options)


def whole(rng, *shape):
    return rng.choice([-2.0, -1.0, 1.0, 2.0], shape)


def definite(rng, n):
    B, S = rng.integers(-1, 2, (2, n, n))
    return B @ B.T + S - S.T + n * np.eye(n)


def units(rng, count):
    """All 1, one for all from 1e-12 to 1e12, or each its own over a range of 1e6."""
    exponents = [np.zeros(count), np.full(count, rng.integers(-40, 41)), rng.integers(0, 20, count)]
    return 2.0 ** exponents[rng.integers(3)]


def block_units(rng, V):
    return V.blocks.spread(units(rng, V.blocks.count))


def planted_pair(rng):
    """A cone, and a strictly complementary x and s."""
    factors, xs, ss = [], [], []
    for kind in rng.integers(0, 3 if rng.random() < 0.5 else 1, rng.integers(2, 5)):
        V, a, b = [
            (Orthant(1), [1], [0]),
            (SecondOrder(3), [5, 3, 4], [5, -3, -4]),
            (Symmetric(2), [1, np.sqrt(2), 1], [1, -np.sqrt(2), 1]),
        ][kind]
        pair = (a, b) if rng.random() < 0.6 else (V.identity(), np.zeros(V.dim))
        x, s = (np.array(pair[k]) * rng.integers(1, 4) for k in rng.permutation(2))
        factors.append(V)
        xs.append(x)
        ss.append(s)
    return Product(*factors), np.concatenate(xs) * 1.0, np.concatenate(ss) * 1.0


def one_block(rng, V):
    """The identity of one block, and 0 elsewhere."""
    return V.identity() * (V.blocks.owner == rng.integers(V.blocks.count))


def changed_entry(rng, values, change):
    values, i = values.copy(), rng.integers(values.size)
    values[i] = change(values[i], i)
    return values


def spoilt_points(rng, right, **unit):
    """What is wrong for any problem. `unit` has the units of those parts that the data fix."""
    wrong = {
        "solved, with a certificate": replace(right, certificate=np.ones(right.s.size)),
        "infeasible, with none": replace(right, status=Status.INFEASIBLE),
        "unbounded, with none": replace(right, status=Status.UNBOUNDED),
    }
    for name, size in unit.items():
        changes = {
            "NaN": lambda v, i: np.nan,
            "-inf": lambda v, i: -np.inf,
            "1e300": lambda v, i: 1e300,
            "up": lambda v, i, size=size: v + SPOIL * size[i],
            "down": lambda v, i, size=size: v - SPOIL * size[i],
            "far down": lambda v, i, size=size: v - 100 * size[i],
        }
        for label, change in changes.items() if size.size else ():
            part = changed_entry(rng, getattr(right, name), change)
            wrong[f"{name}: {label}"] = replace(right, **{name: part})
    return wrong


def spoilt_rays(rng, right, off):
    """`off` is a direction in which the ray breaks a condition."""
    ray = right.certificate
    rays = {
        "zero": 0 * ray,
        "negated": -ray,
        "short": ray[1:],
        "NaN": changed_entry(rng, ray, lambda v, i: np.nan),
        "inf": changed_entry(rng, ray, lambda v, i: np.inf),
        "off": ray + off,
        "a little off": ray + 1e-6 * off,
        "a little off, and tiny": 1e-200 * (ray + 1e-6 * off),
        "nearly": ray + 1e-10 * off,
        "missing": None,
    }
    wrong = {f"ray: {label}": replace(right, certificate=u) for label, u in rays.items()}
    for status in set(Status) - {right.status}:
        if status is Status.UNBOUNDED or right.x.size:
            wrong[f"called {status}"] = replace(right, status=status)
    return wrong


def complementarity(rng):
    V, x, s = planted_pair(rng)
    n, e, weight = V.dim, one_block(rng, V), None
    if rng.random() < 0.2:
        x, s = (V.identity() * V.blocks.spread(rng.integers(1, 4, V.blocks.count)) for _ in "xs")
        weight = V.product(x, s)
    M = definite(rng, n)
    # These meet the equations, so only the cone or the gap can give them away.
    steps = {"outside": -20 * e, "just outside": -SPOIL * e, "loose": e, "too far": SPOIL * x}
    pairs = {name: (x + d, s + M @ d) for name, d in steps.items() if d.any()}
    of_x, of_s, of_y, y = block_units(rng, V), block_units(rng, V), np.zeros(0), np.zeros(0)
    weight = None if weight is None else weight * of_x * of_s
    if rng.random() < 0.5:
        problem = LCP(of_s[:, None] * M / of_x, of_s * (s - M @ x), V, weight=weight)
    else:
        m = rng.integers(3)
        y, of_y, rows = whole(rng, m), units(rng, m), units(rng, n + m)[:, None]
        T = np.eye(n + m) + np.tril(rng.integers(-1, 2, (n + m, n + m)), -1)
        Q, R, F = -T[:, :n] @ M, T[:, :n], T[:, n:]
        q, F = rows[:, 0] * (Q @ x + R @ s + F @ y), rows * F / of_y if m else None
        problem = SCHLCP(rows * Q / of_x, rows * R / of_s, q, V, F=F, weight=weight)
    right = result("solved", x * of_x, s * of_s, y * of_y)
    wrong = spoilt_points(rng, right, x=of_x, s=of_s, y=of_y)
    wrong |= {name: (a * of_x, b * of_s, right.y) for name, (a, b) in pairs.items()}
    wrong["a false ray"] = result("infeasible", certificate=whole(rng, problem.q.size))
    return Case(problem, right, wrong, weight is None and V.blocks.widest == 1)


def annihilating(rng, u, columns):
    """A matrix with u'A = 0, whose rows are all different from 0."""
    while True:
        B = whole(rng, u.size, columns)
        if (A := (u @ u) * B - np.outer(u, u @ B)).any(axis=1).all():
            return A


def opposed(rng, u):
    """A vector with q'u < 0."""
    q = whole(rng, u.size)
    return (u @ u) * q - (q @ u + 1) * u


def interior(rng, V):
    return V.identity() * V.blocks.spread(rng.integers(1, 4, V.blocks.count))


def infeasible_complementarity(rng):
    V = planted_pair(rng)[0]
    u, rows, of_x = interior(rng, V), block_units(rng, V), block_units(rng, V)
    B = annihilating(rng, u, V.dim)
    M, q = B @ B.T, opposed(rng, u)
    if rng.random() < 0.5:
        problem = LCP(rows[:, None] * M / of_x, rows * q, V)
    else:
        problem = SCHLCP(-rows[:, None] * M / of_x, np.diag(rows), rows * q, V)
    right = result("infeasible", certificate=u / rows)
    wrong = spoilt_rays(rng, right, one_block(rng, V) / rows)
    of_s = rows if isinstance(problem, LCP) else 1
    for far in (1e9, 1e15, 1e17, 2.0**60):
        wrong[f"run off to {far}"] = (far * u * of_x, 0 * u * of_s)
    return Case(problem, right, wrong, V.blocks.widest == 1)


def box(rng):
    n = rng.integers(2, 7)
    # Below, above, inside, free, fixed
    states = np.array([[0, 4, 1], [-4, 0, -1], [-1, 2, 0], [-np.inf, np.inf, 0], [0, 0, -2]])
    lower, upper, s = states[rng.integers(5, size=n)].T
    M, x = definite(rng, n), whole(rng, n) + rng.choice([0, 2.0**30]) * np.isfinite(lower)
    of_x, of_s, e = units(rng, n), units(rng, n), np.eye(n)[rng.integers(n)]
    bounds = (x + lower) * of_x, (x + upper) * of_x
    problem = BoxLCP(of_s[:, None] * M / of_x, of_s * (s - M @ x), *bounds)
    right = result("solved", x * of_x, s * of_s)
    wrong = spoilt_points(rng, right, x=of_x, s=of_s)
    for step in (-9, -0.5, 0.5, 9):
        wrong[f"moved by {step}"] = ((x + step * e) * of_x, (s + step * M @ e) * of_s)
    wrong["a false ray"] = result("infeasible", certificate=whole(rng, n))
    return Case(problem, right, wrong, True)


def infeasible_box(rng):
    n = rng.integers(2, 6)
    u, of_x, of_s = whole(rng, n), units(rng, n + 1), units(rng, n + 1)
    B = annihilating(rng, u, n)
    # The last variable, between 1 and 2, could raise u's by only half of what q takes from it.
    M, q = np.eye(n + 1), np.r_[4 * opposed(rng, u), 1]
    M[:n, :n], M[:n, n] = B @ B.T, u
    lower, upper = np.r_[np.where(u > 0, -1, -np.inf), 1], np.r_[np.where(u > 0, np.inf, 3), 2]
    is_free = np.r_[rng.random(n) < 0.3, False]
    is_free[0] = True
    lower[is_free], upper[is_free] = -np.inf, np.inf
    problem = BoxLCP(of_s[:, None] * M / of_x, of_s * q, lower * of_x, upper * of_x)
    right = result("infeasible", certificate=np.r_[u, 0] / of_s)
    wrong = spoilt_rays(rng, right, np.eye(n + 1)[0] / of_s)
    wrong["weight on a two-sided row"] = result("infeasible", certificate=np.r_[u, -1e-3] / of_s)
    wrong["run off"] = (np.r_[1e17 * u, 1] * of_x, np.r_[0 * u, 2] * of_s)
    return Case(problem, right, wrong, True)


def posed(rng, c, A, b, V, m, P=None):
    """The program in other units and with a row of b = +inf; and the units of x, s and y."""
    of_x, of_s, value = units(rng, c.size), np.r_[units(rng, m), block_units(rng, V)], units(rng, 1)
    A, b = np.vstack([of_s[:, None] * A / of_x, whole(rng, c.size)]), np.r_[of_s * b, np.inf]
    P = None if P is None else value * P / of_x / of_x[:, None]
    program = ConicProgram(value * c / of_x, A, b, Product(V, Orthant(1)), equalities=m, P=P)
    return program, of_x, np.r_[of_s, 1], np.r_[value / of_s, 1]


def program(rng):
    V, y, s = planted_pair(rng)
    n, m = rng.integers(2, 5), rng.integers(2)
    A, x, B = whole(rng, m + V.dim, n), whole(rng, n), whole(rng, n, rng.integers(n + 1))
    P, s, y = B @ B.T, np.r_[np.zeros(m), s], np.r_[whole(rng, m), y]
    c = -P @ x - A.T @ y
    problem, of_x, of_s, of_y = posed(rng, c, A, A @ x + s, V, m, P)
    right = result("solved", x * of_x, np.r_[s, np.inf] * of_s, np.r_[y, 0] * of_y)
    wrong = spoilt_points(rng, right, x=of_x, y=of_y)
    for label, part in {"up": SPOIL, "down": -SPOIL, "NaN": np.nan}.items():
        change = np.r_[changed_entry(rng, 0 * s, lambda v, i, part=part: part), 0]
        wrong[f"s: {label}"] = replace(right, s=right.s + change * of_s)
    wrong["s < 0 in the open row"] = replace(right, s=np.r_[right.s[:-1], -1])
    value = (c @ x + x @ P @ x / 2) * of_s[0] * of_y[0]
    wrong["another objective"] = replace(right, objective=value + of_s[0] * of_y[0])
    d = whole(rng, n)
    if c @ d + x @ P @ d or (P @ d).any():  # the objective changes along d
        wrong["moved"] = ((x + d) * of_x, np.r_[s - A @ d, np.inf] * of_s, right.y)
    wrong["a false ray"] = result("infeasible", certificate=np.r_[y, 0] * of_y)
    wrong["a false direction"] = replace(right, status=Status.UNBOUNDED, certificate=d * of_x)
    return Case(problem, replace(right, objective=value), wrong, V.blocks.widest == 1)


def infeasible_program(rng):
    V, n, m = planted_pair(rng)[0], rng.integers(2, 5), rng.integers(2)
    y = np.r_[whole(rng, m), interior(rng, V)]
    A = annihilating(rng, y, n)
    b = opposed(rng, y) + A @ whole(rng, n) * rng.choice([0, 2.0**30])
    problem, _, of_s, _ = posed(rng, whole(rng, n), A, b, V, m)
    right = result("infeasible", certificate=np.r_[y, 0] / of_s)
    wrong = spoilt_rays(rng, right, np.eye(y.size + 1)[0] / of_s)
    del wrong["called unbounded"]  # it has no point, so its form is wrong
    wrong["weight on the open row"] = result("infeasible", certificate=np.r_[y, 1e-30] / of_s)
    return Case(problem, right, wrong, V.blocks.widest == 1)


def unbounded_program(rng):
    (V, _, s), n = planted_pair(rng), rng.integers(2, 5)
    d, x, s = whole(rng, n), whole(rng, n), np.r_[0, s]
    while not (A := annihilating(rng, d, 1 + V.dim).T)[0, 0]:
        pass
    A -= np.outer(np.r_[0, interior(rng, V)], d)
    B = annihilating(rng, d, 2) * rng.integers(2)
    problem, of_x, of_s, _ = posed(rng, opposed(rng, d), A, A @ x + s, V, 1, B @ B.T)
    right = result("unbounded", x * of_x, np.r_[s, np.inf] * of_s, 0 * of_s, d * of_x)
    wrong = spoilt_rays(rng, right, np.eye(n)[0] * of_x)
    off = np.eye(n)[0]
    wrong["from outside"] = replace(right, x=(x + off) * of_x)
    wrong["from NaN"] = replace(right, x=np.nan * x)
    for label, step in {"off the equality": off, "behind the cone": -20 * d}.items():
        slack = np.r_[s - A @ step, np.inf]
        wrong[label] = replace(right, x=(x + step) * of_x, s=slack * of_s)
    return Case(problem, right, wrong, V.blocks.widest == 1)


def friction(rng):
    d, count = rng.integers(2, 4), rng.integers(1, 4)
    t = np.array([1.0] if d == 2 else [0.6, 0.8])
    states = [  # μ, r and u: open, stuck, sliding, frictionless, and the first two with no slip
        (0.5, np.r_[0, 0 * t], np.r_[2, t]),
        (0.5, np.r_[4, t], np.r_[0, 0 * t]),
        (0.5, np.r_[2, -t], np.r_[0, 3 * t]),
        (0.0, np.r_[2, 0 * t], np.r_[0, t]),
        (1e12, np.r_[0, 0 * t], np.r_[2, t]),
        (1e12, np.r_[1, 3 * t], np.r_[0, 0 * t]),
    ]
    chosen = [states[k] for k in rng.integers(len(states), size=count)]
    mu, r, u = (np.hstack(part) for part in zip(*chosen, strict=True))
    n, (of_r, of_u) = r.size, 2.0 ** rng.integers(-40, 41, 2)
    W, is_global = np.eye(n) * 4 + np.eye(n, k=d) + np.eye(n, k=-d), rng.random() < 0.5
    if is_global:  # with H = I and the masses W
        w = whole(rng, n) * rng.integers(2)
        f = W @ (u - w) - r
        problem = GlobalFriction(W * of_r / of_u, np.eye(n), f * of_r, w * of_u, mu, dimension=d)
        response, y = np.linalg.inv(W), u - w
    else:
        problem = Friction(W * of_u / of_r, (u - W @ r) * of_u, mu, dimension=d)
        response, y = W, np.zeros(0)
    right = result("solved", r * of_r, u * of_u, y * of_u)
    wrong = spoilt_points(rng, right, x=of_r + 0 * r, s=of_u + 0 * u, y=of_u + 0 * y)
    steps = {f"impulse {i} by {k}": k * np.eye(n)[i] for i in range(d) for k in (-5, -0.1, 0.1)}
    for label, step in (steps | ({"no impulse": -r} if r.any() else {})).items():
        change = response @ step
        wrong[label] = ((r + step) * of_r, (u + change) * of_u, (y + change[: y.size]) * of_u)
    return Case(problem, right, wrong, False)


def infeasible_friction(rng):
    """A body between two walls that close in on it."""
    mu, (of_r, of_u) = rng.choice([0, 0.5, 1e12]), 2.0 ** rng.integers(-40, 41, 2)
    H, w = np.array([[1.0, 0, -1, 0], [0, 1, 0, 1]]), np.array([-1.0, 0, -2, 1]) * of_u
    z = np.array([1.0, 0, 1, 0])
    if rng.random() < 0.5:
        problem = Friction(H.T @ H * of_u / of_r, w, mu, dimension=2)
    else:
        problem = GlobalFriction(np.eye(2) * of_r / of_u, H, [0, of_r], w, mu, dimension=2)
        z = np.r_[z, 0, 0]
    right = result("infeasible", certificate=z)
    wrong = spoilt_rays(rng, right, np.eye(z.size)[0])
    sideways = np.eye(z.size)[1] - np.eye(z.size)[3]
    wrong["tangential weights"] = result("infeasible", certificate=z + sideways)
    return Case(problem, right, wrong, False)


FAMILIES = [
    complementarity,
    infeasible_complementarity,
    box,
    infeasible_box,
    program,
    infeasible_program,
    unbounded_program,
    friction,
    infeasible_friction,
]


def mistakes(seed):
    """What `verify` and `certify` get wrong for one seed, and how many answers were spoilt."""
    problem, right, wrong, is_exact = FAMILIES[seed % len(FAMILIES)](np.random.default_rng(seed))
    report = checked(problem, {"right": right} | wrong)
    passed = [k for k in wrong if report[k].valid is not False or report[k].exact]
    found = [f"verify accepts {label}" for label in passed]
    if not report["right"].valid or (is_exact and not report["right"].exact):
        found.append(f"verify refuses the right answer: {report['right'].note}")
    if is_exact:
        if not (proof := certify(problem, right)) or "guess" in proof.message:
            found.append(f"certify refuses the right answer: {proof.message}")
        for label, answer in wrong.items():
            proof = certify(problem, answer)
            if proof and not (label == "ray: nearly" and "only a guess" in proof.message):
                found.append(f"certify accepts {label}")
    return found, len(wrong)


def main(count=5000, first=0):
    warnings.simplefilter("error")
    tally = Counter()
    for seed in range(first, first + count):
        found, spoilt = mistakes(seed)
        tally.update({"right answers": 1, "spoilt answers": spoilt, "mistakes": len(found)})
        if found:
            print(f"seed {seed}, {FAMILIES[seed % len(FAMILIES)].__name__}: {found}", flush=True)
    print(dict(tally))
    return int(tally["mistakes"] > 0)


if __name__ == "__main__":
    raise SystemExit(main(*map(int, sys.argv[1:])))
