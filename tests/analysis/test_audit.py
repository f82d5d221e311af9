"""`verify` measures an answer as it was given. Each expected value is worked out by hand."""

import ast
from pathlib import Path

import numpy as np
import pytest
from numpy import inf
from spoilt import FAMILIES, checked, mistakes, result

from jordan import SecondOrder, Symmetric
from solvers import (
    LCP,
    SCHLCP,
    BoxLCP,
    ConicProgram,
    Friction,
    GlobalFriction,
    analysis,
    certify,
    verify,
)

NOISE = 0.7 - 0.2 - 0.5  # -6e-17


def validity(problem, *answers, **options):
    return [a.valid for a in checked(problem, dict(enumerate(answers)), **options).answers]


def infeasible(*ray):
    return result("infeasible", certificate=ray)


@pytest.mark.parametrize("first", range(len(FAMILIES)), ids=[f.__name__ for f in FAMILIES])
def test_every_spoilt_answer_is_refused_and_no_right_one(first):
    for seed in range(first, 12 * len(FAMILIES), len(FAMILIES)):
        found, spoilt = mistakes(seed)
        assert spoilt >= 10 and found == [], seed


@pytest.mark.parametrize(
    ("problem", "right", "wrong"),
    [
        (LCP([[4, 1], [1, 3]], [-2, 1]), ([0.5, 0], [0, 1.5]), ([0.5, 0], [-7, 1.5])),
        (
            LCP(np.eye(3), [0, -6, -8], SecondOrder(3)),
            ([5, 3, 4], [5, -3, -4]),
            ([0, 6, 8], [0, -6, -8]),
        ),
        (BoxLCP([[2]], [-6], -inf, inf), ([3], [0]), ([3], [50])),
        (BoxLCP([[2]], [-6], 0, 1), ([1], [-4]), ([3], [0])),
        (LCP([[1]], [1], weight=2), ([1], [2]), ([-2], [-1])),
        (LCP(1e-9 * np.eye(2), [-2e-9, 1e-9]), [2, 0], [2.1, 0]),
        (LCP(np.diag([1e-20, 1]), [-1e-20, -1]), [1, 1], [5, 1]),
        (LCP(np.diag([1e-12, 1]), [0, -1]), [0, 1], [0.1, 1]),
        (LCP(np.eye(2), [1e-170, -2e-170]), [0, 2e-170], [1e-170, 2e-170]),
        (LCP(np.eye(2), [1e170, -2e170]), [0, 2e170], [1e170, 2e170]),
        (LCP(np.eye(2), [-1e-7, 1e30]), [1e-7, 0], [0, 0]),
        (SCHLCP(-np.eye(2), np.eye(2), [-1e-7, 1e30]), ([1e-7, 0], [0, 1e30]), ([0, 0], [0, 1e30])),
        (
            GlobalFriction(np.eye(2), np.eye(2), [-2, 5], [0, 0], 1e12, dimension=2),
            ([2, -5], [0, 0], [0, 0]),
            ([0, 0], [-2, 5], [-2, 5]),
        ),
        (Friction(np.eye(3), [-1e-4, 1e3, 0], 0.5), [1e-4, -5e-5, 0], [1e-4, -5e-4, 0]),
    ],
)
def test_a_point_is_neither_projected_nor_excused_by_its_units(problem, right, wrong):
    assert validity(problem, right, wrong) == [True, False]


@pytest.mark.parametrize("dense_fit", [0, 100])
def test_a_missing_y_is_fitted(dense_fit, monkeypatch):
    monkeypatch.setattr("solvers.analysis.answers._DENSE_FIT", dense_fit)
    F = [[1e-20, 0], [1e-20, 1], [0, 1]]
    problem = SCHLCP([[1], [0], [0]], [[0], [0], [1]], [3, 4, 3], F=F)
    report = checked(problem, {"right": ([2], [0]), "wrong": ([1], [0])})
    assert report["right"].y == pytest.approx([1e20, 3])
    assert [answer.valid for answer in report.answers] == [True, False]


def test_the_report_holds_the_answer_as_given():
    answer = checked(LCP([[1]], [-2]), {"mine": ([2], [-9])})["mine"]
    assert (answer.s.tolist(), answer.valid, answer.exact) == ([-9], False, False)
    assert "cone" in answer.note


def test_labels_need_not_be_strings():
    report = verify(LCP([[1]], [-2]), {7: lambda _: [2], (1, "a"): lambda _: [3]})
    assert [report[label].valid for label in ("lemke", 7, (1, "a"))] == [True, True, False]
    assert "(1, 'a')" in str(report)


