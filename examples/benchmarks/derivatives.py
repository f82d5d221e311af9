"""The cost of a derivative beside that of the solve, and the PyTorch layer beside Moreau.

python examples/benchmarks/derivatives.py [--data FOLDER]

A derivative's time has its construction, its factorisation and one `vjp`.
"""

import argparse
import os
from importlib.util import find_spec
from pathlib import Path

import classes
import numpy as np
import public
from scipy import sparse
from small import least_times

from jordan import Product, SecondOrder
from solvers import SCHLCP, BoxLCP, ConicProgram, derivative, gallery, read, solve

PUBLIC = {
    "maros": ("CONT-050", "AUG3DCQP", "CVXQP1_M"),
    "netlib": ("25fv47", "maros-r7"),
    "dimacs": ("nb_L2_bessel", "qssp30"),
    "sdplib": ("mcp250-2", "theta3", "arch0"),
}
COUNT, UNKNOWNS, CONES = 500, 10, 5


def problems(data):
    rng = np.random.default_rng(0)
    for n in (500, 2000):
        yield f"dense LCP, {n}", classes.dense(n)
    p, mix = classes.dense(600), rng.standard_normal((600, 600))
    yield "dense box, 600", BoxLCP(p.M, 600 * p.q, -1, 1)
    yield "dense SCHLCP, 600", SCHLCP(mix @ p.Q, mix, mix @ p.q)
    yield "dense cone LCP, 1200", classes.dense_cones(1200)
    A, q = rng.standard_normal((900, 600)), 600 * p.q
    yield "dense QP, 600", ConicProgram(q, A, np.ones(900), P=p.M + p.M.T)
    for n in (100, 300):
        yield f"obstacle, {n * n}", gallery.obstacle(n)
    M = sparse.diags_array([-1.2, 2.1, -0.8], offsets=[-1, 0, 1], shape=(30_000,) * 2)
    cones = Product(*[SecondOrder(3)] * 10_000)
    yield "sparse cone LCP, 30000", classes.LCP(M, rng.standard_normal(30_000), cones)
    for collection, names in PUBLIC.items() if data else []:
        for entry in public.programs(data, collection):
            if entry.name in names:
                yield entry.name, read(entry.path)
    yield from public.siconos(data, ["Capsules-i100-889"], "coulomb") if data else []


def beside_the_solve(data):
    print(f"{'problem':26}{'solve':>9}{'derivative':>12}{'ratio':>7}  exists")
    for name, problem in problems(data):
        result = solve(problem)
        solving, differentiating = least_times(
            lambda p=problem: solve(p), lambda p=problem, r=result: derivative(p, r).vjp(x=r.x)
        )
        numbers = f"{solving:9.3f}{differentiating:12.3f}{differentiating / solving:7.2f}"
        print(f"{name:26}{numbers}  {derivative(problem, result).exists}", flush=True)


def beside_moreau():
    """Each program has its own P, A, b and c, and gets a gradient in all four."""
    import moreau
    import torch

    from solvers.torch import Layer

    rng, n, m, V = np.random.default_rng(0), UNKNOWNS, 3 * CONES, Product(*[SecondOrder(3)] * CONES)
    B, A = rng.standard_normal((COUNT, n, n)), rng.standard_normal((COUNT, m, n))
    P, c = B @ B.swapaxes(1, 2) + np.eye(n), 10 * rng.standard_normal((COUNT, n))
    b, weights = np.tile(V.identity(), (COUNT, 1)), rng.standard_normal((COUNT, n))
    layer = Layer(ConicProgram(c[0], A[0], b[0], V, P=P[0]))
    settings = moreau.Settings(batch_size=COUNT, enable_grad=True, device="cpu")
    patterns = [(n * np.arange(k + 1), np.tile(np.arange(n), k)) for k in (n, m)]
    cones = moreau.Cones(so_cone_dims=[3] * CONES)
    peer = moreau.CompiledSolver(n, m, *patterns[0], *patterns[1], cones, settings)

    def ours():
        data = {"P": P, "A": A, "b": b, "c": c}
        tensors = {name: torch.tensor(array, requires_grad=True) for name, array in data.items()}
        layer(**tensors).x.backward(torch.from_numpy(weights))
        return tensors["c"].grad.numpy()

    def theirs():
        peer.setup(P.reshape(COUNT, -1), A.reshape(COUNT, -1))
        peer.solve(c, b)
        return peer.backward(weights)["dq"]

    apart = np.median(abs(ours() - theirs()).max(axis=1))
    mine, other = np.min([least_times(ours, theirs) for _ in range(4)], axis=0) / COUNT
    print(f"\n{COUNT} programs, forward and backward: {1e6 * mine:.0f} µs each, and Moreau")
    print(f"{1e6 * other:.0f} µs; ratio {mine / other:.2f}. The gradients differ by {apart:.0e}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("JORDAN_DATA"))
    beside_the_solve(parser.parse_args().data)
    if find_spec("moreau") and find_spec("torch"):
        beside_moreau()
    else:
        print("Skipped the layer: it needs the `torch` extra, and Moreau from the `bench` extra.")


if __name__ == "__main__":
    main()
