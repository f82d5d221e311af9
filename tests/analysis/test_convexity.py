"""`certify` proves that a quadratic objective is convex, and names what it assumes."""

import numpy as np
import pytest
from spoilt import result

from solvers import LCP, ConicProgram, certify
from solvers.analysis.semidefinite import is_semidefinite


@pytest.mark.parametrize(("excess", "is_convex"), [(1e-6, False), (2.0**-51, False), (0, True)])
def test_a_saddle_is_not_optimal(excess, is_convex):
    program = ConicProgram([0, 0], None, None, P=[[1, 2 + excess], [2 + excess, 4]])
    proof = certify(program, result(x=[0, 0]))
    assert proof.certified == is_convex
    assert ("proved positive semidefinite" if is_convex else "saddle") in proof.message


@pytest.mark.parametrize("seed", range(6))
def test_the_inertia_of_a_congruent_matrix(seed):
    """By Sylvester's law. The entries are integers below 2⁵³, so they are exact."""
    rng, n = np.random.default_rng(seed), 8
    L = np.eye(n) + np.tril(rng.integers(-3, 4, (n, n)), -1)
    units = 2.0 ** rng.integers(-100, 100, n)
    for last, expected in [(2**30, True), (1, True), (0, True), (-1, False)]:
        P = L * np.r_[np.full(n - 1, 2.0**40), last] @ L.T
        assert is_semidefinite(P * units * units[:, None]) is expected


def test_the_message_names_what_was_assumed():
    program = ConicProgram([1], [[-1], [1], [1]], [0, np.inf, 1e25])
    message = certify(program, ([0], [0, np.inf, 1e25], [1, 0, 0])).message
    assert "+inf are no constraints" in message and "constraints as written" in message


def test_a_guess_is_called_one_and_must_be_near():
    problem = LCP([[4]], [-1])
    assert "guess" not in certify(problem, [0.25]).message
    assert (proof := certify(problem, [0.251])).x == [0.25] and "guess" in proof.message
    assert not certify(problem, [0.5])
    assert not certify(problem, result(x=[0.251], s=[0.004]))
