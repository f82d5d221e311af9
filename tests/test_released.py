"""Programs and pickles from a release keep working. tests/released.py made the samples there."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
import released
from numpy.testing import assert_allclose

from solvers import check_theory, solve

SAMPLES = Path(__file__).parent / "samples" / "34eedc3"


@pytest.fixture(scope="module")
def stored():
    return pickle.loads((SAMPLES / "objects.pickle").read_bytes())


def test_every_name_keeps_its_parameters():
    pytest.importorskip("cvxpy")
    now, then = released.interface(), json.loads((SAMPLES / "interface.json").read_text())
    assert then.keys() - now.keys() == set()
    for name, old in then.items():
        added = [parameter for parameter in now[name] if parameter not in old]
        assert [parameter for parameter in now[name] if parameter in old] == old, name
        assert not any(parameter.endswith("required") for parameter in added), name
        positional = [parameter for parameter in old if "POSITIONAL" in parameter]
        assert now[name][: len(positional)] == positional, name


def test_pickles_load_before_anything_is_imported():
    code = f"import pickle; pickle.load(open({str(SAMPLES / 'objects.pickle')!r}, 'rb'))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("name", "x"), [("lcp", [1, 0.5, -0.5]), ("horizontal", [2]), ("program", [2])]
)
def test_stored_problems_and_results(stored, name, x):
    problem, result = stored["problems"][name], stored["results"][name]
    for found in (result, solve(problem), solve(result.problem, result.method, start=result)):
        assert found.success and "solved" in repr(found)
        assert_allclose(found.x, x, atol=1e-6)
    assert len(result.trace) == result.iterations + 1 and result.trace.to_csv()


def test_stored_methods_take_the_same_steps(stored):
    for run in stored["runs"][:-1]:
        again = solve(run.problem, run.method, start=run.trace[0], trace=True, max_iter=2)
        assert_allclose(again.trace[2].x, run.trace[2].x, rtol=1e-6)
        assert check_theory(run).conclusions_hold


def test_stored_reports(stored):
    theory, verification = stored["reports"]
    assert "Lemma" in repr(theory) and verification.agree and "agree" in repr(verification)
    assert verification.to_dict()["answers"][0]["valid"]
    assert stored["bound"].lower_bound == pytest.approx(0.75, abs=1e-3)
    assert stored["results"]["infeasible"].certificate == [1]
    assert [cone.rank for cone in stored["cones"]] == [2, 2, 2, 3]
