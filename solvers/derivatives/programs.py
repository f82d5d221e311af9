"""A large program's Jacobian, through the Newton system of the interior-point method.

At a pair with x∘s = μe that system is the Jacobian of the smoothed normal map. With a tiny μ it is
close to the true one, and a few Krylov steps remove the difference. No matrix block's D is formed.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from jordan.arrays import Array
from jordan.blas import dot, norm
from jordan.frame import Frame
from jordan.projection import Map
from solvers.derivatives.normal_map import NormalMap
from solvers.judges.complementarity import split
from solvers.newton.complementarity import dense_entries
from solvers.newton.program import ProgramSystem
from solvers.prepare.duality import Dual, owners
from solvers.prepare.prepared_program import Conditions
from solvers.problems import Point, changed
from solvers.problems.program import ConicProgram
from solvers.structure.transform import Transform
from solvers.support.matrices import is_dense, scaled

_FEW_ENTRIES = 1e5  # of D in matrix blocks; with more, a Schur complement is the cheaper
_SHARP = 1e-9  # μ over a block's size squared; with less, rounding spoils more than it sharpens
_DAMPED = 1e-6  # the same for a singular system, where rounding shows over its square
_MOST_REGULARISED = 4  # the Newton system's level that damps its free variables about as much
_LEFT = 1e-11  # of the right-hand side, which rounding allows
_LEAST_STEPS, _MOST_STEPS = 2, 25  # a regular Jacobian needs a few, and a singular one has no end
_STUCK = 0.9  # a step that leaves more of the residual shows the second


def suits_newton_system(equations: NormalMap) -> bool:
    problem = equations.problem
    if not isinstance(problem, ConicProgram) or equations.count > 1:
        return False
    return not is_dense(equations.A) or dense_entries(problem.cone) > _FEW_ENTRIES


class NewtonInverse:
    """`slope` applies D, and `jacobian` applies J = GD + I, where G = A - I.

    Each of `exact` and `damped` factors the system, which ends the use of the other's solver.
    """

    def __init__(
        self, equations: NormalMap, z: Array, smoothing: float, slope: Map, jacobian: Map
    ) -> None:
        self._z, self._smoothing = z, smoothing
        assert isinstance(equations.problem, ConicProgram)
        self._map, self._slope, self._jacobian = equations, slope, jacobian
        self._n = n = equations.problem.c.size
        K = scaled(sparse.csr_array(equations.A), equations.row_factors, equations.u_unit)
        P = None if equations.data["P"] is None else K[:n, :n]
        self._program = changed(equations.problem, A=-K[n:, :n], P=P, b=np.zeros(z.size - n))
        owned = owners(self._program)
        self._owned = owned if Dual.is_smaller(self._program, owned[0].size) else None
        self._to_side, program = self._side(self._program)
        self._conditions = Conditions(program)
        self._system = ProgramSystem(self._conditions.program)

    def exact(self) -> Map:
        self._factor(_SHARP)
        return self._refined

    def damped(self) -> Map:
        self._system.regularisation = _MOST_REGULARISED
        self._factor(_DAMPED)
        return self._filtered

    def _factor(self, share: float) -> None:
        pair = self._conditions.from_user(self._to_side.from_user(self._interior(share)))
        pair.s[0] = 1.0  # the idle row
        self._system.factor(pair)

    def _side(self, program: ConicProgram) -> tuple[Transform, ConicProgram]:
        """The program, or its dual if that has the smaller system."""
        if self._owned is None:
            return Transform(), program
        return (dual := Dual(program, *self._owned)), dual.program

    def _interior(self, share: float) -> Point:
        m, V, z, smoothing = self._map, self._map.cone, self._z, self._smoothing
        assert V is not None
        size, e = m.typical_size(z), V.identity()
        z = np.where(m.is_open, -size / share, z)
        values, frame = V.spectral(z[m.paired])
        sizes = np.maximum(V.eigenvalues(V.blocks.peak(z[m.paired]) * e), np.sqrt(share) * size)
        mu = V.eigenvalues(smoothing * e) if smoothing else share * sizes**2
        u, w = np.zeros((2, z.size))
        u[m.paired], w[m.paired] = map(Frame.of(frame).combine, split(values, mu))
        return Point(u[: self._n], w[self._n :], u[self._n :])

    def _nearly_solved(self, r: Array) -> Array:
        """P dx + A'dy = r₁ and A dx + ds = -r₂ are the conditions of a program with these data."""
        side, program = self._side(changed(self._program, c=-r[: self._n], b=-r[self._n :]))
        b = self._conditions.from_user(Point(-program.c, program.b, program.b))
        b.x[0] = 0.0
        step = self._system.solve(0 * b.x, np.append(b.y, b.x), np.inf)
        x, s, y = side.to_user(self._conditions.to_user(Point(*step[:3])))
        return np.append(x, y - s)

    def _refined(self, r: Array) -> Array:
        """Generalised conjugate residuals, which forgive the factors their rounding."""
        dz, goal, earlier = np.zeros(r.size), _LEFT * norm(r), list[tuple[Array, Array]]()
        while (before := norm(r)) > goal and len(earlier) < _MOST_STEPS:
            image = self._jacobian(step := self._nearly_solved(r))
            for old_step, old_image in earlier:
                overlap = dot(image, old_image)
                step, image = step - overlap * old_step, image - overlap * old_image
            if not (size := norm(image)) > 0:
                break
            earlier.append((step := step / size, image := image / size))
            dz, r = dz + dot(r, image) * step, r - dot(r, image) * image
            if norm(r) > _STUCK * before and len(earlier) > _LEAST_STEPS:
                break
        return dz

    def _filtered(self, r: Array) -> Array:
        """With N for the damped inverse, this is N(3JN - 2(JN)²)r.

        JN is 0 along the null space and nearly 1 elsewhere, where the error is then squared.
        """
        once = self._jacobian(self._nearly_solved(r))
        twice = self._jacobian(self._nearly_solved(once))
        return self._nearly_solved(3 * once - 2 * twice)

    def transposed(self, solve: Map, g: Array) -> Array:
        """With Σ = diag(I, -I), J' = Σ(DG + I)Σ. Its inverse is Σ(I - DJ⁻¹G)Σ."""
        signs = np.where(np.arange(g.size) < self._n, 1.0, -1.0)
        g = signs * g
        return signs * (g - self._slope(solve(self._map.image(g, g))))
