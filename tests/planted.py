"""Random problems whose verdicts are known, and a check that shares no code with the solvers.

python tests/planted.py [COUNT [FIRST_SEED]]     # the long run, 10,000 problems by default
"""

import sys
import warnings
from collections import Counter
from functools import partial
from types import SimpleNamespace

import numpy as np
import wide_range
from oracles import assert_certificate, assert_optimal, assert_row_by_row, assert_solves, project
from scipy import sparse

from jordan import Albert, Hermitian, Orthant, Product, Quaternionic, SecondOrder, Symmetric
from solvers import LCP, SCHLCP, ConicProgram, solve

FORMS = ["lcp", "horizontal", "program"]
KINDS = ["solvable", "degenerate", "rank-deficient", "infeasible", "unbounded", "indefinite"]
SCALINGS = ["none", "whole", "rows", "blocks"]


def random_cone(rng):
    if rng.random() < 0.3:
        return Product(Orthant(rng.integers(1, 20)))
    kinds = [(Orthant, 6), (SecondOrder, 13), (SecondOrder, 5), (Symmetric, 6), (Hermitian, 4)]
    kinds += [(Quaternionic, 3), (lambda _: Albert(), 2)]
    chosen = rng.choice(len(kinds), rng.integers(1, 5), p=[0.3, 0.15, 0.2, 0.2, 0.08, 0.05, 0.02])
    return Product(*(kinds[k][0](rng.integers(1, kinds[k][1])) for k in chosen))


def complementary_pair(V, rng, signs):
    z = V.apply(lambda t: rng.choice(signs, t.size) * rng.uniform(0.2, 2, t.size), V.random(rng))
    return project(V, z), project(V, -z)


def nonzero_pair(V, rng):
    while not (pair := complementary_pair(V, rng, [-1, 1, 1]))[0].any():
        pass
    return pair


