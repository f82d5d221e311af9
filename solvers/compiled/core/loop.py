"""The core's one loop. Each call of `_advance` is an iteration of whichever phase is due.

Newton steps come first, from a start or where bases are cheap, and Lemke's method if they fail on a
small LCP. Mehrotra's method follows, and hands over to Newton steps each time that it nears 0.
"""

import cython
from cython import bint, p_double, p_int, void
from cython.cimports.libc.math import INFINITY, fabs

from solvers.compiled import phases
from solvers.compiled.core.check import Check
from solvers.compiled.core.dense import DenseSystem, dense_flops
from solvers.compiled.core.matrix import Rows
from solvers.compiled.core.newton import ROUNDED, Newton
from solvers.compiled.core.ordering import Ordering
from solvers.compiled.core.path import Path
from solvers.compiled.core.pivots import ZERO_ENTRY, Pivots
from solvers.compiled.core.problem import Problem, Scaled
from solvers.compiled.core.rays import Ray
from solvers.compiled.core.sparse import SparseSystem
from solvers.compiled.core.system import System
from solvers.compiled.core.vectors import Owner, address, copy, fill, largest, radius, reals_of
from solvers.toolkit import step_rules

NEWTON = cython.declare(cython.int, phases.NEWTON)
PIVOTS = cython.declare(cython.int, phases.PIVOTS)
INTERIOR = cython.declare(cython.int, phases.INTERIOR)
SOLVED = cython.declare(cython.int, phases.SOLVED)
INFEASIBLE = cython.declare(cython.int, phases.INFEASIBLE)
UNDECIDED = cython.declare(cython.int, phases.UNDECIDED)

PROGRESS = cython.declare(cython.double, step_rules.PROGRESS)
LATE = cython.declare(cython.double, step_rules.LATE)
EARLY_PATIENCE = cython.declare(cython.int, step_rules.EARLY_PATIENCE)
LATE_PATIENCE = cython.declare(cython.int, step_rules.LATE_PATIENCE)
EARLY = cython.declare(cython.int, step_rules.EARLY)
SHORT = cython.declare(cython.double, step_rules.SHORT)
JAMMED = cython.declare(cython.double, step_rules.JAMMED)
MOST_ITERATIONS = cython.declare(cython.int, 120)  # twice what a run that converges has needed
MOST_NEWTON_STEPS = cython.declare(cython.int, 15)  # beyond, Mehrotra's method is the faster
NEAR = cython.declare(cython.double, 1e-6)  # an error at which the active set shows
NEARBY = cython.declare(cython.double, 10.0)  # the error of a start that is better than none
LEAST_MARGIN = cython.declare(cython.double, 1e-3)  # from nearer the boundary, steps are short
AGAIN = cython.declare(cython.double, 1e-2)  # the gain between two tries of the Newton steps
CONVERGED = cython.declare(cython.double, 1e-12)  # from here, the judge gets a refused point
FAR_OUT = cython.declare(cython.double, 1e3)  # times the data: z may be on its way along a ray
FURTHER = cython.declare(cython.double, 1e3)  # growth after which a ray shows its zeros better
RAY_STEPS = cython.declare(cython.int, 3)  # one is usual, and more where y gains zeros
RUN_OFF = cython.declare(cython.double, 1e13)  # times the data: z has gone along a ray
LARGEST_PIVOTED = cython.declare(cython.int, 64)  # beyond, Mehrotra's method is the faster
# Flops of a factorisation. With more, NumPy's overhead no longer shows, and its back ends win.
MOST_DENSE_FLOPS = cython.declare(cython.double, 3e7)
MOST_SPARSE_FLOPS = cython.declare(cython.double, 3e6)
DENSE_SPEED = cython.declare(cython.double, 5.0)  # how many times as fast LAPACK does a flop
TINY_FLOPS = cython.declare(cython.double, 3e3)  # fewer cost less than an ordering does


