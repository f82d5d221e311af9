"""Small problems, stacks and solving again: our time over a rival's in the same run.

python examples/benchmarks/small.py [--data FOLDER] [--siconos PYTHON] [PART ...]

Our time includes the construction of the problem. Each side gets its least time over several turns.
"""

import argparse
import os
import time
from functools import partial
from importlib.util import find_spec
from itertools import cycle
from pathlib import Path

import friction
import numpy as np
import peers
import public
from scipy import sparse
from scipy.sparse.linalg import spsolve

from jordan import Product, SecondOrder
from solvers import (
    LCP,
    BoxLCP,
    ConicProgram,
    Friction,
    Workspace,
    gallery,
    is_compiled,
    read,
    solve,
    solve_stack,
)

STACK = 10_000
QUICK = 0.01  # seconds: a public program counts if a rival takes less
FEW_ENTRIES = 40_000  # no rival is that quick with more
VERDICTS = ("solved", "infeasible", "unbounded")


def least_times(*calls):
    best, began = np.full(len(calls), np.inf), time.perf_counter()
    for turn in range(15):
        for k, call in enumerate(calls):
            before = time.perf_counter()
            call()
            best[k] = min(best[k], time.perf_counter() - before)
        if turn and time.perf_counter() - began > 0.3:
            break
    return best


def ratio(name, ours, theirs, count=1):
    """Each of `ours` and `theirs` is a list of calls."""
    times = least_times(
        *(lambda calls=calls: [call() for call in calls] for calls in (ours, theirs))
    )
    return shown(name, *times / len(ours) / count)


def shown(name, ours, theirs):
    print(
        f"  {name:44}{1e6 * ours:10.1f} µs{1e6 * theirs:10.1f} µs{ours / theirs:8.2f}", flush=True
    )
    return ours / theirs


def solved(kind, *data, **more):
    result = solve(kind(*data, **more))
    assert result.status in VERDICTS, result.message


def monotone(rng, count, n):
    B, S = rng.standard_normal((2, count, n, n))
    return B @ B.mT + S - S.mT, rng.standard_normal((count, n))


def lcp(options):
    for n in (4, 12, 30, 100):
        data = list(zip(*monotone(np.random.default_rng(n), 20, n), strict=True))
        theirs = [peers.lemke(LCP(*each), 1)[0] for each in data]
        yield ratio(f"size {n}", [partial(solved, LCP, *each) for each in data], theirs)


def against_lemke(name, M, q):
    from quantecon.optimize import lcp_lemke

    def loop():
        return [lcp_lemke(*each) for each in zip(M, q, strict=True)]

    return ratio(name, [partial(solve_stack, M, q)], [loop], len(q))


def stack(options):
    yield against_lemke("size 12", *monotone(np.random.default_rng(0), STACK, 12))


def singular_stack(options):
    rng = np.random.default_rng(0)
    G, q = rng.standard_normal((STACK, 10, 2)), rng.standard_normal((STACK, 10)) + 1
    share = 1 - solve_stack(G @ G.mT, q).success.mean()
    yield against_lemke(f"size 10 and rank 2, {share:.0%} infeasible", G @ G.mT, q)