def matrix(rng, rows, cols, deficient=False):
    if deficient:
        rank = rng.integers(0, min(rows, cols) // 2 + 1)
        return rng.standard_normal((rows, rank)) @ rng.standard_normal((rank, cols))
    return rng.standard_normal((rows, cols))


def complementarity(V, rng, kind):
    """M and q. The problem is monotone unless it is indefinite."""
    n, deficient = V.dim, kind == "rank-deficient"
    B, S = matrix(rng, n, n, deficient), matrix(rng, n, n, deficient) * rng.integers(2)
    M = B if kind == "indefinite" else B @ B.T / n + S - S.T
    if kind == "infeasible":  # u is a Farkas ray, with M'u = -w
        u, w = nonzero_pair(V, rng)
        away, q = np.eye(n) - np.outer(u, u) / (u @ u), V.random(rng)
        M = away @ M @ away + (np.outer(w, u) - np.outer(u, w)) / (u @ u)
        return M * (abs(M) > 1e-13), away @ q - u / np.linalg.norm(u)
    x, s = complementary_pair(V, rng, [-1, 0, 1] if kind == "degenerate" else [-1, 1])
    return M, s - M @ x


def program(V, rng, kind):
    m, n = rng.integers(0, 3), rng.integers(1, V.dim + 4)
    A, B = (
        matrix(rng, m + V.dim, n, kind == "rank-deficient"),
        matrix(rng, n, 2) * (rng.random() < 0.3),
    )
    if n >= V.dim and kind in ("solvable", "degenerate"):
        A[m:] = -np.eye(V.dim, n)
    s, y = complementary_pair(V, rng, [-1, 0, 1] if kind == "degenerate" else [-1, 1])
    x, s, y = rng.standard_normal(n), np.r_[np.zeros(m), s], np.r_[rng.standard_normal(m), y]
    if kind == "infeasible":
        ray = np.r_[rng.standard_normal(m), nonzero_pair(V, rng)[0]]
        for _ in range(2):  # where entries cancel, one pass leaves more than their own rounding
            A -= np.outer(ray, ray @ A) / (ray @ ray)
        s -= ray * (s @ ray + np.linalg.norm(ray)) / (ray @ ray)
    if kind == "unbounded":
        ray = rng.standard_normal(n)
        image = -np.r_[np.zeros(m), nonzero_pair(V, rng)[0]]
        for _ in range(2):
            A -= np.outer(A @ ray - image, ray) / (ray @ ray)
            B -= np.outer(ray, ray @ B) / (ray @ ray)
        s[m:] += V.identity()
    A, B = A * (abs(A) > 1e-13), B * (abs(B) > 1e-13)
    c = -B @ B.T @ x - A.T @ y
    if kind == "unbounded":
        c -= ray * (c @ ray + np.linalg.norm(ray)) / (ray @ ray)
    return ConicProgram(c, A, A @ x + s, V, equalities=m, P=B @ B.T)


def case(V, rng, form, kind, scaling):
    """A problem, the same in other units, the way back from those units, and the true verdict."""
    if kind == ("indefinite" if form == "program" else "unbounded"):
        kind = "solvable"
    truth, stored = (
        kind if kind in ("infeasible", "unbounded") else "solved",
        rng.choice([np.array, sparse.csr_array]),
    )
    sizes = [
        size
        for f in Product(V).leaves()
        for size in ([1] * f.dim if isinstance(f, Orthant) else [f.dim])
    ]

    def spread(when, count=None):
        factors = (
            10 ** rng.uniform(-3, 3, len(sizes) if count is None else count)
            if scaling in when
            else np.ones(len(sizes) if count is None else count)
        )
        return np.repeat(factors, sizes) if count is None else factors

    a, b = 10 ** rng.uniform(-8, 8, 2) if scaling == "whole" else (1, 1)
    if form == "program":
        p = program(V, rng, kind)
        rows = np.r_[spread(["rows", "blocks"], p.equalities), spread(["rows", "blocks"])]
        cols = a * spread(["blocks"], p.c.size)
        P = None if p.P is None else b * p.P * np.outer(cols, cols)
        A = stored(rows[:, None] * p.A * cols)
        scaled = ConicProgram(b * cols * p.c, A, rows * p.b, V, equalities=p.equalities, P=P)
        ray = rows if truth == "infeasible" else cols
        return (
            p,
            scaled,
            (cols, 1 / rows, rows / b, ray * (1 if truth == "infeasible" else b)),
            truth,
        )
    M, q = complementarity(V, rng, kind)
    if form == "lcp":
        rows = b * spread(["rows", "blocks"])
        cols = rows if scaling == "blocks" else a * np.ones(V.dim)
        return (
            LCP(M, q, V),
            LCP(stored(rows[:, None] * M * cols), rows * q, V),
            (cols, 1 / rows, 1, rows),
            truth,
        )
    m = rng.integers(0, 3)
    T, F = np.linalg.qr(matrix(rng, V.dim + m, V.dim + m))[0], matrix(rng, V.dim + m, m)
    F[V.dim :] = np.eye(m)
    p = SCHLCP(-T[:, : V.dim] @ M, T[:, : V.dim], T[:, : V.dim] @ q, V, F=T @ F)
    rows, cols = b * spread(["rows"], V.dim + m), a * spread(["blocks"])
    others = a * spread(["blocks"])
    Q, R, F = (stored(rows[:, None] * X) for X in (p.Q * cols, p.R * others, p.F * a))
    return p, SCHLCP(Q, R, rows * p.q, V, F=F), (cols, others, a, rows), truth


def reaches_true_verdict(V, rng, form, kind, scaling):
    """False if the solver gives up. Raises AssertionError on a false verdict."""
    problem, scaled, factors, truth = case(V, rng, form, kind, scaling)
    result = solve(scaled)
    if result.status not in ("solved", "infeasible", "unbounded"):
        return False
    assert result.status == truth
    x, s, y, ray = factors
    back = SimpleNamespace(status=truth, message="", x=result.x * x, s=result.s * s, y=result.y * y)
    if truth != "solved":
        back.certificate = result.certificate * ray
        assert_certificate(problem, back)
    elif form == "program":
        back.objective = problem.c @ back.x
        assert_optimal(problem, back)
    else:
        assert_solves(problem, back)
    if truth == "solved":
        assert_row_by_row(problem, back, least=1.0)  # before scaling, all the data are about 1
    return True


def numbered(seed):
    """The group of a seed's problem, a description, and the call that solves and checks it."""
    rng = np.random.default_rng(seed)
    if seed % 10 >= 7:
        family, form = wide_range.FAMILIES[seed % 10 - 7], str(rng.choice(wide_range.FORMS))
        cones = [random_cone(rng) for _ in range(rng.integers(2, 4))]
        return family, f"{form}, {family}", partial(wide_range.is_solved, family, form, cones, rng)
    V = random_cone(rng)
    form, kind, scaling = (str(rng.choice(options)) for options in (FORMS, KINDS, SCALINGS))
    group = "monotone" if form == "program" or kind != "indefinite" else "indefinite"
    check = partial(reaches_true_verdict, V, rng, form, kind, scaling)
    return group, f"{form}, {kind}, scaling {scaling}, {V}", check


def main(count=10_000, first=0):
    warnings.simplefilter("error")
    tally = Counter()
    for seed in range(first, first + count):
        group, description, check = numbered(seed)
        try:
            outcome = "verdict" if check() else "gave up"
        except Exception as error:
            outcome = "FALSE" if isinstance(error, AssertionError) else "EXCEPTION"
        tally[group, outcome] += 1
        if outcome.isupper() or (group != "indefinite" and outcome == "gave up"):
            print(f"{outcome}: seed {seed}, {description}", flush=True)
    for (group, outcome), number in sorted(tally.items()):
        print(f"{group}, {outcome}: {number}")
    shares = {"monotone": 0.99} | dict.fromkeys(wide_range.FAMILIES, 0.95)
    short = any(tally[g, "gave up"] * s > tally[g, "verdict"] * (1 - s) for g, s in shares.items())
    return int(short or any(outcome.isupper() for _, outcome in tally))


if __name__ == "__main__":
    raise SystemExit(main(*map(int, sys.argv[1:])))
