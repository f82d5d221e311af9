"""The classes of problems: their members, their peers and their targets."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import public

from jordan import Product, SecondOrder, Symmetric
from solvers import LCP, gallery, read

SPARSE_SDP = ("mcp", "maxG", "gpp", "qpG", "equalG")  # max-cut and partitioning
TINY = 0.01  # seconds: an LP or a QP that a peer solves faster has a target of its own
TINY_TARGET = 2


@dataclass(frozen=True)
class ProblemClass:
    """`members` takes the folder of data, and yields (name, problem, published entry or None)."""

    target: float
    peers: tuple[str, ...]
    members: Callable
    least_seconds: float = 0.0  # problems that a peer solves faster are reported apart


def dense(n, cone=None):
    rng = np.random.default_rng(n)
    B, S = rng.standard_normal((2, n, n))
    return LCP(B @ B.T + S - S.T, rng.standard_normal(n), cone)


def dense_cones(n):
    return dense(n, Product(*[SecondOrder(3)] * (n // 3)))


def sized(label, build, sizes):
    return lambda data: ((f"{label}-{n}", build(n), None) for n in sizes)


def published(collection, keep=lambda name: True):
    def members(data):
        for entry in public.programs(data, collection) if data else []:
            if keep(entry.name):
                yield entry.name, read(entry.path), entry

    return members


def second_order_programs(data):
    """DIMACS has semidefinite programs too, which are no fair test of an SOCP solver."""
    for name, program, entry in published("dimacs")(data):
        if not any(isinstance(V, Symmetric) for V in Product(program.cone).leaves()):
            yield name, program, entry


def contact(data):
    names = [name for name in public.CONTACT if not name.startswith(("Friction", "fc2d"))]
    for name, problem in public.siconos(data, names, "relaxed") if data else []:
        yield name, problem, None


CLASSES = {
    "dense-lcp": ProblemClass(
        0.1, ("lemke", "clarabel"), sized("dense", dense, [1000, 2000, 3000])
    ),
    "dense-soc": ProblemClass(
        0.25, ("cvxopt", "clarabel"), sized("cones", dense_cones, [600, 1200, 2100])
    ),
    "sparse-lcp": ProblemClass(
        0.5, ("piqp", "clarabel"), sized("obstacle", gallery.obstacle, [200, 300, 500])
    ),
    "contact": ProblemClass(0.5, ("clarabel",), contact),
    "lp": ProblemClass(1.0, ("highs", "piqp", "clarabel"), published("netlib"), 0.1),
    "qp": ProblemClass(0.8, ("piqp", "qoco", "clarabel"), published("maros"), 0.1),
    "socp": ProblemClass(0.7, ("clarabel", "qoco", "ecos"), second_order_programs, 0.1),
    "sparse-sdp": ProblemClass(
        1.0, ("dsdp",), published("sdplib", lambda name: name.startswith(SPARSE_SDP)), 0.1
    ),
    "other-sdp": ProblemClass(
        0.5,
        ("qics", "sdpa"),
        published("sdplib", lambda name: not name.startswith(SPARSE_SDP)),
        0.1,
    ),
}
