"""The methods, one in each file, and their names."""

from __future__ import annotations

from difflib import get_close_matches
from typing import Any

from solvers.methods.augmented_lagrangian import AugmentedLagrangian
from solvers.methods.chi_yang_chen import ChiYangChen
from solvers.methods.darvay_rigo import DarvayRigo
from solvers.methods.default import DefaultRoute
from solvers.methods.el_ghami_wang import ElGhamiWang
from solvers.methods.illes_rigo_torok import IllesRigoTorok
from solvers.methods.lemke import Lemke
from solvers.methods.mehrotra import Mehrotra
from solvers.methods.potra_liu import PotraLiu
from solvers.toolkit.method import Method

METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (
        DefaultRoute,
        Mehrotra,
        DarvayRigo,
        PotraLiu,
        IllesRigoTorok,
        ChiYangChen,
        ElGhamiWang,
        Lemke,
        AugmentedLagrangian,
    )
}


# Settings of the papers' methods that need few iterations on most problems
LONG_STEPS = (
    DarvayRigo(theta="adaptive"),
    PotraLiu(steps="inside"),
    IllesRigoTorok(),
    ChiYangChen(theta=0.2),
    ElGhamiWang(),
)
_DEFAULT = DefaultRoute()


def method_from(method: Any) -> Method:
    if method is None:
        return _DEFAULT
    if isinstance(method, Method):
        return method
    if isinstance(method, type) and issubclass(method, Method):
        raise TypeError(f"method must be an instance; write {method.__name__}()")
    if not isinstance(method, str):
        raise TypeError(f"method must be a method or its name, not {type(method).__name__}")
    if method not in METHODS:
        guess = "".join(
            f"did you mean {m!r}? " for m in get_close_matches(method.lower(), METHODS, 1)
        )
        raise ValueError(f"method {method!r} is unknown; {guess}the names are {', '.join(METHODS)}")
    return METHODS[method]()
