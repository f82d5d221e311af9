"""On the orthant, and on its copies in other algebras, the generic methods are the papers'."""

from functools import partial

import numpy as np
import plain_papers as plain
import pytest
from numpy.testing import assert_allclose

from jordan import Orthant, Product, SecondOrder, Symmetric
from solvers import (
    LCP,
    SCHLCP,
    ChiYangChen,
    DarvayRigo,
    ElGhamiWang,
    IllesRigoTorok,
    PotraLiu,
    gallery,
    solve,
)

N, KAPPA, EPS = 6, 0.5, 1e-4
OMEGA = np.repeat([0.5, 0.7, 0.9], 2)
PAIRS = {
    "darvay-rigo": (DarvayRigo(KAPPA), plain.darvay_rigo),
    "darvay-rigo adaptive": (DarvayRigo(KAPPA, "adaptive"), plain.darvay_rigo_adaptive),
    "potra-liu": (PotraLiu(kappa=KAPPA), plain.potra_liu),
    "potra-liu 3": (PotraLiu(3, kappa=KAPPA), partial(plain.potra_liu, order=3)),
    "potra-liu degenerate": (
        PotraLiu(2, kappa=KAPPA, degenerate=True),
        partial(plain.potra_liu, order=2, epsilon=1),
    ),
    "illes": (IllesRigoTorok(kappa=KAPPA), partial(plain.illes_rigo_torok, exact=False)),
    "illes exact": (
        IllesRigoTorok(kappa=KAPPA, steps="exact"),
        partial(plain.illes_rigo_torok, exact=True),
    ),
    "chi": (ChiYangChen(0.2), partial(plain.chi_yang_chen, omega=OMEGA, theta=0.2)),
    "chi theorem": (ChiYangChen(kappa=KAPPA), partial(plain.chi_yang_chen, omega=OMEGA)),
    "el-ghami": (
        ElGhamiWang(theta=0.5, tau=3, kappa=KAPPA, step="theorem"),
        partial(plain.el_ghami_wang, theta=0.5, tau=3),
    ),
}
# Each cone with the isomorphism that takes its elements to the orthant's.
POSES = {
    "orthant": (Orthant(N), np.eye(N)),
    "horizontal": (Orthant(N), np.eye(N)),
    "symmetric": (Product(*[Symmetric(1)] * N), np.eye(N)),
    "second-order": (Product(*[SecondOrder(2)] * 3), np.kron(np.eye(3), [[1, 1], [1, -1]])),
}


@pytest.mark.parametrize("pose", POSES)
@pytest.mark.parametrize("name", PAIRS)
def test_iterate_by_iterate(name, pose):
    (method, reference), (V, T) = PAIRS[name], POSES[pose]
    M, back = gallery.random_sufficient(N, KAPPA, seed=3)[0].M, np.linalg.inv(T)
    weight = back @ OMEGA if name.startswith("chi") else None
    problem = LCP(back @ M @ T, back @ (1 - M.sum(axis=1)), V, weight=weight)
    if pose == "horizontal":
        mix = np.random.default_rng(0).standard_normal((N, N))
        problem = SCHLCP(-mix @ M, mix, mix @ problem.q, weight=weight)
    result = solve(problem, method, tol=EPS, start=(V.identity(),) * 2, trace=True)
    assert result.success
    ours = [(T @ state.x, T @ state.s) for state in result.trace]
    assert_allclose(ours, reference(M, KAPPA, EPS), rtol=0, atol=1e-9)


def assert_same_iterates(M, method, expected, tol, atol=1e-9):
    result = solve(LCP(M, 1 - M.sum(axis=1)), method, tol=tol, trace=True)
    assert_allclose([(state.x, state.s) for state in result.trace], expected, rtol=0, atol=atol)
    return result


@pytest.mark.parametrize("kernel", plain.KERNELS)
def test_each_kernel(kernel):
    M = gallery.random_monotone(3)[0].M
    method = ElGhamiWang(kernel, theta=0.5, tau=1, kappa=0, step="theorem")
    assert_same_iterates(M, method, plain.el_ghami_wang(M, 0, 0.05, 0.5, 1, kernel), 0.05)


def test_a_run_that_doubles_kappa():
    M = gallery.csizmadia(22).M
    result = assert_same_iterates(M, PotraLiu(), plain.potra_liu(M, 1, EPS), EPS)
    assert result.trace[-1].kappa > 2