def test_solutions_are_compared_no_more_finely_than_the_data_fix_them():
    report = verify(LCP([[0.02, 0], [0, 3]], [0, 2]))
    assert report.agree and all(answer.valid for answer in report.answers)
    assert report.spread > 1e-5  # the papers' methods stop √ε from this degenerate solution


def test_noise_proves_nothing():
    problem = LCP([[0, 0], [0, 2]], [NOISE, -4])
    assert validity(problem, [0, 2], infeasible(1, 0)) == [True, False]
    meant = LCP([[0, 0], [0, 2]], [-1e-3, -4])
    assert validity(meant, [0, 2], infeasible(1, 0)) == [False, True]
    program = ConicProgram.from_qp(None, [1, 1], A=np.eye(2), b=[NOISE, 2], lb=0)
    point = [0, 2], [0, 0, 0, 2], [-1, -1, 0, 0]
    assert validity(program, point, infeasible(1, 0, 1, 0)) == [True, False]


@pytest.mark.parametrize("T", [0, 1.6e9, 1.6e12])
def test_the_origin_excuses_nothing(T):
    # min t₁ with t₀ ≥ T, t₁ ≥ t₀ + 30, and t₁ ≤ T + 90 or T + 20
    A = [[-1, 0], [1, -1], [0, 1]]
    roomy, tight = (ConicProgram([0, 1], A, [-T, -30, T + end]) for end in (90, 20))
    right, late, early = (
        ([T + start, T + end], [start, 0, 90 - end], [1, 1, 0])
        for start, end in [(0, 30), (4, 34), (0, 29)]
    )
    ray = infeasible(1, 1, 1)
    assert validity(roomy, right, late, early, ray) == [True, False, False, False]
    assert validity(tight, ([T, T + 30], [0, 0, 0], [1, 1, 0]), ray) == [False, True]
    crossed = ConicProgram([1], [[-1], [1]], [-T, T - 3])
    assert validity(crossed, ([T], [0, 0], [1, 0]), infeasible(1, 1)) == [False, True]
    chain = LCP([[1, 0], [-1, 1]], [-T, -30])
    assert validity(chain, [T, T + 30], [T, T + 29]) == [True, False]
    assert not certify(chain, [T, T - 900])


def test_a_ray_must_hold_to_rounding():
    nearly = LCP([[1, -1], [-1, 1 + 1e-11]], [-1, -2])  # positive definite, so solvable
    assert validity(nearly, infeasible(1, 1)) == [False]
    assert validity(LCP([[1, -1], [-1, 1]], [-1, -2]), infeasible(1, 1 + 1e-15)) == [True]


def test_a_ray_may_not_take_its_margin_from_its_own_error():
    fixed = ConicProgram([1], [[-1], [1]], [-1e12, 1e12])  # x = 1e12
    assert validity(fixed, infeasible(1 + 1e-13, 1)) == [False]
    # diag(0, 1) ⪰ 0 is feasible, and min z with diag(x, z) ⪰ 0 is 0.
    V, just_outside = Symmetric(2), [1, 0, -1e-14]
    constant = ConicProgram([0], np.zeros((3, 1)), [0, 0, 1], V)
    assert validity(constant, infeasible(*just_outside)) == [False]
    assert validity(LCP(np.zeros((3, 3)), [0, 0, 1], V), infeasible(*just_outside)) == [False]
    bounded = ConicProgram([0, 1], [[-1, 0], [0, 0], [0, -1]], [0, 0, 0], V)
    falling = result("unbounded", [0, 0], [0, 0, 0], [0, 0, 0], [1, -1e-14])
    assert validity(bounded, falling) == [False]


def test_rounding_in_a_matrix_block_spoils_no_ray():
    program = ConicProgram([0], [[0], [-1], [0]], [-1, 0, 1], Symmetric(2))  # S₁₁ = -1
    assert validity(program, infeasible(1, 1e-17, 0), infeasible(1, 1e-9, 1e-9)) == [True, False]


def test_no_tolerance_accepts_every_point():
    assert validity(LCP([[2, 1], [1, 2]], [-1, 3]), [1, 1], tol=10) == [False]


@pytest.mark.parametrize("name", ["answers", "audit", "equations", "measures", "noise", "rays"])
def test_the_audit_shares_no_code_with_the_judges(name):
    code = Path(analysis.__file__).with_name(f"{name}.py").read_text("utf-8")
    modules = [node.module for node in ast.walk(ast.parse(code)) if type(node) is ast.ImportFrom]
    layers = {module.split(".")[1] for module in modules if module.startswith("solvers.")}
    assert layers <= {"analysis", "problems", "result", "support"}
