"""Random problems of each kind that the compiled core takes, as a class and its arguments."""

import numpy as np
from scipy import sparse

from jordan import Orthant, Product, SecondOrder
from solvers import LCP, SCHLCP, BoxLCP, ConicProgram, Friction, GlobalFriction


def definite(rng, n, is_sparse, skew=1.0):
    B, S = rng.standard_normal((2, n, n)) * (rng.random((2, n, n)) < (1.5 / n if is_sparse else 1))
    M = B @ B.T + skew * (S - S.T) + 0.5 * np.eye(n)
    return sparse.csr_array(M) if is_sparse else M


def mixed_cone(n):
    return Product(SecondOrder(4), Orthant(n - 9), SecondOrder(2), SecondOrder(3))


def lcp(rng, n, is_sparse):
    return LCP, {"M": definite(rng, n, is_sparse), "q": rng.standard_normal(n)}


def cone_lcp(rng, n, is_sparse):
    return LCP, lcp(rng, n, is_sparse)[1] | {"cone": mixed_cone(n)}


def horizontal(rng, n, is_sparse):
    T = sparse.diags_array(rng.uniform(1, 2, n)) if is_sparse else definite(rng, n, False)
    Q, q = -T @ definite(rng, n, is_sparse), rng.standard_normal(n)
    return SCHLCP, {"Q": Q, "R": T, "q": q, "cone": mixed_cone(n)}


def box(rng, n, is_sparse):
    lower, upper = rng.choice([-np.inf, -0.3, 0, 0.2], n), rng.choice([0.2, 0.5, np.inf], n)
    return BoxLCP, lcp(rng, n, is_sparse)[1] | {"lower": lower, "upper": upper}


def program(rng, n, is_sparse):
    cone = mixed_cone(n + 3) if rng.random() < 0.5 else Orthant(n + 3)
    A = rng.standard_normal((n + 5, n)) * (rng.random((n + 5, n)) < (3 / n if is_sparse else 1))
    b = A @ rng.standard_normal(n) + np.r_[0, 0, cone.random_interior(rng)]
    data = {"c": rng.standard_normal(n), "A": sparse.csr_array(A) if is_sparse else A, "b": b}
    return ConicProgram, data | {"cone": cone, "equalities": 2, "P": definite(rng, n, is_sparse, 0)}


def friction(rng, n, is_sparse):
    W, mu = definite(rng, n, is_sparse, 0), rng.choice([0, 0.1, 0.3], n // 3)
    return Friction, {"W": W, "q": rng.standard_normal(n), "mu": mu}


def global_friction(rng, n, is_sparse):
    M, H = (definite(rng, n, is_sparse, 0) for _ in range(2))
    f, w = rng.standard_normal((2, n))
    return GlobalFriction, {"M": M, "H": H, "f": f, "w": w, "mu": np.full(n // 3, 0.2)}


FAMILIES = [lcp, cone_lcp, horizontal, box, program, friction, global_friction]
SHAPES = [(12, False), (48, False), (120, True)]


def case(family, seed):
    """The seed picks the size and the storage too."""
    return family(np.random.default_rng(seed), *SHAPES[seed % len(SHAPES)])


def built(family, seed):
    kind, data = case(family, seed)
    return kind(**data)
