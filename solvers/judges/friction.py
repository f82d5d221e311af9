"""The checks behind every verdict on Coulomb friction, made on the user's own data."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.linalg import norm

from jordan.arrays import Array, largest
from solvers.judges.complementarity import ComplementarityJudge
from solvers.judges.contact_sizes import ContactSizes
from solvers.judges.judge import Assessment, Judge, Moved, Verdict, worst
from solvers.judges.origin import FAR, terms_at
from solvers.judges.sizes import ALLOWANCE, UNSEEN
from solvers.linalg.dense import Solve, lu
from solvers.linalg.sparse import pivoted_lu
from solvers.problems import LCP, Point, changed
from solvers.problems.friction import FrictionProblem, GlobalFriction, lifted, slip
from solvers.structure.noise import moved_constants
from solvers.structure.transform import Ray
from solvers.support.checks import Matrix
from solvers.support.matrices import is_dense, nonzeros, or_one, scaled

_UNAVOIDABLE = 16 * UNSEEN  # of r and of the terms of u: no float lies nearer to a cone's surface
_AIM = 10  # times tol for each contact, as on other curved cones
# The least size of a row, as a share of the load. Grains that barely touch converge slowly, and
# this still holds them two digits below what FCLIB's error sees.
_EXCUSED = 1e-4
_SINGULAR = 1e12  # the condition of M, with a unit diagonal, from which a solve says nothing
_ON_THE_CONE = 1 + 64 * UNSEEN  # what the product μx_T and the norm can add to ‖r_T‖


def natural_map(r: Array, u: Array, mu: Array, d: int) -> Array:
    """r - Π(r - û), where Π projects on the friction cones. It is exact where it is r or û."""
    u = lifted(u, d, mu)
    z = r - u
    normal, radius = z[::d], slip(z, d)
    cosine = 1 / np.hypot(1, mu)
    sine = mu * cosine
    length = cosine * normal + sine * radius  # along the cone's surface
    nearest = z * np.repeat(sine * length / np.where(radius > 0, radius, 1.0), d)
    nearest[::d] = cosine * length
    inside, polar = (radius <= mu * normal) & (normal >= 0), length <= 0
    return np.where(np.repeat(polar, d), r, np.where(np.repeat(inside, d), u, r - nearest))


class FrictionJudge(Judge):
    """Holds a point to FCLIB's error, and each contact and equation to its own size."""

    def __init__(self, problem: FrictionProblem, tol: float, moved: Moved | None = None) -> None:
        self.problem, self._tol, self.frame = problem, tol, moved
        self._by_mass = _mass_solver(problem.M) if isinstance(problem, GlobalFriction) else None
        n, c = problem.size, problem.stacked[1]
        self._free = self.balanced(np.zeros(n), np.zeros(c.size - n))
        self.sizes = ContactSizes(problem, self._free, np.minimum(problem.mu, 1.0))
        # ‖q‖₂, where q is what u would be with no impulses
        self._speed = _norm(self.sizes.q[:n]) or _norm(self.sizes.q) or 1.0

    def origin(self) -> Point:
        n = self.problem.size
        return Point(np.zeros(n), self.sizes.q[:n].copy(), self._free.copy())

    def moved(self) -> Moved | None:
        """Velocities may be counted in a frame that moves with the bodies."""
        problem, n = self.problem, self.problem.size
        if not isinstance(problem, GlobalFriction):
            return None
        K, c = problem.stacked
        z, bodies = np.append(np.zeros(n), self._free), n + problem.f.size
        z[bodies:] = 0.0
        moved = moved_constants(c, K, z)
        if not 0 < FAR * largest(moved[:n]) < largest(c[:n]):
            return None
        b = None if problem.b is None else moved[bodies:]
        seen = changed(problem, w=moved[:n], f=-moved[n:bodies], b=b)
        return Moved(seen, Point(z[:n], z[:n], z[n:]), terms_at(K, c, z))

    def balanced(self, r: Array, y: Array) -> Array:
        """y with the velocities that the impulses give, where M is regular."""
        if self._by_mass is None or not isinstance(self.problem, GlobalFriction):
            return y
        y, bodies = y.copy(), self.problem.f.size
        y[:bodies] -= self._by_mass(self.problem.image(r, y)[r.size :][:bodies])
        return y

    def _misses(self, point: Point) -> tuple[Array, Array]:
        """Those of the equations, and the natural map. Both take u as the local form has it."""
        problem, (r, u, y) = self.problem, point
        miss = problem.image(r, y)
        if self._by_mass is not None:
            miss[: r.size] = problem.image(r, self.balanced(r, y))[: r.size]
        natural = natural_map(r, miss[: r.size], problem.mu, problem.dimension)
        miss[: r.size] -= u
        return miss, natural

    def residuals(self, point: Point) -> dict[str, float]:
        """`natural` is FCLIB's error."""
        return self._residuals(point, *self._misses(point))

    def _residuals(self, point: Point, miss: Array, natural: Array) -> dict[str, float]:
        equations = worst(_norm(miss[: natural.size]) / self._speed, self._balance(point, miss))
        return {"equations": equations, "natural": _norm(natural) / self._speed}

    def _balance(self, point: Point, miss: Array) -> float:
        """The error of the equations for y, beside their data, or their terms if they have none."""
        if not point.y.size:
            return 0.0
        n, terms = point.x.size, self.sizes.terms(point.x, point.y)
        size = _norm(self.problem.stacked[1][n:]) or _norm(terms[n:]) or 1.0
        return _norm(np.maximum(abs(miss[n:]) - _UNAVOIDABLE * terms[n:], 0.0)) / size

    def _beyond_rounding(self, point: Point, errors: Array) -> float:
        """‖errors‖₂ / ‖q‖₂, less what rounding explains.

        That of u may excuse ALLOWANCE tol at most, and û has it μ times. r may be in any unit.
        """
        error, (r, _, y), peak = _norm(errors) / self._speed, point, self.problem.cone.blocks.peak
        if not error > self._tol:
            return error
        of_u = _UNAVOIDABLE * peak(self.sizes.terms(r, y)[: r.size])
        of_u = np.minimum(of_u, ALLOWANCE * self._tol * self._speed)
        excused = _UNAVOIDABLE * peak(r) + peak(self.problem.scales) * of_u
        return _norm(np.maximum(abs(errors) - excused, 0.0)) / self._speed

    def assess(self, point: Point) -> Assessment:
        problem, (r, _, y), (miss, natural) = self.problem, point, self._misses(point)
        residuals, d = self._residuals(point, miss, natural), problem.dimension
        inside = (r[::d] >= 0) & (slip(r, d) <= _ON_THE_CONE * problem.mu * r[::d])
        if not (worst(*residuals.values()) < np.inf and inside.all()):
            return Assessment(residuals, np.inf, np.inf)
        wholes = [self._beyond_rounding(point, errors) for errors in (natural, miss[: r.size])]
        norms = worst(*wholes, self._balance(point, miss))
        own = strict = self._worst_part(point, miss, self.sizes.of_rows(r, y))
        if strict > _AIM * self._tol:
            own = self._worst_part(point, miss, self.sizes.of_rows(r, y, _EXCUSED))
        return Assessment(residuals, worst(norms, own / ALLOWANCE), worst(norms, strict / _AIM))

    def _worst_part(self, point: Point, miss: Array, sizes: Array) -> float:
        d, (pressure, friction, grip) = self.problem.dimension, self._trial(*point[:2], sizes)
        held = np.repeat(np.minimum(1.0, grip / or_one(slip(friction, d))), d) * friction
        held[::d] = np.maximum(pressure, 0.0)
        unseen = UNSEEN * self.sizes.terms(point.x, point.y)
        off_the_law = point.x / self._rooms(point.x, sizes) - held
        return worst(largest(off_the_law), largest((abs(miss) + unseen) / sizes))

    def _rooms(self, r: Array, sizes: Array) -> Array:
        """The impulse that would fill the contact's normal row, or r if that is larger.

        Where μ is large, a small r_N can bring about so large an r_T.
        """
        d, n = self.problem.dimension, r.size
        filling = sizes[:n:d] / self.sizes.mobility[:n:d]
        rooms: Array = np.maximum(filling, self.problem.cone.blocks.peak(r)[::d]).repeat(d)
        rooms[::d] = np.maximum(filling / np.maximum(self.problem.mu, 1.0), r[::d])
        return rooms

    def _trial(self, r: Array, u: Array, sizes: Array) -> tuple[Array, Array, Array]:
        """Alart and Curnier's r - u in each contact's sizes: normal, tangential, and μr_N."""
        d, rooms = self.problem.dimension, self._rooms(r, sizes)
        z = r / rooms - u / sizes[: r.size]
        pressure, z[::d] = z[::d].copy(), 0.0
        return pressure, z, self.problem.mu * (r[::d] / rooms[1::d])

    def is_feasible(self, point: Point) -> bool:
        return self.assess(point).error <= self._tol

    @cached_property
    def separation(self) -> ComplementarityJudge:
        """That of the relaxation with no tangential rows: impulses in the cones give u_N ≥ 0."""
        relaxed, kept = self.problem.relaxation(), self._is_normal
        names = "M" if isinstance(relaxed, LCP) else "QF"
        matrices = {name: getattr(relaxed, name) for name in names}
        cut = {name: scaled(A, kept, np.ones(A.shape[1])) for name, A in matrices.items()}
        problem = changed(relaxed, q=kept * relaxed.q, **cut)
        return ComplementarityJudge(problem, self._tol, self.frame)

    @cached_property
    def _is_normal(self) -> Array:
        """1 in the normal rows and the equations for y, and 0 in the tangential rows."""
        rows = np.arange(self.sizes.q.size)
        return np.where(
            (rows % self.problem.dimension == 0) | (rows >= self.problem.size), 1.0, 0.0
        )

    def certified(self, ray: Ray) -> Verdict | None:
        """The ray is one of `separation`, whose equations for y have the other sign."""
        if (proof := self.separation.farkas_ray(self._is_normal * ray[1])) is None:
            return None
        return ray[0], np.append(proof[: self.problem.size], -proof[self.problem.size :])

    def contacts(self, point: Point) -> Array:
        """Where two states are right to tol, open goes before stick, and stick before slide."""
        (r, u, y), d = point, self.problem.dimension
        pressure, friction, grip = self._trial(r, u, self.sizes.of_rows(r, y, _EXCUSED))
        held = slip(friction, d) <= grip + ALLOWANCE * self._tol
        return np.where(pressure > self._tol, np.where(held, "stick", "slide"), "open")


def _norm(values: Array) -> float:
    return float(norm(values, check_finite=False))  # unlike NumPy's, it does not overflow


def _mass_solver(M: Matrix) -> Solve | None:
    """None if M is singular, as it is when a body has no mass."""
    masses = M.diagonal()
    if not masses.all():
        return None
    if nonzeros(M) == masses.size:
        return lambda b: b / masses
    d = abs(masses) ** -0.5
    level = scaled(M, d, d)
    try:
        inverse = lu(level) if is_dense(level) else pivoted_lu(level)
    except np.linalg.LinAlgError:
        return None
    regular = largest(inverse(np.cos(np.arange(d.size)))) < _SINGULAR
    return (lambda b: d * inverse(d * b)) if regular else None
