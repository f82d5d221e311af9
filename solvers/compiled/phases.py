"""The phases of the core's loop.

From SOLVED on, the run has ended. An UNDECIDED one leaves its best point.
"""

NEWTON, PIVOTS, INTERIOR, SOLVED, INFEASIBLE, UNDECIDED = range(6)
