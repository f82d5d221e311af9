"""The solver's units for a boxed LCP."""

from __future__ import annotations

import numpy as np

from solvers.prepare.equilibration import Equilibration, Units
from solvers.problems import LCP, unchecked
from solvers.problems.box import BoxLCP
from solvers.structure.shifted_box import ShiftedBox
from solvers.support.matrices import or_one


def box_in_units(shifted: ShiftedBox, units: Units) -> BoxLCP:
    problem = units.problem(shifted.problem)
    assert isinstance(problem, LCP)
    bounds = {"lower": shifted.lower / units.x, "upper": shifted.upper / units.x}
    return unchecked(BoxLCP, M=problem.M, q=problem.q, **bounds)


def box_units(shifted: ShiftedBox) -> Units:
    """Each subproblem has size 1 by how far q pushes an x, before a bound stops it."""
    q, labels = shifted.problem.q, shifted.structure.subproblems.rows
    d = Equilibration(shifted.structure).symmetric.x
    room = np.where(q > 0, -shifted.lower, shifted.upper)
    size = labels.max(np.minimum(abs(q) * d, room / d))
    size = labels.spread(np.ldexp(1.0, np.frexp(or_one(size))[1] - 1))
    return Units(d / size, d * size, size / d, q[:0])
