"""Bimatrix games: M = [[0, A], [B, 0]] with positive costs and q < 0.

Lemke's path ends at once on a ray there. With each player's strategy held to a simplex, and the
two values as further unknowns, the problem is copositive-plus and the path ends at an equilibrium.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from solvers.judges.complementarity import ComplementarityJudge
from solvers.problems import LCP
from solvers.route.attempt import Context
from solvers.route.pivoting import Tableau
from solvers.support.matrices import dense
from solvers.trace import Iterate


def game_pivots(context: Context[ComplementarityJudge]) -> Iterator[Iterate]:
    problem = context.judge.standard
    if not isinstance(problem, LCP) or not (problem.q < 0).all():
        return
    costs, n = dense(problem.M) / -problem.q[:, None], problem.q.size
    first = costs[0] == 0
    opposed = first[:, None] != first
    if first.all() or not ((costs > 0) == opposed).all() or costs[~opposed].any():
        return
    players = np.array([first, ~first], dtype=float)
    M = np.block([[costs / costs.max(), -players.T], [players, np.zeros((2, 2))]])
    tableau = Tableau(M, np.r_[np.zeros(n), -1.0, -1.0])
    for _ in range(200 * n):
        context.clock.check_time()
        if not tableau.pivot():
            break
    z = tableau.point()[0]
    x = z[:n] / (costs.max() * z[n:][::-1] @ players)  # each strategy over the other's value
    yield Iterate(x, np.maximum(problem.M @ x + problem.q, 0), x[:0], 0.0, "pivot", 0.0)
