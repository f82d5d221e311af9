"""Semidefinite relaxations of graph problems."""

import numpy as np
from scipy import sparse

from jordan import Symmetric
from solvers import ConicProgram


def ring(n):
    return np.roll(np.eye(n), 1, 0) + np.roll(np.eye(n), -1, 0)


def max_cut(weights):
    """Minimise Σu with Diag(u) - L/4 semidefinite, for the graph's Laplacian L."""
    V, n = Symmetric(len(weights)), len(weights)
    A = sparse.csr_array((-np.ones(n), (np.flatnonzero(V.identity()), range(n))), (V.dim, n))
    return ConicProgram(np.ones(n), A, V.pack(weights - np.diag(weights.sum(1))) / 4, V)


def partition(weights, shares):
    """The least cut L·Y/4 with a unit diagonal and v'Yv = 0 for each row v of `shares`."""
    program = max_cut(-weights)
    faces = np.array([-program.cone.pack(np.outer(v, v)) for v in shares]).T
    c, A = np.r_[program.c, np.zeros(len(shares))], sparse.hstack([program.A, faces])
    return ConicProgram(c, A, program.b, program.cone, sense=-1)
