"""Programs and pickles from each release keep working. tests/released.py made the samples there."""

import json
import pickle
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest
import released
from numpy.testing import assert_allclose

from solvers import check_theory, solve

SAMPLES = Path(__file__).parent / "samples"
RELEASES = ["34eedc3", "63546c9"]
since_63546c9 = pytest.mark.parametrize("samples", RELEASES[1:], indirect=True)


@pytest.fixture(params=RELEASES)
def samples(request):
    return SAMPLES / request.param


@pytest.fixture
def stored(samples):
    return pickle.loads((samples / "objects.pickle").read_bytes())


def test_every_name_keeps_its_parameters(samples):
    pytest.importorskip("cvxpy")
    now, then = released.interface(), json.loads((samples / "interface.json").read_text())
    assert then.keys() - now.keys() == set()
    for name, old in then.items():
        added = [parameter for parameter in now[name] if parameter not in old]
        assert [parameter for parameter in now[name] if parameter in old] == old, name
        assert not any(parameter.endswith("required") for parameter in added), name
        positional = [parameter for parameter in old if "POSITIONAL" in parameter]
        assert now[name][: len(positional)] == positional, name


def test_pickles_load_before_anything_is_imported(samples):
    code = f"import pickle; pickle.load(open({str(samples / 'objects.pickle')!r}, 'rb'))"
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


@since_63546c9
@pytest.mark.parametrize(
    ("name", "x"),
    [("box", [1, -2]), ("friction", [1, -0.5]), ("global", [2, -1]), ("named", [2]), ("qp", [2])],
)
def test_stored_boxes_contacts_and_named_programs(stored, name, x):
    test_stored_problems_and_results(stored, name, x)


@since_63546c9
def test_stored_names_and_contacts(stored):
    for results in (stored["results"], {k: solve(p) for k, p in stored["problems"].items()}):
        assert results["named"].variables["amount"] == pytest.approx(2)
        assert abs(results["named"].duals["demand"]) == pytest.approx(3)
        assert results["qp"].duals["z"] == pytest.approx([3])
        assert list(results["friction"].contacts) == list(results["global"].contacts) == ["slide"]


@since_63546c9
def test_stored_stacks_comparisons_and_certifications(stored):
    stack, table, (point, ray) = stored["stack"], stored["comparison"], stored["certifications"]
    assert list(stack.success) == [True, False] and stack.x[0] == pytest.approx([2])
    assert stack.stragglers[1].certificate == [1] and repr(stack)
    assert [row.status for row in table.rows] == ["solved", "solved"]
    assert table["tiny", "lemke"].x == pytest.approx([2])
    assert all("lemke" in text for text in (repr(table), table.to_csv(), table.to_latex()))
    assert point.certified and point.x == [Fraction(1, 3)] and repr(point)
    assert ray.certified and ray.ray[0] > 0


@since_63546c9
def test_stored_toolkit_objects(stored):
    tools = stored["toolkit"]
    moved = tools["direction"].step(tools["point"], 0.5)
    assert_allclose([moved.x, moved.s], [[1.5], [1.5]])
    assert (tools["iterate"].mu, tools["iterate"].kind) == (2, "start")
    assert (str(tools["halt"]), tools["halt"].status) == ("no step", "inaccurate")
    assert tools["aet"].phi(4.0) == 2 and tools["kernel"].psi(1.0) == 0
