"""The predictor-corrector loop in a wide neighbourhood, which two of the papers share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace

from jordan import NTScaling
from solvers.newton.system import Direction
from solvers.problems import SCHLCP, Point
from solvers.toolkit.method import Halt, Run
from solvers.toolkit.neighbourhoods import WideSearch, centrality
from solvers.toolkit.path import FeasiblePath, PaperMethod
from solvers.toolkit.searches import longest_step
from solvers.trace import Iterate

Step = tuple[Point, float]  # the new point and the step length

_IDLE = 1 - 1e-9  # a factor on μ that would need billions of iterations
_NOISE = 1e-13  # of ⟨v, v⟩: a slope this small is a zero that was rounded
_LONGEST = 1e6  # where a search ends along a direction that never leaves the cone


class WideMethod(PaperMethod):
    """Algorithms 1, 1A, 2 and 2A of Potra and Liu, and 1 and 2 of Illés, Rigó and Török."""

    beta: float

    @abstractmethod
    def level(self, beta: float) -> float:
        """The least xs/μ in D(β)."""

    @abstractmethod
    def gamma(self, kappa: float, n: int) -> float: ...

    @abstractmethod
    def predictor(self, path: FeasiblePath, z: Point, level: float) -> Step: ...

    @abstractmethod
    def corrector(self, path: FeasiblePath, z: Point, level: float) -> Step | None:
        """A step back into D(β), or None if there is none."""

    def skips_corrector(self, inside: bool) -> bool:
        return inside

    def iterates(self, problem: SCHLCP, run: Run) -> Iterator[Iterate]:
        path, level = FeasiblePath(problem, run), self.level(self.beta)
        V, kappa = path.V, self.first_kappa(1.0)

        def in_neighbourhood(z: Point) -> bool:
            return centrality(V, z.x, z.s) >= level

        def state(kind: str, z: Point, step: float | None = None) -> Iterate:
            known = {"beta": self.beta, "gamma": self.gamma(kappa, V.rank), "level": level}
            return path.state(kind, z, path.mu(z), step=step, kappa=kappa, **known)  # type: ignore[arg-type]

        z, idle = path.start(in_neighbourhood), 0
        yield state("start", z)
        while V.inner(z.x, z.s) > run.tol:
            gamma = self.gamma(kappa, V.rank)
            z_bar, theta = self.predictor(path, z, self.level((1 - gamma) * self.beta))
            steps, z_next = [state("predictor", z_bar, theta)], z_bar

            # The papers stop if μ = 0 here; in floating point that reads "within ε".
            if steps[0].error > run.tol and not self.skips_corrector(in_neighbourhood(z_bar)):
                corrected = self.corrector(path, z_bar, level)
                if corrected is None:
                    failure = "no corrector step returns to the neighbourhood"
                    kappa = self.doubled(kappa, failure, path.handicap)
                    yield replace(state("rejected", z), steps=(*steps, state("rejected", z)))
                    continue
                z_next = corrected[0]
                steps.append(state("corrector", *corrected))

            idle = idle + 1 if path.mu(z_next) >= _IDLE * path.mu(z) else 0
            if idle > 50 + 2 * V.rank:
                raise Halt("the steps have become too short to reduce μ; try the default method")
            z = z_next
            yield replace(steps[-1], kind="predictor-corrector", step=theta, steps=tuple(steps))
            kappa = self.halved(kappa)


def least_gap_step(nt: NTScaling, z: Point, d: Direction, level: float) -> Step | None:
    """argmin μ(θ) over the θ ≥ 0 with z + θd in the neighbourhood."""
    V = nt.algebra
    noise = _NOISE * V.inner(nt.point, nt.point)
    slope, curvature = V.inner(nt.point, d.dx + d.ds), V.inner(d.dx, d.ds)
    slope = slope if abs(slope) > noise else 0.0
    if curvature > 0:
        goal = max(0.0, -slope / (2 * curvature))
    else:
        goal = float("inf") if min(slope, curvature) < 0 and slope <= 0 else 0.0
    theta = WideSearch.along(nt, z, d, level).nearest(goal, min(longest_step(nt, d), _LONGEST))
    return None if theta is None else (d.step(z, theta), theta)


def inside_step(nt: NTScaling, z: Point, d: Direction, level: float) -> Step | None:
    """The longest step up to 1 that is in the neighbourhood, backed off from its boundary."""
    search = WideSearch.along(nt, z, d, level)
    theta = search.nearest(1.0, min(1.0, longest_step(nt, d)))
    if theta is None:
        return None
    if theta < 1 and search.inside(backed_off(theta, level)):
        theta = backed_off(theta, level)
    return d.step(z, theta), theta


def backed_off(theta: float, level: float) -> float:
    """A step cut short of the boundary, where the next step would have no room.

    The narrower the neighbourhood, the deeper the cut.
    """
    return 0.8 * (1 - level) * theta
