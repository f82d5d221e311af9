"""`certify`: an answer over the orthant, made exact."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from jordan.arrays import Array, largest
from solvers.analysis.active_sets import ActiveSets, NoProof, exact_ray
from solvers.analysis.answers import VERDICTS, Claim, claim_from
from solvers.analysis.audit import Audit, Finding
from solvers.analysis.equations import NO_BOUND
from solvers.analysis.rational import Rationals, floats, fractions, image
from solvers.analysis.rays import unbinding_rows
from solvers.analysis.semidefinite import is_semidefinite
from solvers.problems import SCHLCP, Point, Problem, changed, has_active_sets, with_entries
from solvers.problems.box import BoxLCP, ray_of_pairs, to_pairs
from solvers.problems.program import ConicProgram, to_conditions
from solvers.result import DEFAULT_TOL, Result, Status
from solvers.support.display import Summarised
from solvers.support.matrices import dense

LARGEST_CERTIFIED = 400  # equations; the work grows like about the fifth power of the active set
_NEAR = 0.05  # of its size: an x with two right digits still stands for the exact solution
_ROUGH_POINT = 0.1  # the audit's error of a guess, which two right digits stay below
_ROUGH_RAY = 1e-9  # of its terms: a ray from an iterative solver, which is worth making exact
_IN_CONDITIONS = "in the conditions of to_schlcp(), "

Certifiable = SCHLCP | BoxLCP | ConicProgram


@dataclass(frozen=True, repr=False)
class Certification(Summarised):
    """What `certify` returns: an exact answer, or the reason why none was found.

    It counts as true in an `if` when `certified` is true. Whatever was not proved is None.

    Attributes
    ----------
    certified : bool
        Whether the answer was proved in rational arithmetic.
    message : str
        What was proved, or why the proof failed.
    x : list of Fraction or None
        The x of the exact solution. For an unbounded program, it is an exactly feasible point.
    s : list of Fraction or None
        The s of the exact solution. A program's row with b = +inf has the float inf here.
    y : list of Fraction or None
        The free variables of the exact solution, or the dual solution of a program.
    ray : list of Fraction or None
        The exact proof that the problem is infeasible or unbounded, in the form of
        `Result.certificate`.

    Examples
    --------
    >>> from solvers import LCP
    >>> certify(LCP([[3]], [-1]), [0.33]).x
    [Fraction(1, 3)]
    """

    certified: bool
    message: str
    x: list[Fraction] | None = None
    s: list[Fraction] | None = None
    y: list[Fraction] | None = None
    ray: list[Fraction] | None = None

    def __bool__(self) -> bool:
        return self.certified

    def _summary(self) -> list[tuple[str, str]]:
        return [("certified", "yes" if self else "no"), ("message", self.message)]


def certify(problem: Problem, result: Any) -> Certification:
    """Prove an answer over the orthant in rational arithmetic, or say why that cannot be done.

    The answer's active set says, for each i, whether it is xᵢ or sᵢ that is 0. Fixing those at 0
    leaves linear equations, which are solved exactly. If no entry comes out negative, that is an
    exact solution. A certificate of infeasibility or unboundedness is made exact in the same way.

    A wrong answer is never certified. It must pass the check of `verify`, at the default tolerance
    or at a result's own if that is larger, and x must be within 5% of the exact solution. Only a
    guess may fail that check, and the message then says so. A guess is x alone or the point of a
    result with no verdict, with errors of at most 0.1, or a ray that holds to 1e-9. For a quadratic
    program, P is proved to be positive semidefinite too.

    The data are taken as the fractions that the problem's floats store, so 0.1 is not 1/10. An
    answer that is right to the tolerance may therefore have no exact proof. A dense active set of
    100 takes a few seconds.

    Parameters
    ----------
    problem : LCP, SCHLCP, BoxLCP or ConicProgram
        A problem over the orthant, with no weight and at most 400 equations. For a program, the
        variables count as equations too.
    result : Result, tuple or array_like
        The answer to prove: a `Result`, `(x, s)`, `(x, s, y)`, or x alone for an `LCP` or a
        `BoxLCP`. A `ConicProgram` needs a `Result` or `(x, s, y)`.

    Returns
    -------
    Certification
        The exact solution or certificate. If there is none, it is false and its message says why.

    Raises
    ------
    ValueError
        If the problem has another cone, a weight or too many equations. Also if the answer has the
        wrong size, or is x alone where s is needed.
    TypeError
        If the problem is of another kind, or the answer for a program lacks s or y.

    Examples
    --------
    >>> from solvers import LCP, solve
    >>> problem = LCP([[2, 1], [1, 2]], [-5, -6])
    >>> certify(problem, solve(problem)).x
    [Fraction(4, 3), Fraction(7, 3)]
    >>> print(certify(problem, [2.5, 0]).message)
    the active set's equations give s[1] = -3.5, which is negative
    """
    if not isinstance(problem, Certifiable):
        raise TypeError(
            "problem must be an LCP, a BoxLCP, an SCHLCP or a ConicProgram, "
            f"not {type(problem).__name__}"
        )
    conditions = problem if isinstance(problem, SCHLCP) else problem.to_schlcp()
    if not has_active_sets(conditions):
        raise ValueError(
            "problem must be over the orthant, with no weight; other solutions are seldom rational"
        )
    if (size := equations_of(problem)) > LARGEST_CERTIFIED:
        raise ValueError(f"problem has {size} equations, over the limit of {LARGEST_CERTIFIED}")
    is_whole = isinstance(result, tuple | list) and len(result) == 3 and np.ndim(result[0])
    if isinstance(problem, ConicProgram) and not (is_whole or isinstance(result, Result)):
        raise TypeError(
            f"result must be a Result or (x, s, y) for a ConicProgram, not {type(result).__name__}"
        )
    with np.errstate(all="ignore"):
        problem = with_entries(problem)
        audit, claim = Audit(problem), claim_from(problem, result)
        tol = max(DEFAULT_TOL, claim.tol or 0.0)
        finding = audit.check(claim, tol)
        if claim.ray is not None:
            is_guess = not audit.check(claim, tol, _ROUGH_RAY).fault
        else:
            claims_little = claim.is_x_alone or claim.status not in VERDICTS
            is_guess = claims_little and finding.measure is not None
        if finding.fault and not is_guess:
            return Certification(False, f"the answer is wrong: {finding.fault}")
        return Certifier(problem, audit).prove(claim, finding)


def equations_of(problem: Certifiable) -> int:
    if isinstance(problem, ConicProgram):
        return problem.c.size + int(np.isfinite(problem.b).sum())
    return problem.q.size


class Certifier:
    """Proves the claims that the audit has let through, on the problem's SCHLCP."""

    def __init__(self, problem: Certifiable, audit: Audit) -> None:
        self._problem, self._audit = problem, audit
        self._sets = ActiveSets(problem if isinstance(problem, SCHLCP) else problem.to_schlcp())

    def prove(self, claim: Claim, finding: Finding) -> Certification:
        try:
            if claim.ray is not None:
                proof = self._ray(claim, claim.ray)
                if finding.fault:
                    rough = f"{finding.fault}, and was only a guess; once it is corrected"
                    proof = replace(proof, message=f"{rough}, {proof.message}")
            else:
                assert claim.point is not None
                proof = self._compared(self._solution(claim.point), claim, finding)
        except NoProof as failure:
            return Certification(False, str(failure))
        return replace(proof, message="; ".join([proof.message, *self._premises()]))

    def _premises(self) -> list[str]:
        """How the data were read, where there is a choice."""
        program = self._problem
        if not isinstance(program, ConicProgram):
            return []
        huge = (program.b >= NO_BOUND) & (program.b < np.inf)
        premises = {
            "P is the symmetric matrix that the program stores": program.P is not None,
            "the stored objective is minimised, which maximises its negative": program.sense < 0,
            "rows with b = +inf are no constraints": np.isinf(program.b).any(),
            f"rows with a finite b ≥ {NO_BOUND:g} are constraints as written": huge.any(),
        }
        return [premise for premise, applies in premises.items() if applies]

    def _compared(self, proof: Certification, claim: Claim, finding: Finding) -> Certification:
        """The proof is of the exact solution, so it must not pass for one of another point."""
        assert claim.point is not None
        x, s, y = (floats(part or []) for part in (proof.x, proof.s, proof.y))
        sizes = np.minimum(self._audit.measure(Point(x, s, y)).x_sizes, max(1.0, largest(x)))
        apart = abs(claim.point.x - x)
        if not (apart <= _NEAR * np.maximum(sizes, abs(x))).all():
            raise NoProof(
                f"x is {largest(apart):.3g} away from the exact solution of its active set"
            )
        # Far from the origin, an x with many right digits can still break a row outright.
        if finding.measure is not None and finding.measure.error > _ROUGH_POINT:
            raise NoProof(f"the answer is wrong: {finding.fault}")
        if claim.status is Status.SOLVED and not finding.fault:
            return proof
        reason = "misses the tolerance" if finding.fault else f"has the status {claim.status}"
        return replace(
            proof,
            message=f"the answer {reason} and was only a guess, {largest(apart):.3g} away from the "
            f"exact x; with that in its place, {proof.message}",
        )

    def _solution(self, point: Point) -> Certification:
        problem, message = self._problem, "x and s solve the problem exactly"
        if isinstance(problem, ConicProgram):
            return self._optimum(problem, point)
        if isinstance(problem, SCHLCP):
            x, s, y = self._sets.solution(point)
            return Certification(True, message, x.tolist(), s.tolist(), y.tolist())
        x = self._sets.solution(to_pairs(problem, point), "in the pairs of to_schlcp(), ")[2]
        s = image(dense(problem.M), x) + fractions(problem.q)
        return Certification(True, message, x.tolist(), s.tolist(), [])

    @cached_property
    def _is_convex(self) -> bool | None:
        assert isinstance(self._problem, ConicProgram)
        return self._problem.P is None or is_semidefinite(dense(self._problem.P))

    def _optimum(self, program: ConicProgram, point: Point) -> Certification:
        """The optimality conditions prove a minimum only if the objective is convex."""
        if self._is_convex is None:
            raise NoProof("P is so near to singular that a proof of convexity would take too long")
        if not self._is_convex:
            raise NoProof("P is not positive semidefinite in exact arithmetic: x may be a saddle")
        n, m = program.c.size, program.equalities
        y, s, free = self._sets.solution(_on_conditions(program, point), _IN_CONDITIONS)
        slack = _on_every_row(program, [*[Fraction(0)] * m, *s], np.inf)
        dual = _on_every_row(program, [*free[n:], *y], Fraction(0))
        convex = "" if program.P is None else ", and P is proved positive semidefinite"
        return Certification(True, f"x is exactly optimal{convex}", free[:n].tolist(), slack, dual)

    def _ray(self, claim: Claim, u: Array) -> Certification:
        problem, message = self._problem, "the ray is an exact proof"
        if isinstance(problem, SCHLCP):
            return Certification(True, message, ray=self._sets.ray(u).tolist())
        if isinstance(problem, BoxLCP):
            # A fixed variable's row holds the multiplier of xᵢ = lowerᵢ, which is no part of u.
            ray = self._sets.ray(ray_of_pairs(problem, u))[: u.size]
            ray[problem.lower == problem.upper] = Fraction(0)
            return Certification(True, message, ray=ray.tolist())
        if claim.point is None:
            return Certification(True, message, ray=_infeasible(problem, u))
        x, ray = _unbounded(problem, claim.point, u)
        return Certification(True, f"{message}, and x is feasible", x.tolist(), ray=ray.tolist())


