"""The complex, quaternion and Albert algebras, against what they are known to be."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import assert_solves
from scipy import sparse

from jordan import Albert, Hermitian, Orthant, Product, Quaternionic, SecondOrder, Symmetric
from solvers import (
    ChiYangChen,
    ConicProgram,
    DarvayRigo,
    ElGhamiWang,
    IllesRigoTorok,
    Mehrotra,
    PotraLiu,
    gallery,
    solve,
)

ALL_FIVE = Product(
    Orthant(1), SecondOrder(3), Symmetric(2), Hermitian(2), Quaternionic(2), Albert()
)
UNITS = np.array([[[1, 0], [0, 1]], [[1j, 0], [0, -1j]], [[0, 1], [-1, 0]], [[0, 1j], [1j, 0]]])


def test_hermitian_is_the_matrix_algebra():
    V = Hermitian(4)
    x, y = V.random(0), V.random(1)
    X, Y = V.unpack(x), V.unpack(y)
    assert V.dim == 16 and X.imag.any()
    assert_allclose(V.unpack(V.product(x, y)), (X @ Y + Y @ X) / 2, atol=1e-14)
    assert_allclose(x @ y, np.trace(X @ Y).real)
    with pytest.raises(ValueError, match="not symmetric"):
        Hermitian(2).pack([[1, 1j], [1j, 1]])


def test_quaternionic_is_the_matrix_algebra():
    V = Quaternionic(3)
    x, y = V.random(0), V.random(1)
    X, Y, Z = (
        sum(map(np.kron, V.unpack(z).transpose(2, 0, 1), UNITS)) for z in (x, y, V.product(x, y))
    )
    assert V.dim == 15
    assert_allclose(Z, (X @ Y + Y @ X) / 2, atol=1e-14)


def test_albert_contains_the_quaternion_matrices():
    V, W = Albert(), Quaternionic(3)
    x, y = W.random(0), W.random(1)
    a, b, c = (
        V.pack(np.pad(W.unpack(z), [(0, 0), (0, 0), (0, 4)])) for z in (x, y, W.product(x, y))
    )
    assert_allclose(V.product(a, b), c, atol=1e-14)
    assert_allclose(V.eigenvalues(a), W.eigenvalues(x), atol=1e-13)


@pytest.mark.parametrize("gap", [0, *10.0 ** -np.arange(1, 18)])
@pytest.mark.parametrize("third", [1, -1, 3])
def test_albert_frames_with_close_eigenvalues(gap, third):
    V, wanted = Product(*[Albert()] * 50), np.tile(sorted([1, 1 + gap, third - gap]), 50)
    rotated = V.spectral(V.random(0))[1].combine(wanted)
    for x in (rotated, V.spectral(V.identity())[1].combine(wanted)):
        values, frame = V.spectral(x)
        assert_allclose(values, wanted, rtol=0, atol=1e-13)
        assert_allclose(frame.combine(values), x, rtol=0, atol=1e-13)
        c = [frame.combine(np.tile(unit, 50)) for unit in np.eye(3)]
        for i, j in np.ndindex(3, 3):
            assert_allclose(V.product(c[i], c[j]), c[i] * (i == j), rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    "method",
    [
        Mehrotra(),
        DarvayRigo(theta="adaptive"),
        PotraLiu(3),
        IllesRigoTorok(),
        ChiYangChen(0.3),
        ElGhamiWang(),
    ],
    ids=lambda method: method.name,
)
def test_every_method_over_all_five_kinds(method):
    problem, (x, _) = gallery.random_monotone(ALL_FIVE, horizontal=True)
    result = solve(problem, method)
    assert_solves(problem, result)
    assert_allclose(result.x, x, atol=1e-4)


@pytest.mark.parametrize("n", [3, 8])
def test_state_discrimination_has_helstroms_value(n):
    V, W = Hermitian(n), Symmetric(2 * n)
    states = [x / V.trace(x) / 2 for x in map(V.random_interior, (0, 1))]
    helstrom = 0.5 + np.abs(np.linalg.eigvalsh(V.unpack(states[0] - states[1]))).sum() / 2
    embed = np.array(
        [
            W.pack(np.block([[X.real, -X.imag], [X.imag, X.real]]))
            for X in map(V.unpack, np.eye(V.dim))
        ]
    ).T
    # The least trace of a Y above both weighted states
    for cone, T in [(V, np.eye(V.dim)), (W, embed)]:
        A, b = -sparse.csr_array(np.vstack([T, T])), -np.concatenate([T @ x for x in states])
        result = solve(ConicProgram(V.identity(), A, b, Product(cone, cone)))
        assert result.objective == pytest.approx(helstrom, abs=1e-7)
