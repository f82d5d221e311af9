"""`jordan verify` checks each kind of problem as it was posed."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from solvers import BoxLCP, ConicProgram, Friction, GlobalFriction, write
from solvers.cli import main

SLIDING = Friction(np.eye(3), [-2, 3, 0], 0.5)


def report_on(problem, folder, capsys, *options):
    write(problem, folder / "p.npz")
    assert main(["verify", str(folder / "p.npz"), "--json", *options]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("problem", "x", "error"),
    [
        (BoxLCP([[2]], [-6], 0, 1), [1], "cone"),
        (ConicProgram([1], [[-1], [1]], [-2, np.inf]), [2], "dual"),
        (SLIDING, [2, -1, 0], "law"),
        (GlobalFriction(np.eye(3), np.eye(3), [-2, 3, 0], [0, 0, 0], 0.5), [2, -1, 0], "law"),
    ],
)
def test_every_kind(problem, x, error, tmp_path, capsys):
    answers = report_on(problem, tmp_path, capsys)["answers"]
    assert len(answers) >= 2
    for answer in answers:
        assert answer["valid"] and error in answer["residuals"]
        assert_allclose(answer["x"], x, atol=1e-5)


def test_a_papers_method_gets_the_relaxation(tmp_path, capsys):
    answers = report_on(SLIDING, tmp_path, capsys, "--method", "potra-liu")["answers"]
    assert answers[0]["x"][0] == pytest.approx(2.8)  # (2, -3) projected on the friction cone
