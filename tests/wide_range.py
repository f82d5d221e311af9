"""Well-conditioned problems whose data span many orders of magnitude, with their one solution.

Each family builds a problem, its solution x, and for each entry of x the size it is measured by.
"""

from typing import NamedTuple

import numpy as np
from oracles import assert_row_by_row, by_block, project
from scipy import linalg, sparse

from jordan import Orthant, Product, SecondOrder
from solvers import LCP, SCHLCP, ConicProgram, solve

FORMS = ["lcp", "horizontal", "boxed", "program", "quadratic", "standard"]
ACCURACY = {"slack": 1e-6, "joined": 1e-5}
FAMILIES = [*ACCURACY, "large entries"]


class Case(NamedTuple):
    problem: object
    x: np.ndarray
    scale: np.ndarray


def strict_pair(V, rng):
    z = V.apply(lambda t: rng.choice([-1, 1], t.size) * rng.uniform(0.5, 2, t.size), V.random(rng))
    return project(V, z), project(V, -z)


def strongly_monotone(n, rng):
    """Dense, or banded so that the large rows touch only a few others."""
    B, S = rng.standard_normal((2, n, n))
    if rng.random() < 0.5:
        B, S = np.triu(np.tril(B, 1)), np.triu(np.tril(S, 1))
        return np.eye(n) + B @ B.T / 2 + (S - S.T) * rng.integers(2)
    return np.eye(n) + (B @ B.T / n + (S - S.T) * rng.integers(2) / np.sqrt(n))


def orthogonal(n, rng):
    return np.linalg.qr(rng.standard_normal((n, n)))[0]


def build(form, V, rng, slack=None):
    """Arrays, cone and solution. `slack` holds the slacks of further blocks, which are inactive."""
    x, s = strict_pair(V, rng)
    core, factors = V.dim, [*V.factors]
    for value in [] if slack is None else slack:
        factors.append(SecondOrder(3) if V.blocks.widest > 1 and rng.random() < 0.3 else Orthant(1))
        x, s = np.r_[x, 0 * factors[-1].identity()], np.r_[s, value * factors[-1].identity()]
    V = Product(*factors)
    n, I = V.dim, np.eye(V.dim)  # noqa: E741
    M = strongly_monotone(n, rng)
    if form == "lcp":
        return {"M": M, "q": s - M @ x}, V, x
    if form == "horizontal":  # the slack rows stay unmixed, or rounding would lose the others' data
        T = linalg.block_diag(orthogonal(core, rng), I[core:, core:])[rng.permutation(n)]
        arrays = {"Q": -T @ M, "R": T, "q": T @ (s - M @ x)}
        if rng.random() < 0.5:
            return arrays, V, x
        return arrays | {"Q": T, "R": -T @ M, "swapped": True}, V, x
    if form == "boxed":  # x = y, and each further block is an inequality on y with a multiplier
        G = np.r_[np.eye(core), rng.standard_normal((n - core, core))]
        M, y = M[:core, :core], x[:core]
        x, s = s.copy(), x.copy()
        x[core:], s[core:] = s[core:], x[core:].copy()
        Q, R, F = np.r_[0 * I, -G.T], np.r_[I, 0 * G.T], np.r_[-G, M]
        return {"Q": Q, "R": R, "F": F, "q": Q @ x + R @ s + F @ y}, V, x
    # Programs: x is the multiplier, and u the one optimum.
    if form == "quadratic":
        k = int(rng.integers(1, core + 1))
        A, P, u = rng.standard_normal((n, k)), strongly_monotone(k, rng), rng.standard_normal(k)
        P = (P + P.T) / 2
        return {"c": -P @ u - A.T @ x, "A": A, "b": A @ u + s, "P": P, "equalities": 0}, V, u
    if form == "program":  # the slack is held to a line that leaves the cone at the optimum
        u, line = rng.standard_normal(core), rng.standard_normal((n - core, core))
        across = linalg.null_space((V.identity() + x)[None, :core]).T
        A = np.r_[across @ (B := orthogonal(core, rng)), B, line]
        m, y = len(across), np.r_[rng.standard_normal(len(across)), x]
        if not x.any():
            A, m, y = np.r_[B, B, line], core, np.r_[rng.standard_normal(core), x]
        return {"c": -A.T @ y, "A": A, "b": A @ u + np.r_[np.zeros(m), s], "equalities": m}, V, u
    # As LP files have it: each further block is an equality with a slack variable of its own.
    P = linalg.block_diag(((M + M.T) / 2)[:core, :core], 0 * I[core:, core:])
    E = np.c_[rng.standard_normal((n - core, core)), I[core:, core:]]
    arrays = {"c": x - P @ s, "A": np.r_[E, -I], "b": np.r_[E @ s, 0 * s], "P": P}
    return arrays | {"equalities": n - core}, V, s