def _infeasible(program: ConicProgram, y: Array) -> list[Fraction]:
    """A'y = 0, b'y = -1 and y ≥ 0 after the equalities. The objective has no part in it."""
    kept = np.isfinite(program.b)
    signs = np.eye(kept.sum())[program.equalities :]
    ray = exact_ray(signs, dense(program.A)[kept].T, program.b[kept], y[kept])
    return _on_every_row(program, ray.tolist(), Fraction(0))


def _unbounded(program: ConicProgram, point: Point, d: Array) -> tuple[Rationals, Rationals]:
    """A feasible x, and a ray. As Pd = 0, the objective falls linearly whether or not P ≥ 0."""
    m, kept = program.equalities, np.isfinite(program.b)
    if (program.A @ d > 0)[kept & unbinding_rows(program, point.x)].any():
        raise NoProof(f"the ray meets a row with b ≥ {NO_BOUND:g}; write +inf for no bound")
    A = dense(program.A)[kept]
    flat = A[:m] if program.P is None else np.vstack([A[:m], dense(program.P)])
    ray = exact_ray(-A[m:], flat, program.c, d)
    # A feasible point is an optimum of the objective 0.
    bare = ActiveSets(changed(program, c=0 * d, P=None).to_schlcp())
    start = _on_conditions(program, Point(point.x, point.s, np.zeros(kept.size)))
    return bare.solution(start, _IN_CONDITIONS)[2][: d.size], ray


def _on_conditions(program: ConicProgram, point: Point) -> Point:
    kept = np.isfinite(program.b)
    return to_conditions(program, Point(point.x, point.s[kept], point.y[kept]))


def _on_every_row(program: ConicProgram, values: list[Fraction], open_value: Any) -> list[Fraction]:
    given = iter(values)
    return [next(given) if kept else open_value for kept in np.isfinite(program.b)]
