"""The plots draw the run's own numbers, and refuse what they cannot draw."""

import io
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jordan import Orthant, Product, SecondOrder, Symmetric
from solvers import (
    AET,
    LCP,
    SCHLCP,
    ConicProgram,
    DarvayRigo,
    IllesRigoTorok,
    check_theory,
    gallery,
    plots,
    solve,
)
from solvers.methods import METHODS

plt = pytest.importorskip("matplotlib.pyplot")

DEGENERATE = LCP(np.eye(2), [0, -1])
# Minimise t with t ≥ ‖(a, b)‖ and (a, b) = (3, 4); one orthant row is no constraint.
PROGRAM = ConicProgram(
    [1, 0, 0],
    np.vstack([np.eye(3)[1:], np.ones(3), -np.eye(3)]),
    [3, 4, np.inf, 0, 0, 0],
    Product(Orthant(1), SecondOrder(3)),
    equalities=2,
)
OF_A_RUN = [
    plots.convergence,
    plots.central_path,
    plots.cone_iterates,
    plots.eigenvalues,
    lambda result, ax=None: plots.bounds(result, "Lemma 5.9", ax),
]


@pytest.fixture(autouse=True)
def no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def traced(problem, method=None, **options):
    return solve(problem, method, trace=True, **options)


def lines(ax):
    ax.figure.canvas.draw()
    return {line.get_label(): line for line in ax.lines}


def band(ax, index):
    patch = ax.patches[index]
    heights = patch.get_patch_transform().transform(patch.get_path().vertices)[:, 1]
    return heights.min(), heights.max()


@pytest.mark.parametrize(
    ("problem", "method", "options"),
    [
        *((gallery.fathi(3), name, {"tol": 1e-2}) for name in METHODS),
        (PROGRAM, None, {}),
        (PROGRAM, "potra-liu", {}),
        (LCP([[0]], [-1]), None, {}),
        (LCP([[1]], [1]), "lemke", {}),
        (LCP([], []), None, {}),
        (DEGENERATE, "potra-liu", {"max_iter": 0}),
    ],
)
def test_convergence_draws_every_iterate(problem, method, options):
    result = traced(problem, method, **options)
    (line,) = lines(plots.convergence(result)).values()
    assert_allclose(line.get_xdata(), range(result.iterations + 1))
    assert_allclose(line.get_ydata(), [max(*s.residuals.values(), 1e-16) for s in result.trace])


def test_convergence_of_a_run_that_found_no_start():
    result = traced(SCHLCP([[0]], [[0]], [1]), "darvay-rigo")
    (line,) = lines(plots.convergence(result)).values()
    assert_allclose(line.get_ydata(), [max(result.residuals.values())])


def test_series_differ_without_colour_even_over_two_calls():
    result = traced(DEGENERATE, "potra-liu")
    ax = plots.convergence(result, plots.convergence([result] * 7))
    assert len({line.get_marker() for line in lines(ax).values()}) == 8


def test_labels_stay_text():
    labels = [r"$\nonsense{$", "from $5 to $6", "_private", 7]
    ax = plots.convergence(dict.fromkeys(labels, traced(DEGENERATE, "lemke")))
    with plt.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(picture := io.StringIO(), format="svg")
    for label in labels:
        assert f"{label}</text>" in picture.getvalue()


def test_central_path_joins_the_sub_steps():
    result = traced(DEGENERATE, DarvayRigo(theta="adaptive"), tol=1e-3)
    drawn = lines(plots.central_path(result))
    corrector, predictor = (
        drawn[k].get_xydata().reshape(-1, 3, 2) for k in ("corrector", "predictor")
    )
    products = np.array([state.x * state.s for state in result.trace])
    places = np.c_[products.mean(axis=1), products[:, 0] / products.mean(axis=1)]
    assert_allclose(corrector[:, 0], places[:-1])
    assert_allclose(corrector[:, 1], predictor[:, 0])
    assert_allclose(predictor[:, 1], places[1:])


def test_the_narrow_band_has_the_closed_form_width():
    # For φ = √t, δ = ‖e - v‖, whose least value over μ is √2 times the sine of v's angle to e.
    ax = plots.central_path(traced(DEGENERATE, DarvayRigo(phi="sqrt", tau=0.3), tol=0.1))
    edge = 2 * np.sin(np.pi / 4 - np.arcsin(0.3 / np.sqrt(2))) ** 2
    assert_allclose(band(ax, 1), [edge, 2 - edge], atol=1e-4)


def test_the_wide_band_is_the_runs_own_unless_given():
    result = traced(DEGENERATE, IllesRigoTorok(beta=0.5))
    assert_allclose(band(plots.central_path(result), 0), [0.25, 1.75])
    assert_allclose(band(plots.central_path(result, beta=0.4), 0), [0.4, 1.6])