@cython.final
@cython.cclass
class Core(Owner):
    """A problem with its analysis and buffers. `flops` is infinite if it is too large."""

    flops = cython.declare(cython.double, visibility="readonly")
    phase = cython.declare(cython.int, visibility="readonly")
    last_phase = cython.declare(cython.int, visibility="readonly")
    iterations = cython.declare(cython.int, visibility="readonly")
    error = cython.declare(
        cython.double, visibility="readonly"
    )  # of the last point, in scaled terms
    least_error = cython.declare(cython.double, visibility="readonly")
    has_cones = cython.declare(bint, visibility="readonly")
    offset = cython.declare(cython.double, visibility="public")  # of a program's objective
    given: Problem
    check: Check
    ray: Ray
    _pivots: Pivots
    _scaled: Scaled
    _system: System
    _newton: Newton
    _path: Path
    _is_box: bint
    _is_warm: bint
    _is_equilibrated: bint  # whether the scaled K is that of the present values
    _is_resized: bint  # whether its scaling was made for the present vectors
    _tol: float
    _after_newton: cython.int
    _newton_steps: cython.int
    _fewest_changes: cython.int
    _least_newton_error: float
    _misses: cython.int
    _path_steps: cython.int
    _least_path_error: float
    _idle: cython.int
    _may_grow: bint
    _near: float
    _far: float
    _best: p_double  # z and then w, as the user has them

    def __init__(self, K: Rows, head: cython.int, first: cython.int, runs: list[int], kind: str):
        given = self.given = Problem(K, head, first, runs)
        given.is_friction, self._is_box = kind == "friction", kind == "box"
        self.has_cones = given.cones > 0
        self._scaled = Scaled(given)
        self._system = cheapest_system(self._scaled)
        self.flops = self._system.flops
        if self.flops < INFINITY:
            self.check, self._newton = Check(self._scaled), Newton(self._system)
            self._best = self.reals(2 * given.n)
        self.phase = UNDECIDED

    def factorisations(self) -> int:
        return self._system.factorisations

    def set_matrix(self, K: Rows) -> bool:
        """Whether it has the old pattern, and was taken."""
        if not K.has_pattern_of(self.given.K):
            return False
        self.take_values(K.values)
        return True

    @cython.nogil
    def take_values(self, values: p_double) -> void:
        copy(self.given.K.values, values, self.given.K.entries)
        self._is_equilibrated = False

    def set_constants(self, first: cython.int, c: object, count: cython.int) -> None:
        count = min(count, self.given.n - first)
        copy(self.given.c + first, reals_of(c, count), count)

    def set_bounds(self, lower: object, upper: object) -> None:
        copy(self.given.lower, reals_of(lower, self.given.n), self.given.n)
        copy(self.given.upper, reals_of(upper, self.given.n), self.given.n)

    def set_friction(self, mu: object) -> None:
        self.take_friction(reals_of(mu, self.given.cones))

    @cython.nogil
    def take_friction(self, mu: p_double) -> void:
        for k in range(self.given.cones):
            self._is_equilibrated &= self.given.D[self.given.starts[k] + 1] == mu[k]
            fill(self.given.D + self.given.starts[k] + 1, mu[k], self.given.sizes[k] - 1)

    def begin(self, tol: float, z: object, w: object) -> None:
        """From the user's point, or from none if z is None."""
        if z is None:
            self.begin_at(tol, cython.NULL, cython.NULL)
        else:
            self.begin_at(tol, reals_of(z, self.given.n), reals_of(w, self.given.n))

    @cython.nogil
    def _rescale(self, resizes: bint) -> void:
        is_new: bint = not self._is_equilibrated
        if is_new:
            self._scaled.equilibrate()
            self.check.load()
        self._is_resized = is_new or resizes
        if self._is_resized:
            self._scaled.resize()
        if is_new or (resizes and self.given.head):  # only a program's sizes change its K
            self._scaled.scale_matrix()
            self._system.load()
            self._newton.has_factors = False
        self._scaled.scale_vectors()
        self._is_equilibrated = True

    @cython.nogil
    def begin_at(self, tol: float, z: p_double, w: p_double) -> void:
        v = self._newton.v
        self._is_warm = z != cython.NULL
        self._rescale(not self._is_warm)
        self._tol, self.least_error = tol, INFINITY
        self.iterations, self._path_steps = 0, -1
        self._system.factorisations = 0
        for i in range(self.given.n):
            v[i] = -w[i] * self._scaled.rows[i] if self._is_warm else -self._scaled.c[i]
        for k in range(self.given.cones if self.given.is_friction else 0):
            v[self.given.starts[k]] -= radius(v + self.given.starts[k], self.given.sizes[k])
        for i in range(self.given.n if self._is_warm else 0):
            v[i] += z[i] / self._scaled.columns[i] if self._scaled.columns[i] else 0.0
        self._begin_newton(PIVOTS if self._can_pivot() else INTERIOR)
        self.last_phase = NEWTON
        self._judge_newton()
        if self.phase == NEWTON and not self._is_worth_newton_steps():
            self.phase = self._after_newton

    @cython.nogil
    def _is_worth_newton_steps(self) -> bint:
        """Cones need a nearby start, but for a few contacts. Without them, any start will do."""
        if self._is_warm and (self.error < AGAIN or not self.given.cones):
            return True
        has_cheap_bases: bint = self.given.is_friction or not (self.given.cones or self.given.head)
        return has_cheap_bases and self.given.K.is_dense

    @cython.nogil
    def _can_pivot(self) -> bint:
        is_orthant: bint = not (self._is_box or self.given.head or self.given.cones)
        is_orthant &= self.given.lower[self.given.n - 1] == 0  # any free variables come last
        return is_orthant and self.given.K.is_dense and self.given.n <= LARGEST_PIVOTED

    def run(self, most: cython.int) -> bool:
        """So many more iterations at most. Says whether the run has ended."""
        self.allocate(False)
        with cython.nogil:
            self.run_for(most)
        return self.phase >= SOLVED

    @cython.nogil
    def run_for(self, most: cython.int) -> void:
        """It also stops at a phase whose buffers are yet to be allocated."""
        for _ in range(most):
            if self.phase >= SOLVED or (self.phase == PIVOTS and self._pivots is None):
                return
            if self.phase == INTERIOR and self._path is None:
                return
            self._advance()

    @cython.cfunc
    @cython.exceptval(-1)
    def allocate(self, is_for_all: bint) -> cython.int:
        """Most small problems need only Newton steps, and so none of these buffers."""
        if self.ray is None and (is_for_all or self.phase != NEWTON):
            self.ray = Ray(self.given)
        if self._path is None and (is_for_all or self.phase == INTERIOR):
            self._path = Path(self._system, (2 if self._is_box else 1) * self.given.n)
        if self._pivots is None and self._can_pivot() and (is_for_all or self.phase == PIVOTS):
            self._pivots = Pivots(self._scaled, self.ray)
        return 0

    @cython.nogil
    def _advance(self) -> void:
        self.last_phase = self.phase
        self.iterations += 1
        if self.phase == NEWTON:
            self._newton_step()
        elif self.phase == PIVOTS:
            self._pivot()
        else:
            self._interior_step()
        if self.phase < SOLVED and self.iterations >= MOST_ITERATIONS:
            self.phase = UNDECIDED

    @cython.nogil
    def _begin_newton(self, after: cython.int) -> void:
        self.phase, self._after_newton = NEWTON, after
        self._newton.measure(False)
        self._newton_steps = self._misses = 0
        self._fewest_changes, self._least_newton_error = self.given.n + 1, INFINITY

    @cython.nogil
    def _newton_step(self) -> void:
        """They go on while fewer variables change sides, or the error halves."""
        is_sound: bint = self._newton.step()
        error, changes = self._newton.error, self._newton.changes
        gains: bint = error < self._least_newton_error / 2 or 0 < changes < self._fewest_changes
        self._misses = 0 if gains else self._misses + 1
        self._least_newton_error = min(self._least_newton_error, error)
        self._fewest_changes = min(self._fewest_changes, changes)
        self._newton_steps += 1
        self._judge_newton()
        is_sound &= self._path_steps < 0 or error < 1  # or the path's guess was wrong
        is_over: bint = self._misses > 1 or self._newton_steps == MOST_NEWTON_STEPS or not is_sound
        if self.phase == NEWTON and (is_over or (error <= ROUNDED and self._misses)):
            self.phase = UNDECIDED if self._least_newton_error <= CONVERGED else self._after_newton

    @cython.nogil
    def _judge_newton(self) -> void:
        self._keep(self._newton.z, self._newton.w, self._newton.error)
        if self.error <= self._tol:
            self.check.take(self._newton.z, self._newton.w)
            has_gap: bint = not (self._is_box or self.given.is_friction)
            is_solved: bint = self.check.accepts(self._tol, has_gap, self.offset)
            if is_solved and self._is_box:
                is_solved = self.check.hides_no_conflict() or self._newton.is_regular()
            self.phase = SOLVED if is_solved else self.phase

    @cython.nogil
    def _keep(self, z: p_double, w: p_double, error: float) -> void:
        self.error = error
        if error < self.least_error or self.iterations == 0:
            self.least_error = error
            copy(self._best, z, self.given.n)
            copy(self._best + self.given.n, w, self.given.n)

    @cython.nogil
    def _pivot(self) -> void:
        self.phase = INTERIOR
        if self._pivots.follow(self._newton.v):
            self._begin_newton(INTERIOR)
            self._judge_newton()
        elif self._pivots.proves():
            self._end_infeasible()

    @cython.nogil
    def _end_infeasible(self) -> void:
        self.check.take(self._best, self._best + self.given.n)
        self.phase = INFEASIBLE

    @cython.nogil
    def _begin_path(self) -> void:
        if self._is_warm and self.least_error < NEARBY:
            margin = max(self.least_error / NEARBY, LEAST_MARGIN)
            self._path.start_near(self._best, self._best + self.given.n, margin)
        else:
            if not self._is_resized:
                self._rescale(True)
                self.least_error = INFINITY
            self._path.start(1.0)
        self._path_steps = self._idle = 0
        self._least_path_error, self._near, self._far = INFINITY, NEAR, FURTHER**2
        self._may_grow, self._path.length = not (self.given.head or self.given.is_friction), 1.0

    @cython.nogil
    def _interior_step(self) -> void:
        if self._path_steps < 0:
            self._begin_path()
        before, self._newton.has_factors = self._path.length, False
        goes_on: bint = self._path.step()
        self._path_steps += 1
        if self._may_grow and self._path_steps < EARLY and max(before, self._path.length) < SHORT:
            self._may_grow, reach = False, self._path.unconstrained_size(self._path.length < JAMMED)
            if reach > 10:
                self._path.start(reach)
                self._least_path_error = INFINITY
        error = self._path.error
        self._keep(self._path.z, self._path.w, error)
        unit = max(1.0, self._path.kappa)
        merit = max(self._path.infeasibility, self._path.mu / unit) / unit
        self._idle = 0 if merit < PROGRESS * self._least_path_error else self._idle + 1
        self._least_path_error = merit if self._idle == 0 else self._least_path_error
        goes_on &= self._idle <= (
            LATE_PATIENCE if self._least_path_error < LATE else EARLY_PATIENCE
        )
        goes_on &= largest(self._path.z, self.given.n) < RUN_OFF and error > ROUNDED
        if error < self._near or (not goes_on and error < AGAIN):
            self._near = AGAIN * error
            for i in range(self.given.n):
                self._newton.v[i] = self._path.z[i] - self._path.s_of_z[i]
            self._begin_newton(INTERIOR if goes_on else UNDECIDED)
        elif not goes_on:
            self.phase = UNDECIDED
        if self._is_ray_due(goes_on) and self._program_ray():
            self._end_infeasible()

    @cython.nogil
    def _is_ray_due(self, goes_on: bint) -> bint:
        """Each time that a program's y has run much further out, and at the end of its run."""
        if not self.given.head or self.given.cones or self.phase == NEWTON:
            return False
        size = largest(self._path.z + self.given.head, self.given.n - self.given.head)
        is_due: bint = size > (self._far if goes_on else FAR_OUT) and self._path.kappa > 1
        self._far = FURTHER * size if is_due else self._far
        return is_due

    def last_point(self, z: object, w: object) -> float:
        """Writes it, and returns its step."""
        if self.last_phase == INTERIOR and self.phase != INFEASIBLE:
            self.check.take(self._path.z, self._path.w)
        elif self.phase < SOLVED or self.phase == UNDECIDED:
            self.check.take(self._newton.z, self._newton.w)
        self.write(reals_of(z, self.given.n), reals_of(w, self.given.n))
        return self._path.length if self.last_phase == INTERIOR else 1.0

    def best_point(self, z: object, w: object) -> tuple[float, float, float, float, float]:
        """Writes it, and returns its residuals and a program's value."""
        if self.phase != SOLVED:
            self.check.take(self._best, self._best + self.given.n)
        self.write(reals_of(z, self.given.n), reals_of(w, self.given.n))
        residuals: p_double = self.check.residuals
        return residuals[0], residuals[1], residuals[2], residuals[3], self.check.value

    @cython.nogil
    def write(self, z: p_double, w: p_double) -> void:
        """With friction, w is the velocity that the impulses give."""
        for i in range(self.given.n):
            z[i] = self.check.z[i] + 0.0
            w[i] = (self.check.image[i] if self.given.is_friction else self.check.w[i]) + 0.0

    def write_ray(self, u: object) -> bool:
        """The proof, or else the direction in which z has run off. Says if there is one."""
        out = reals_of(u, self.given.n)
        if self.phase == INFEASIBLE:
            copy(out, self.ray.u, self.given.n)
            return True
        if self._path_steps <= 0 or not largest(self._path.z, self.given.n) > FAR_OUT:
            return False
        for i in range(self.given.n):
            out[i] = self._path.z[i] * self._scaled.columns[i] - self.given.anchor(i)
        return True

    @cython.nogil
    def _program_ray(self) -> bint:
        """Newton steps on A'y = 0, with no constants but those that keep y's zeros at 0."""
        z, size = self._path.z, largest(self._path.z, self.given.n)
        for i in range(self.given.n):
            is_slack: bint = self.given.lower[i] == 0 and z[i] < self._path.w[i]
            self._scaled.c[i] = is_slack
            self._newton.v[i] = -1.0 if is_slack else z[i] / size if i >= self.given.head else 0.0
        self._newton.measure(False)
        is_proof: bint = False
        for _ in range(RAY_STEPS):
            if is_proof or not self._newton.step():
                break
            for i in range(self.given.n):
                is_kept: bint = i >= self.given.head and fabs(self._newton.z[i]) > ZERO_ENTRY
                self.ray.u[i] = self._newton.z[i] * self._scaled.columns[i] if is_kept else 0.0
            is_proof = self.ray.holds()
        self._scaled.scale_vectors()
        return is_proof

    def contact_states(self, states: object) -> None:
        """Of a solved problem: 0 for open, 1 for stick and 2 for slide, as the judge has them."""
        out = cython.cast(p_int, address(states, self.given.cones, cython.sizeof(cython.int)))
        for k in range(self.given.cones):
            i = self.given.starts[k]
            speed = self._tol * self.check.sizes[i]
            slides: bint = radius(self.check.w + i, self.given.sizes[k]) > 100 * speed
            out[k] = 1 + slides if fabs(self.check.z[i]) * self.check.units[i] > speed else 0


@cython.cfunc
def cheapest_system(scaled: Scaled) -> System:
    given, eliminated = scaled.given, 0
    for i in range(given.n if given.head else 0):
        eliminated += 1 if given.lower[i] == 0 else 0
    flops = dense_flops(given.n - eliminated, given.head, eliminated)
    if not given.K.is_dense and flops > TINY_FLOPS:
        most = min(MOST_SPARSE_FLOPS, flops / DENSE_SPEED) / (2 if given.is_friction else 1)
        order = Ordering(given, most)
        if order.flops <= most:
            return SparseSystem(scaled, order)
    return DenseSystem(scaled, eliminated) if flops <= MOST_DENSE_FLOPS else System(scaled)
