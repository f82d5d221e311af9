"""`check_theory` reports a method whose code departs from its paper."""

import pytest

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
from solvers.methods import LONG_STEPS, chi_yang_chen, darvay_rigo, el_ghami_wang, potra_liu
from solvers.toolkit import AET, Direction, FeasiblePath, Kernel, WideSearch, inside_step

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


def shorter_search(right):
    def along(*arguments):
        search = right(*arguments)
        search.first_exit = result_times(0.9)(search.first_exit)
        return search

    return along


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
    "el-ghami: a wrong θ": (BOLD, ElGhamiWang, "parameters", longer_theta),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_reported(fault, monkeypatch):
    method, owner, name, spoilt = FAULTS[fault]
    plain, _ = gallery.random_monotone(8)
    problem = LCP(plain.M, plain.q, weight=0.5 if isinstance(method, ChiYangChen) else None)

    def report():
        return check_theory(solve(problem, method, trace=True, max_iter=3 if method is BOLD else 4))

    assert report().conclusions_hold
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