def cones(options):
    for n in (12, 30, 90):
        cone = Product(*[SecondOrder(3)] * (n // 3))
        data = list(zip(*monotone(np.random.default_rng(n), 5, n), strict=True))
        theirs = [peers.clarabel(LCP(*each, cone), 1)[0] for each in data]
        yield ratio(f"size {n}", [partial(solved, LCP, *each, cone) for each in data], theirs)


def random_qp(rng, n):
    B, G = rng.standard_normal((n, n)), rng.standard_normal((3 * n // 2, n))
    return B @ B.T / n + 0.1 * np.eye(n), rng.standard_normal(n), G, rng.random(len(G))


def dense_qp(options):
    import piqp

    def by_piqp(P, c, G, h):
        solver = piqp.DenseSolver()
        solver.setup(P, c, None, None, G, None, h)
        solver.solve()

    for n in (10, 30, 60):
        data = [random_qp(np.random.default_rng(seed), n) for seed in range(10)]
        ours = [partial(solved, ConicProgram, c, G, h, P=P) for P, c, G, h in data]
        theirs = [partial(by_piqp, *map(np.asfortranarray, each)) for each in data]
        yield ratio(f"{n} unknowns", ours, theirs)


def programs(options):
    for collection in ("netlib", "maros"):
        for entry in public.programs(options.data, collection):
            if entry.path.stat().st_size > 10 * FEW_ENTRIES:
                continue
            p = read(entry.path)
            if p.A.size + (0 if p.P is None else p.P.size) > FEW_ENTRIES:
                continue
            rivals = [peer(p, 1)[0] for peer in (peers.piqp, peers.clarabel)]
            if least_times(rivals[0]) > 3 * QUICK:
                continue
            ours, *theirs = least_times(peers.jordan(p, 1)[0], *rivals)
            if min(theirs) < QUICK:
                yield shown(f"{entry.name}, by {solve(p).attempt}", ours, min(theirs))


def coulomb(options):
    if not friction.has_siconos(options.siconos):
        return print("  Skipped: --siconos names no Python that has Siconos.")
    for name, p in public.siconos(options.data, public.SMALL_CONTACT, "coulomb"):
        if isinstance(p, Friction) and p.V is None:
            theirs, solver = friction.fastest_of_siconos(options.siconos, p)
            ours = least_times(partial(solved, Friction, p.W, p.q, p.mu, dimension=p.dimension))
            if theirs < np.inf:
                yield shown(f"{name[:36]}, {solver}", ours[0], theirs)


def drift(options):
    rng = np.random.default_rng(0)
    (P, c, G, h), ((M,), (q,)) = random_qp(rng, 30), monotone(rng, 1, 30)
    membrane, B = gallery.obstacle(40), rng.standard_normal((30, 30))
    families = {
        "a QP": ("c", c, lambda c: ConicProgram(c, G, h, P=P)),
        "a box": ("q", 10 * q, lambda q: BoxLCP(M, q, -1, 1)),
        "an obstacle problem": ("q", membrane.q, lambda q: LCP(membrane.M, q)),
        "friction": ("q", q, lambda q: Friction(B @ B.T + np.eye(30), q, np.full(10, 0.3))),
    }
    for name, (key, first, build) in families.items():
        walk = first * np.cumprod(1 + 1e-3 * rng.standard_normal((20, first.size)), axis=0)
        steps, workspace = cycle([*walk, *walk[::-1]]), Workspace(build(first))

        def again(workspace=workspace, key=key, steps=steps):
            assert workspace.solve(**{key: next(steps)}).success

        fresh = [lambda build=build, each=each: solve(build(each)) for each in walk]
        yield ratio(name, [again] * len(walk), fresh)


def put(options):
    """Implicit steps of Black and Scholes's equation. x is the value less the payoff."""
    for n in (200, 1000, 5000):
        logs, h = np.linspace(-1.5, 1.5, n, retstep=True)
        spread, trend, dt = 0.3**2 / 2 / h**2, (0.05 - 0.3**2 / 2) / (2 * h), 1 / 200
        bands = [-dt * (spread - trend), 1 + dt * (2 * spread + 0.05), -dt * (spread + trend)]
        M = sparse.diags_array(bands, offsets=[-1, 0, 1], shape=(n, n), format="csr")
        payoff = 100 * np.maximum(1 - np.exp(logs), 0)
        constant = M @ payoff - payoff

        def ours(M=M, constant=constant):
            workspace, x = Workspace(LCP(M, constant)), 0 * constant
            for _ in range(200):
                x = workspace.solve(q=constant - x).x
            return x

        assert np.allclose(ours(), policy_iteration(M, constant), atol=1e-6)
        yield ratio(f"{n} prices", [ours], [partial(policy_iteration, M, constant)], 200)


def policy_iteration(M, constant):
    x = 0 * constant
    for _ in range(200):
        q, before = constant - x, None
        while not np.array_equal(before, held := M @ x + q < x):
            x, before = 0 * x, held
            x[held] = spsolve(M[held][:, held], -q[held])
    return x


# Each part, its target, and what it needs.
PARTS = {
    lcp: (3, "quantecon"),
    stack: (0.3, "quantecon"),
    singular_stack: (2, "quantecon"),
    cones: (0.25, "clarabel"),
    dense_qp: (2, "piqp"),
    programs: (2, "piqp clarabel data"),
    coulomb: (2, "data"),
    drift: (0.5, ""),
    put: (1, ""),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=", ".join(f.__name__ for f in PARTS)
    )
    parser.add_argument("--data", type=Path, default=os.environ.get("JORDAN_DATA"))
    parser.add_argument("--siconos", default="/usr/bin/python3", metavar="PYTHON")
    options = parser.parse_args()
    print(f"The compiled core is {'' if is_compiled() else 'not '}in use.")
    for part, (target, needs) in PARTS.items():
        if options.parts and part.__name__ not in options.parts:
            continue
        print(part.__name__)
        if "data" in needs and not options.data:
            print(" ", public.SKIPPED)
        elif not all(name == "data" or find_spec(name) for name in needs.split()):
            print("  Skipped: the peers come with the 'bench' extra.")
        elif ratios := list(part(options)):
            mean = np.exp(np.log(ratios).mean())
            print(f"  geometric mean {mean:.2f} of {len(ratios)}, target {target}")


if __name__ == "__main__":
    main()