def posed(arrays, V, rng):
    stored = rng.choice([np.array, sparse.csr_array])
    given = {k: stored(v) if np.ndim(v) == 2 else v for k, v in arrays.items() if k != "swapped"}
    kind = LCP if "M" in given else SCHLCP if "Q" in given else ConicProgram
    return kind(**given, cone=V)


def with_slack(form, V, rng):
    """One to three inactive blocks, with slacks of up to 1e30."""
    slack = 10 ** rng.uniform(0, 30, rng.integers(1, 4))
    arrays, whole, x = build(form, V, rng, slack)
    if arrays.get("swapped"):
        x = arrays["Q"].T @ (arrays["q"] - arrays["R"] @ x)
    return Case(
        posed(arrays, whole, rng),
        x,
        np.maximum(1, by_block(whole, x) if x.size == whole.dim else abs(x)),
    )


def joined(form, cones, rng):
    """Independent problems as one. Each has its own units for its unknowns and its equations."""
    pieces, xs, scales = [], [], []
    for V in cones:
        arrays, _, x = build(form, V, rng)
        if arrays.pop("swapped", False):
            arrays |= {"Q": arrays["R"], "R": arrays["Q"]}
        unit, other = 10 ** rng.uniform(-15, 15), 10 ** rng.uniform(-15, 15)
        other = rng.choice([unit, other])
        if "c" in arrays:  # x is in `unit`, and y in `other`
            factors = {"b": unit, "c": other, "P": other / unit}
        else:  # s is in `other`
            factors = {"q": other} | dict.fromkeys("MQF", other / unit)
        pieces.append({k: v * factors.get(k, 1) for k, v in arrays.items()})
        xs.append(unit * x)
        scales.append(np.full(x.size, unit))
    V = Product(*(factor for cone in cones for factor in cone.factors))
    return Case(posed(side_by_side(pieces), V, rng), np.concatenate(xs), np.concatenate(scales))


def side_by_side(pieces):
    whole = {}
    for name in pieces[0]:
        values = [piece[name] for piece in pieces]
        join = [sum, np.concatenate, lambda v: linalg.block_diag(*v)][np.ndim(values[0])]
        whole[name] = join(values)
    if "c" in whole:  # the equalities come first
        in_cone = np.concatenate([np.arange(p["b"].size) >= p["equalities"] for p in pieces])
        order = np.argsort(in_cone, kind="stable")
        whole |= {"A": whole["A"][order], "b": whole["b"][order]}
    return whole


def with_large_entries(rng):
    """An LCP over the orthant in which a few entries of x or of s are huge.

    Rounding q moves the solution, so this family is checked by its residuals alone.
    """
    n = int(rng.integers(3, 30))
    M, q = strongly_monotone(n, rng), rng.standard_normal(n)
    q[rng.choice(n, rng.integers(1, 4), replace=False)] *= 10 ** rng.uniform(3, 30)
    return posed({"M": M, "q": q}, Orthant(n), rng)


def is_solved(family, form, cones, rng, method=None):
    """False if the solver gives up. Raises AssertionError on a false verdict."""
    if family == "large entries":
        problem = with_large_entries(rng)
    else:
        case = with_slack(form, cones[0], rng) if family == "slack" else joined(form, cones, rng)
        problem = case.problem
    result = solve(problem, method)
    assert result.status not in ("infeasible", "unbounded")
    if result.success and family == "large entries":
        assert_row_by_row(problem, result, 1e-6)
    elif result.success:
        assert (abs(result.x - case.x) <= ACCURACY[family] * case.scale).all()
    return result.success