@pytest.mark.parametrize("block", [0, 1])
def test_the_drawn_cone_keeps_eigenvalues(block):
    V = Product(Orthant(3), SecondOrder(3), Symmetric(2))
    result = traced(gallery.random_monotone(V)[0], "potra-liu")
    drawn = lines(plots.cone_iterates(result, block=block))
    for name, end in [("x", result.x), ("s", result.s)]:
        a, b, height = np.array(drawn[name].get_data_3d())[:, -1]
        expected = np.sort(V.eigenvalues(end)[3 + 2 * block :][:2])
        assert_allclose([height - np.hypot(a, b), height + np.hypot(a, b)], expected, atol=1e-12)


@pytest.mark.parametrize("method", [None, "potra-liu"])
def test_a_program_is_drawn_by_its_slack_and_dual(method):
    drawn = lines(plots.cone_iterates(traced(PROGRAM, method)))
    assert_allclose(np.array(drawn["s"].get_data_3d())[:, -1], [3, 4, 5], atol=1e-4)
    assert_allclose(np.array(drawn["y"].get_data_3d())[:, -1], [-0.6, -0.8, 1], atol=1e-4)


def test_eigenvalues_on_the_orthant():
    result = traced(gallery.fathi(3), DarvayRigo(theta="adaptive"), tol=1e-3)
    drawn = lines(plots.eigenvalues(result))
    steps = [result.trace[0], *(step for state in result.trace for step in state.steps)]
    expected = np.sort([np.sqrt(step.x * step.s / step.mu) for step in steps])
    assert_allclose(drawn["least"].get_xdata(), np.arange(len(steps)) / 2)
    assert_allclose([drawn[k].get_ydata() for k in ("least", "others", "greatest")], expected.T)


def test_bounds_mark_broken_hypotheses():
    result = traced(gallery.csizmadia(8), DarvayRigo(kappa=0), tol=1)
    checks, drawn = check_theory(result)["Lemma 5.1"], lines(plots.bounds(result, "Lemma 5.1"))
    assert_allclose(drawn["bound"].get_ydata(), [check.bound for check in checks])
    assert_allclose(drawn["observed"].get_ydata(), [check.observed for check in checks])
    broken = [check.iteration for check in checks if check.status != "holds"]
    assert drawn["broken hypothesis"].get_xdata().tolist() == broken
    with pytest.raises(ValueError, match="name must be one of .*Lemma 5.3"):
        plots.bounds(result, "Lemma 99")


def test_functions_are_drawn_on_their_domains():
    t, phi = lines(plots.aet_functions())["t − √t"].get_data()
    assert 0.25 < t[0] < 0.3
    assert_allclose(phi, t - np.sqrt(t))
    v, p = lines(plots.aet_functions("t-sqrt", direction=True))["t − √t"].get_data()
    assert 0.5 < v[0] < 0.55
    assert_allclose(p, 2 * (v - v**2) / (2 * v - 1), atol=1e-12)
    t, phi = lines(plots.aet_functions(AET(np.log, name="log")))["log"].get_data()
    assert_allclose(phi, np.log(t))
    t, psi = lines(plots.kernel_functions())["row 1"].get_data()
    assert_allclose(psi, (t**2 - 1) / 2 - np.log(t))


@pytest.mark.parametrize("plot", OF_A_RUN)
def test_a_plot_returns_the_given_axes_with_labels(plot):
    result = traced(gallery.random_monotone(SecondOrder(3))[0], "darvay-rigo", tol=0.1)
    ax = plt.figure().add_subplot(projection="3d" if plot is plots.cone_iterates else None)
    assert plot(result, ax) is ax
    assert ax.get_xlabel() and ax.get_ylabel() and ax.get_legend().get_texts()
    assert len(plt.get_fignums()) == 1


@pytest.mark.parametrize("plot", OF_A_RUN)
def test_a_plot_needs_a_traced_result(plot):
    with pytest.raises(ValueError, match="trace=True"):
        plot(solve(DEGENERATE))
    with pytest.raises(TypeError, match="what solve returns"):
        plot(DEGENERATE)
    assert plt.get_fignums() == []


def test_what_cannot_be_drawn_is_named():
    pivots, three = traced(DEGENERATE, "lemke"), traced(gallery.murty(3), "potra-liu")
    for draw, message in [
        (lambda: plots.central_path(three), "rank 2"),
        (lambda: plots.central_path(pivots), "no interior iterate"),
        (lambda: plots.central_path(pivots, beta=2), "beta"),
        (lambda: plots.eigenvalues(pivots), "no interior iterate"),
        (lambda: plots.cone_iterates(three), r"SecondOrder\(3\) or Symmetric\(2\)"),
        (lambda: plots.cone_iterates(traced(PROGRAM), block=1), "block must be below 1"),
        (lambda: plots.cone_iterates(traced(PROGRAM), plt.subplots()[1]), 'projection="3d"'),
        (lambda: plots.convergence([]), "results is empty"),
    ]:
        with pytest.raises(ValueError, match=message):
            draw()
    with pytest.raises(TypeError, match="ax must be Matplotlib axes"):
        plots.convergence(three, plt.figure())


def test_matplotlib_is_imported_on_use():
    code = "import sys; sys.modules['matplotlib'] = None\n"
    code += "from solvers import plots; print('imported'); plots.aet_functions()"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.stdout == "imported\n" and "'plot' extra" in run.stderr
