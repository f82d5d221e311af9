"""One second-order cone. An element is (t, u), with det = t² - ‖u‖² and J = diag(1, -I).

The NT scaling of x and s is kept as a point w with det w = 1, and a factor η. Then
P(w)⁻¹ = (2(Jw)(Jw)' - J) / η², and its root is G⁻¹ = [[w₀, -w₁'], [-w₁, I + w₁w₁'/(1 + w₀)]] / η.
"""

import cython
from cython import p_double, void
from cython.cimports.libc.math import sqrt

from solvers.compiled.core.vectors import dot, fill, radius


@cython.nogil
def root_of_det(x: p_double, n: cython.int) -> float:
    """Or 0, if x is not strictly inside."""
    length = radius(x, n)
    return sqrt((x[0] - length) * (x[0] + length)) if x[0] > length else 0.0


@cython.nogil
def nt_scaling(x: p_double, s: p_double, w: p_double, n: cython.int) -> float:
    """Writes w and returns η, or 0 if there is no scaling."""
    of_x, of_s = root_of_det(x, n), root_of_det(s, n)
    if not of_x * of_s > 0:
        return 0.0
    length = sqrt(2 + 2 * dot(x, s, n) / (of_x * of_s))
    w[0] = (x[0] / of_x + s[0] / of_s) / length
    for i in range(1, n):
        w[i] = (x[i] / of_x - s[i] / of_s) / length
    return sqrt(of_x / of_s)


@cython.nogil
def inverse_root(w: p_double, eta: float, x: p_double, out: p_double, n: cython.int) -> void:
    """G⁻¹x."""
    overlap = dot(w + 1, x + 1, n - 1)
    along = overlap / (1 + w[0]) - x[0]
    out[0] = (w[0] * x[0] - overlap) / eta
    for i in range(1, n):
        out[i] = (x[i] + along * w[i]) / eta


@cython.nogil
def inverse_quadratic(w: p_double, eta: float, H: p_double, n: cython.int) -> void:
    weight = 1 / (eta * eta)
    for i in range(n):
        for j in range(n):
            H[i * n + j] = (2 if (i == 0) == (j == 0) else -2) * weight * w[i] * w[j]
        H[i * n + i] += weight if i else -weight


@cython.nogil
def divide(v: p_double, t: p_double, n: cython.int) -> void:
    """Replaces t by the p with v∘p = t."""
    root = root_of_det(v, n)
    t[0] = (v[0] * t[0] - dot(v + 1, t + 1, n - 1)) / (root * root)
    for i in range(1, n):
        t[i] = (t[i] - t[0] * v[i]) / v[0]


@cython.nogil
def speed_to_boundary(v: p_double, d: p_double, n: cython.int) -> float:
    """The reciprocal of the longest step from v along d: -λmin(P(v)^(-1/2) d)."""
    root = root_of_det(v, n)
    first = (v[0] * d[0] - dot(v + 1, d + 1, n - 1)) / root
    along = (first + d[0]) / (v[0] + root)
    squares = 0.0
    for i in range(1, n):
        squares += (d[i] - along * v[i]) * (d[i] - along * v[i])
    return (sqrt(squares) - first) / root


@cython.nogil
def project(v: p_double, sign: float, x: p_double, n: cython.int) -> void:
    """x = Π(sign · v)."""
    length, t = radius(v, n), sign * v[0]
    if t <= -length:
        fill(x, 0.0, n)
        return
    x[0] = t if t >= length else (t + length) / 2
    along = sign if t >= length else sign * x[0] / length
    for i in range(1, n):
        x[i] = along * v[i]


@cython.nogil
def projection_ratio(v: p_double, least: float, most: float, H: p_double, n: cython.int) -> void:
    """The H with ds = -H dx along x = Π(v), s = Π(-v), for a v outside the polar cone.

    Its eigenvalues are 0 along x, ∞ along s, and -λ₂/λ₁ across both; they are kept within limits.
    """
    length = radius(v, n)
    fill(H, 0.0, n * n)
    across = least
    if v[0] < length:
        across = min(max((length - v[0]) / (length + v[0]), least), most)
        for i in range(n):
            for j in range(n):
                weight = least + most - 2 * across if (i == 0) == (j == 0) else least - most
                H[i * n + j] = (
                    weight / 2 * (v[i] / length if i else 1) * (v[j] / length if j else 1)
                )
    for i in range(n):
        H[i * n + i] += across


@cython.nogil
def slip_axis(s: p_double, axis: p_double, n: cython.int) -> void:
    """(0, a), with a = s_T / ‖s_T‖. Coulomb's law has the derivative R = [[1, -a'], [0, I]]."""
    length = radius(s, n)
    axis[0] = 0.0
    for i in range(1, n):
        axis[i] = s[i] / length if length > 0 else 0.0
