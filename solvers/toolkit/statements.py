"""A method's own rules and lemmas, for `check_theory`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple


class Statement(NamedTuple):
    """A rule or a lemma of your method at one iteration, in the form observed ≤ bound.

    `Method.statements` yields these, and `check_theory` tests them.

    Attributes
    ----------
    name : str
        Its name in the report, such as "Lemma 2".
    iteration : int
        The number of the main iteration.
    observed : float
        The value that the run shows.
    bound : float
        The most that is allowed. The test makes room for rounding.
    needs : dict of str to bool, optional
        The lemma's hypotheses in words, each with whether it is met. If the bound fails and one is
        not, the lemma does not apply, and that is no failure. A rule has none.
    quantity : str, default ""
        What was measured, in words.
    """

    name: str
    iteration: int
    observed: float
    bound: float
    needs: Mapping[str, bool] | None = None
    quantity: str = ""
