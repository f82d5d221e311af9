"""The text files of Siconos's numerics: LCPs of several kinds, relays, and frictional contact.

A file is a stream of numbers that does not name its kind. The sizes at its head tell.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from jordan import Product
from solvers.formats.domains import factors_of
from solvers.formats.native import AnyProblem
from solvers.formats.siconos_numbers import SPARSE, Numbers
from solvers.formats.stored import within
from solvers.problems import LCP, changed
from solvers.problems.box import BoxLCP
from solvers.problems.friction import Friction, GlobalFriction
from solvers.support.matrices import scaled

KINDS = "LCPs, mixed and cone LCPs, relays, and local and global friction"
_HEAD = re.compile(r"\s*+" + r"(\d{1,15}+) *+\n\s*+" * 4 + r"(\d[\d ]*+)$", re.M)
_BY_PARTS = re.compile(r"\s*+0 *+\n\s*+1 *+\n(\s*+\d++ *+\n){2}")  # a mixed LCP's other head
_SCALED = "the file's variable is Dx, where D is diag(1, tau, ..., tau) for each cone"

_Noted = tuple[AnyProblem, str]


def _lcp_or_relay(numbers: Numbers) -> _Noted:
    [n] = numbers.counts(1, "the size")
    M, q = numbers.matrix("M", (n, n)), numbers.take(n, "q")
    if numbers.is_at_end():
        return LCP(M, q), numbers.end("an LCP", further=2 * n)
    lower, upper = numbers.take(2 * n, "the bounds of a relay", finite=False).reshape(2, n)
    return BoxLCP(M, q, lower, upper), numbers.end("a relay")


def _mixed(numbers: Numbers) -> _Noted:
    """What follows the problem is another copy of it, or a solution."""
    is_whole, _, n, m = numbers.counts(4, "the sizes")
    if not is_whole:
        shapes = {"A": (n, n), "B": (m, m), "C": (n, m), "D": (m, n)}
        A, B, C, D = (numbers.take(math.prod(s), name).reshape(s) for name, s in shapes.items())
        q, lower = numbers.take(n + m, "a and b"), np.repeat([-np.inf, 0], [n, m])
        return BoxLCP(np.block([[A, C], [D, B]]), q, lower), numbers.rest()
    ends = numbers.counts(1, "the blocks of rows")
    while ends[-1] < n + m:
        ends += numbers.counts(1, "the blocks of rows")
    is_pair = numbers.indices(len(ends) - 1, "the kinds of the blocks", 2)
    if (M := numbers.matrix("M", (None, n + m))).shape[0] != n + m:
        raise numbers.error("a mixed LCP with a rectangular matrix is not supported")
    lower = np.repeat(np.where(is_pair, 0, -np.inf), np.diff(ends))
    return BoxLCP(M, numbers.take(n + m, "q"), lower), numbers.rest()


def _cone_lcp(numbers: Numbers) -> _Noted:
    """Each cone is ‖u‖ ≤ τt, and Mr + q lies in the dual cones."""
    n, count = numbers.counts(2, "the sizes")
    M, q = numbers.matrix("M", (n, n)), numbers.take(n, "q")
    start = numbers.position
    ends = numbers.take(min(count + 1, numbers.left), "the cones of a cone LCP")
    sizes = np.diff(ends)
    if sizes.size < count or ends[0] or ends[-1] != n or not within(sizes - 1, n):
        numbers.position = start  # another kind's error is then as likely the right one
        raise numbers.error(f"the cones of a cone LCP must divide 0 to {n} among them", start)
    if ((tau := numbers.take(count, "the coefficients of a cone LCP")) < 0).any():
        raise numbers.error("a cone LCP has a negative coefficient tau")
    D = np.repeat(tau, sizes.astype(int))
    D[ends[:-1].astype(int)] = 1
    cone = Product(*factors_of(("Q", int(size)) for size in sizes))
    notes = [_SCALED if (D != 1).any() else "", numbers.end("a cone LCP")]
    return LCP(scaled(M, D, D), D * q, cone), "; ".join(filter(None, notes))


def _plasticity(numbers: Numbers) -> _Noted:
    dimension, cones, _ = numbers.counts(3, "the sizes and the model")
    numbers.matrix("M", (dimension * cones,) * 2)
    raise numbers.error("this is a plasticity problem, which is not supported", 2)


def _friction(numbers: Numbers) -> _Noted:
    dimension, contacts = numbers.counts(2, "the sizes")
    if dimension > 3:
        with suppress(ValueError):  # of two kinds' errors, the one that read further is given
            numbers.take(numbers.matrix("M", (None, None)).shape[0], "q")
        raise numbers.error("rolling friction is not supported", 0)
    M, n = numbers.matrix("the first matrix", (None, None)), dimension * contacts
    start = numbers.position
    has_second = numbers.left > 3 and numbers.take(3, "q")[1:].tolist() == [M.shape[0], n]
    numbers.position = start
    if M.shape[0] == n and not (has_second and numbers.left > n + 2 * contacts):
        q, mu = numbers.take(n, "q"), numbers.take(contacts, "mu")
        note = _end_of_contacts(numbers, contacts)
        return Friction(M, q, mu, dimension=dimension), note
    H = numbers.matrix("H", (M.shape[0], n))
    f, w, mu = numbers.take(M.shape[0], "f"), numbers.take(n, "w"), numbers.take(contacts, "mu")
    note = _end_of_contacts(numbers, contacts)
    return GlobalFriction(M, H, f, w, mu, dimension=dimension), note


def _end_of_contacts(numbers: Numbers, contacts: int) -> str:
    if numbers.left >= contacts and not numbers.is_at_end():
        raise numbers.error(
            "more numbers follow than a frictional contact problem has; plasticity, rolling "
            "friction and cohesion have further coefficients, and are not supported",
            numbers.position,
        )
    return numbers.end("a frictional contact problem", further=contacts)


def _kinds(text: str) -> list[Callable[[Numbers], _Noted]]:
    """Those that the head allows. Its first four numbers stand on lines of their own."""
    if _BY_PARTS.match(text):
        return [_mixed]
    if (head := _HEAD.match(text)) is None:
        return []
    a, b, c, d = map(int, head.groups()[:4])
    fifth = [float(word) for word in head[5].split()]
    are_ends = fifth[0] == 0 and fifth[-1] == c + d and fifth == sorted(fifth)
    fits = {
        _lcp_or_relay: b <= SPARSE and a == c == d and len(fifth) <= 2,
        _friction: a in (2, 3, 5) and c <= SPARSE and fifth == [d],
        _cone_lcp: 0 < b <= a == d and c <= SPARSE and fifth == [d],
        _plasticity: a > 1 and b > 0 and d <= SPARSE and fifth == [a * b],
        _mixed: a == 1 and b <= 1 and are_ends,
    }
    return [kind for kind, does_fit in fits.items() if does_fit]


def seems_siconos(text: str) -> bool:
    """Whether it starts with five lines of one count each, as SDPA's files hardly do."""
    head = _HEAD.match(text)
    return head is not None and len(head[5].split()) == 1


def read_siconos(text: str) -> AnyProblem | None:
    """None if the head is not one of Siconos's."""
    if not (kinds := _kinds(text)):
        return None
    numbers, errors = Numbers(text), []
    for kind in kinds:
        numbers.position = 0
        try:
            problem, note = kind(numbers)
        except ValueError as error:
            errors.append((numbers.position, error))
        else:
            return changed(problem, note=note) if note else problem
    raise ValueError(f"as a file of Siconos, {max(errors, key=lambda pair: pair[0])[1]}")
