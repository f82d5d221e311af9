"""Problems with one large matrix block, whose answers are known."""

from itertools import combinations
from math import comb

import numpy as np
from scipy import optimize, sparse

from jordan import Hermitian, Symmetric
from solvers import SCHLCP, ConicProgram


def planted_correlation(n, spread=1.0, seed=0):
    """A table G, weights H and the correlation matrix X that minimises Σ H∘(X - G)².

    X has rank n/2, S is semidefinite with XS = 0, and H∘(X - G) = S + Diag(y).
    """
    rng = np.random.default_rng(seed)
    B = rng.standard_normal((n, n // 2))
    B /= np.linalg.norm(B, axis=1, keepdims=True)
    N = np.linalg.svd(B)[0][:, n // 2 :]
    H = np.triu(spread ** rng.uniform(-1, 1, (n, n)))
    H, X = H + np.triu(H, 1).T, B @ B.T
    S = N * rng.uniform(0.1, 0.5, N.shape[1]) @ N.T
    return X - (S - np.diag(S.diagonal())) / H, H, X


def _correlation_data(G, H):
    V, (i, j) = Symmetric(len(G)), np.triu_indices(len(G))
    E = sparse.eye_array(V.dim, format="csr")[np.flatnonzero(i == j)]
    return V, sparse.diags_array(H[i, j]), E, H[i, j] * V.pack(G)


def correlation_program(G, H):
    (V, W, E, g), n = _correlation_data(G, H), len(G)
    A, b = sparse.vstack([E, -sparse.eye_array(V.dim)]), np.r_[np.ones(n), np.zeros(V.dim)]
    return ConicProgram(-g, A, b, V, equalities=n, P=W)


def correlation_schlcp(G, H):
    (V, W, E, g), n = _correlation_data(G, H), len(G)
    R, F = -sparse.eye_array(V.dim + n, V.dim), sparse.vstack([-E.T, sparse.csr_array((n, n))])
    return SCHLCP(sparse.vstack([W, E]), R, np.r_[g, np.ones(n)], V, F=F)


def hamming(bits, distances):
    """Lovász's theta, of the graph that joins words at these distances; and its value.

    The graph's symmetry turns theta into a linear program, in Krawtchouk's polynomials.
    """
    V, (i, j) = Symmetric(2**bits), np.triu_indices(2**bits)
    ones = np.array([word.bit_count() for word in range(2**bits)])
    edges = sparse.eye_array(V.dim, format="csr")[np.flatnonzero(np.isin(ones[i ^ j], distances))]
    A = sparse.vstack([sparse.csr_array(V.identity()[None]), edges]).T
    program = ConicProgram(np.eye(1, A.shape[1])[0], -A, -V.pack(np.ones((V.rank,) * 2)), V)
    apart, degrees = [d for d in range(1, bits + 1) if d not in distances], range(bits + 1)
    K = [
        [sum((-1) ** t * comb(d, t) * comb(bits - d, k - t) for t in range(k + 1)) for d in apart]
        for k in degrees
    ]
    sizes = [comb(bits, k) for k in degrees]
    return program, 1 - optimize.linprog(
        -np.ones(len(apart)), -np.array(K), sizes, bounds=(None, None)
    ).fun


def symmetric_state(qubits, marginal):
    """A state that no swap of two qubits changes, whose first two qubits have this marginal."""
    order = 2**qubits
    V, pair = Hermitian(order), Hermitian(4)
    labels, identity = V.unpack(np.arange(1.0, V.dim + 1)), sparse.eye_array(V.dim, format="csr")
    rows = []
    for a, b in combinations(range(qubits), 2):
        swap = np.arange(order).reshape([2] * qubits).swapaxes(a, b).ravel()
        moved = np.rint(V.pack(labels[np.ix_(swap, swap)])).astype(int)
        rows.append(identity - sparse.diags_array(1.0 * np.sign(moved)) @ identity[abs(moved) - 1])
    traces = [V.pack(np.kron(pair.unpack(unit), np.eye(order // 4))) for unit in np.eye(pair.dim)]
    A = sparse.vstack([*rows, sparse.csr_array(np.array(traces)), -identity])
    b = np.r_[np.zeros(len(rows) * V.dim), pair.pack(marginal), np.zeros(V.dim)]
    return ConicProgram(np.zeros(V.dim), A, b, V, equalities=b.size - V.dim)
