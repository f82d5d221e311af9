"""`check_theory` reports a method whose code departs from its paper."""

from dataclasses import replace

import pytest
from algebras import MIXED

from solvers import (
    LCP,
    ChiYangChen,
    DarvayRigo,
    ElGhamiWang,
    IllesRigoTorok,
    PotraLiu,
    check_theory,
    gallery,
    solve,
)
from solvers.methods import (
    LONG_STEPS,
    chi_yang_chen,
    darvay_rigo,
    el_ghami_wang,
    illes_rigo_torok,
    potra_liu,
)
from solvers.toolkit import (
    AET,
    Direction,
    FeasiblePath,
    Kernel,
    PaperMethod,
    Point,
    WideSearch,
    inside_step,
)

BOLD = ElGhamiWang(theta=0.3, tau=1, step="theorem")


def result_times(factor):
    return lambda right: lambda *arguments: factor * right(*arguments)


def predictor_times(factor):
    def fault(right):
        def direction(path, p):
            return right(path, factor * p if (p < 0).all() else p)

        return direction

    return fault


def corrector_halved(right):
    return lambda path, p: right(path, p if (p < 0).all() else p / 2)


def cubed(right):
    return lambda method, beta: right(method, beta) ** 3


def longer_theta(right):
    return lambda *arguments: (right(*arguments)[0], 1.1 * right(*arguments)[1])


def search_times(factor):
    def fault(right):
        def along(*arguments):
            search = right(*arguments)
            search.first_exit = result_times(factor)(search.first_exit)
            return search

        return along

    return fault


def step_times(factor):
    def fault(right):
        def step(nt, z, d, level):
            theta = factor * right(nt, z, d, level)[1]
            return d.step(z, theta), theta

        return step

    return fault


def first_kappa(value):
    return PaperMethod, "first_kappa", lambda _: lambda method, guess: value


def spoilt_start(change):
    return FeasiblePath, "start", lambda right: lambda *a, **k: change(a[0], right(*a, **k))


def off_centre(path, z):
    products = z.x * z.s
    products[0] /= 1e3
    return path.centre(products, z)


