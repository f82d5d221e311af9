import csv
import io
import json
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context

import numpy as np
import pytest

from solvers import (
    LCP,
    DarvayRigo,
    Iterate,
    Latex,
    Method,
    PotraLiu,
    compare,
    gallery,
    plots,
    solve,
    verify,
    write,
)
from solvers.cli import main

PROBLEMS = {"murty": gallery.murty(5), "none": LCP([[0]], [-1]), "flat": LCP([[0]], [0])}


@dataclass(frozen=True)
class Guess(Method):
    value: float

    def iterates(self, problem, run):
        x = np.full(problem.q.size, self.value)
        yield Iterate(x, problem.M @ x + problem.q, np.zeros(0), 0.0, "guess", 0.0)


@pytest.fixture(scope="module")
def table():
    return compare(PROBLEMS, [PotraLiu(1), PotraLiu(4), None, Guess(0)], tol=1e-6)


def test_each_entry_is_what_solve_gives(table):
    assert table.methods == ("potra-liu (order=1)", "potra-liu (order=4)", "auto", "Guess")
    alone, row = solve(PROBLEMS["murty"], PotraLiu(4), tol=1e-6), table.rows[1]
    assert (row.iterations, row.error) == (alone.iterations, max(alone.residuals.values()))
    assert table["none", "auto"].status == "infeasible" and table[2, 0].embedded
    assert [row.status for row in table.rows[3::4]] == ["stalled", "stalled", "solved"]
    assert len(repr(table).splitlines()) == 13 and len(table.to_dict()["seconds"]) == 12


def test_text_stays_text(tmp_path):
    table = compare({"=a_1 & <b>%": gallery.murty(2)}, {"x^{2}\\": "lemke"})
    [row] = csv.DictReader(io.StringIO(table.to_csv(tmp_path / "t.csv")))
    assert row["problem"] == "'=a_1 & <b>%" and (tmp_path / "t.csv").read_text() == table.to_csv()
    assert r"=a\_1 \& \textless{}b\textgreater{}\% & " in table.to_latex()
    assert r"{x\textasciicircum{}\{2\}\textbackslash{}}" in table.to_latex()
    assert "<b>" not in table._repr_html_()


def test_an_executor_and_a_refusal():
    problems = [gallery.murty(3), gallery.chi_problem(1)]
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        table = compare(problems, executor=pool)
    assert [row.decided for row in table.rows] == [True] * 5 + [False, False, False, True, False]
    assert "weight" in table[1, 0].message


def test_the_profile_counts_only_verdicts(table):
    pytest.importorskip("matplotlib")
    from matplotlib.figure import Figure

    lines = plots.performance_profile(table, Figure().subplots()).lines
    assert [line.get_ydata()[-1] for line in lines] == pytest.approx([2 / 3, 2 / 3, 1, 1 / 3])
    runs = [solve(gallery.murty(3), PotraLiu(order), trace=True) for order in (1, 2)]
    labels = [line.get_label() for line in plots.convergence(runs, Figure().subplots()).lines]
    assert labels == ["potra-liu (order=1)", "potra-liu (order=2)"]


def test_verify_labels_methods_and_keeps_their_primed_names():
    report = verify(LCP([[1]], [-2]), [Guess(2), Guess(1), PotraLiu(3, steps="inside")])
    assert report["Guess (value=2)"].valid and report["Guess"].valid
    assert report["potra-liu'"].solver == "potra-liu (order=3)"


@pytest.mark.parametrize(
    ("arguments", "error"),
    [(([], None), ValueError), (([3], None), TypeError), ((PROBLEMS, [PotraLiu]), TypeError)],
)
def test_refusals(arguments, error):
    with pytest.raises(error, match="problems|methods"):
        compare(*arguments)


def test_the_command_line(tmp_path, capsys, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    write(gallery.murty(4), "p.npz")
    words = "compare p.npz --method potra-liu --method potra-liu --set order=3 --json"
    assert main([*words.split(), "--output", "t.csv", "--output", "t.tex", "--plot", "t.png"]) == 0
    table = json.loads(capsys.readouterr().out)
    assert table["method"] == ["potra-liu (order=1)", "potra-liu (order=3)"]
    assert table["iterations"][1] == solve(gallery.murty(4), PotraLiu(3)).iterations
    assert len(list(tmp_path.glob("t.*"))) == 3
    assert main(["compare", "p.npz", "--max-iter", "1"]) == 1
    for words in [
        "--set order=3",
        "--method lemke --set order=3",
        "--method potra-liu --set beta=2",
    ]:
        assert main(["solve", "p.npz", *words.split()]) == 2


def test_factorisations_are_counted_from_the_start(either_loop):
    """One Newton step for each of a predictor and a corrector, and none for a pivot."""
    problem, _ = gallery.random_monotone(6)
    table = compare([problem], [DarvayRigo(theta=0.2), "el-ghami-wang", "lemke", None])
    two_steps, kernel, lemke, default = table.rows
    assert two_steps.factorisations == 2 * two_steps.iterations
    assert (kernel.factorisations, lemke.factorisations) == (kernel.iterations, 0)
    assert 0 < default.factorisations <= default.iterations + 2
    assert "factorisations" in repr(table)


def test_means_columns_and_latex_labels():
    family = partial(gallery.random_monotone, 5)
    labels = {Latex("$n_1$"): family, "$n_2$": gallery.murty(3)}
    table = compare(labels, {Latex(r"\beta"): PotraLiu()}, seeds=[3, 4], columns=["factorisations"])
    mean = np.mean([solve(family(seed)[0], PotraLiu()).factorisations for seed in (3, 4)])
    assert table.rows[0].factorisations == mean
    assert f"$n_1$ & {mean:.1f} \\" in (text := table.to_latex())
    assert r"\$n\_2\$ &" in text and r"\multicolumn{1}{c}{\beta}" in text and "seconds" not in text
    for options in ({"columns": ["speed"]}, {"columns": []}, {"seeds": 0}):
        with pytest.raises(ValueError, match=next(iter(options))):
            compare(PROBLEMS, **options)


def test_an_error_in_a_method_is_shown_as_one():
    class Broken(Method):
        def iterates(self, problem, run):
            raise NameError("name 'tua' is not defined")

    table = compare([gallery.murty(2)], [Broken()])
    assert table.rows[0].status == "error" and "tua" in repr(table)
    assert "NameError" in table.to_latex() and "stalled" not in table.to_latex()