shorter_search = search_times(0.9)
FAULTS = {
    "darvay-rigo: a longer θ": (DarvayRigo(), DarvayRigo, "parameters", longer_theta),
    "darvay-rigo: half a corrector": (DarvayRigo(), FeasiblePath, "direction", corrector_halved),
    "darvay-rigo: another φ": (DarvayRigo(), AET, "p_v", lambda _: lambda phi, v: 1 / v - v),
    "darvay-rigo: a short predictor": (
        DarvayRigo(),
        FeasiblePath,
        "direction",
        predictor_times(0.99),
    ),
    "darvay-rigo: a short adaptive θ": (LONG_STEPS[0], darvay_rigo, "crossing", result_times(0.2)),
    "potra-liu: a short step inside": (LONG_STEPS[1], WideSearch, "along", shorter_search),
    "el-ghami: a timid search": (ElGhamiWang(), el_ghami_wang, "golden_section", result_times(0.5)),
    "potra-liu: β³ for β": (PotraLiu(), PotraLiu, "level", cubed),
    "potra-liu: three times γ": (PotraLiu(), PotraLiu, "gamma", result_times(3)),
    "potra-liu: a short step": (PotraLiu(), WideSearch, "along", shorter_search),
    "potra-liu: no minimiser": (PotraLiu(), potra_liu, "least_gap_step", lambda _: inside_step),
    "potra-liu: a wrong curve": (
        PotraLiu(3),
        Direction,
        "times",
        lambda f: lambda d, w: f(d, 0.9 * w),
    ),
    "illes: β for β²": (IllesRigoTorok(), IllesRigoTorok, "level", lambda _: lambda m, beta: beta),
    "illes: -xs for -2xs": (IllesRigoTorok(), FeasiblePath, "direction", predictor_times(0.5)),
    "illes: half a corrector": (IllesRigoTorok(), FeasiblePath, "direction", corrector_halved),
    "illes: a short step": (IllesRigoTorok(), WideSearch, "along", shorter_search),
    "chi: a reversed predictor": (ChiYangChen(), FeasiblePath, "direction", predictor_times(-1)),
    "chi: half a corrector": (ChiYangChen(0.2), FeasiblePath, "direction", corrector_halved),
    "chi: a wrong θ": (ChiYangChen(), chi_yang_chen, "sqrt", result_times(2)),
    "el-ghami: (37) over 5": (BOLD, el_ghami_wang, "default_step", result_times(1 / 5)),
    "el-ghami: a wrong ψ'": (ElGhamiWang(), Kernel, "slope", result_times(1.05)),
    "darvay-rigo: κ = 2 at first": (DarvayRigo(), *first_kappa(2.0)),
    "potra-liu: κ = 0 at first": (PotraLiu(), *first_kappa(0.0)),
    "chi: κ = 1 at first": (ChiYangChen(0.2), *first_kappa(1.0)),
    "el-ghami: another κ than the user's": (ElGhamiWang(kappa=1), *first_kappa(0.5)),
    "darvay-rigo: μ⁰ 3% off": (DarvayRigo(), FeasiblePath, "mu", result_times(1.03)),
    "el-ghami: μ⁰ 3% off": (ElGhamiWang(), FeasiblePath, "mu", result_times(1.03)),
    "potra-liu: a start outside": (PotraLiu(), *spoilt_start(off_centre)),
    "illes: an infeasible start": (
        IllesRigoTorok(),
        *spoilt_start(lambda _, z: Point(z.x, 1.01 * z.s, z.y)),
    ),
    "potra-liu: κ falls": (PotraLiu(), PaperMethod, "halved", result_times(0.5)),
    "potra-liu: 0.995 of a predictor": (PotraLiu(), WideSearch, "along", search_times(0.995)),
    "illes: half a step": (IllesRigoTorok(), illes_rigo_torok, "inside_step", step_times(0.5)),
    "potra-liu: 0.9 of a step inside": (LONG_STEPS[1], potra_liu, "inside_step", step_times(0.9)),
    "potra-liu: no corrector": (
        LONG_STEPS[1],
        PotraLiu,
        "skips_corrector",
        lambda _: lambda method, inside: True,
    ),
    "el-ghami: a wrong θ": (BOLD, ElGhamiWang, "parameters", longer_theta),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_reported(fault, monkeypatch):
    method, owner, name, spoilt = FAULTS[fault]
    plain, _ = gallery.random_monotone(8)
    problem = LCP(plain.M, plain.q, weight=0.5 if isinstance(method, ChiYangChen) else None)

    def report():
        return check_theory(solve(problem, method, trace=True, max_iter=3 if method is BOLD else 4))

    assert report().ok
    monkeypatch.setattr(owner, name, spoilt(getattr(owner, name)))
    assert not report().conclusions_hold


@pytest.mark.parametrize(
    ("method", "names"),
    [
        (DarvayRigo(), ["Lemma 5.2", "Lemma 5.8"]),
        (PotraLiu(), ["Lemma 3.1", "Lemma 3.2"]),
        (PotraLiu(3), ["Lemma 4.1"]),
        (IllesRigoTorok(steps="exact"), ["Lemma 4.5"]),
        (ChiYangChen(), [*(f"Lemma 3.{k}" for k in (1, 2, 3, 4, 6, 7, 8, 9)), "Corollary 3.5"]),
        (BOLD, ["(39)", "Lemma 21"]),
    ],
)
def test_the_lemmas_are_checked_and_hold(method, names):
    plain, _ = gallery.random_monotone(14)
    problem = LCP(plain.M, plain.q, weight=0.5 if isinstance(method, ChiYangChen) else None)
    report = check_theory(solve(problem, method, trace=True, max_iter=8))
    assert report.ok and set(names) <= set(report.names) and "cannot show" in repr(report)


@pytest.mark.parametrize("factor", [50, 1e-5])
@pytest.mark.parametrize("method", [DarvayRigo(), ChiYangChen(0.2), PotraLiu(), ElGhamiWang()])
def test_a_run_that_stops_too_soon_or_too_late_is_reported(method, factor):
    problem, e = gallery.random_handicapped(6, 0.1, centred=True)
    result = solve(problem, method, tol=factor * 1e-4, start=e, trace=True)
    assert check_theory(result).ok
    report = check_theory(replace(result, tol=1e-4))
    assert "broken conclusion" in [check.status for check in report["stopping rule"]]


VARIANTS = [
    *LONG_STEPS,
    DarvayRigo(theta=0.2),
    DarvayRigo(theta="adaptive", phi="sqrt", kappa="adaptive"),
    PotraLiu(),
    PotraLiu(3, kappa="adaptive"),
    IllesRigoTorok(steps="exact"),
    IllesRigoTorok("t-sqrt"),
    ChiYangChen(0.5),
    ChiYangChen(0.2, phi="sqrt"),
    ChiYangChen(0.1, phi="t-sqrt"),
]


@pytest.mark.parametrize("cone", [12, MIXED], ids=["orthant", "mixed"])
@pytest.mark.parametrize("method", VARIANTS, ids=repr)
def test_no_alarm_on_a_correct_run(method, cone):
    for problem, _ in gallery.random_monotone(cone, 1), gallery.random_handicapped(cone, 2):
        result = solve(problem, method, tol=1e-5, trace=True)
        assert result.success
        assert (report := check_theory(result)).ok, report


def test_a_variant_is_told_which_lemmas_do_not_apply():
    problem, _ = gallery.random_monotone(30)
    report = check_theory(solve(problem, ChiYangChen(0.2), trace=True))
    assert report.ok and "Theorem 3.11's θ" in report.not_applicable["Lemma 3.9"]
    assert "does not apply" in repr(report)
