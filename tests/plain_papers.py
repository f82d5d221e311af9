"""The five papers' orthant algorithms in plain NumPy, with their closed-form step lengths.

Each starts from x = s = e and returns the list of its main iterates (x, s).
"""

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import brentq


def newton(M, x, s, a):
    """-Mu + v = 0 and su + xv = a."""
    u = np.linalg.solve(np.diag(s) + x[:, None] * M, a)
    return u, M @ u


def darvay_rigo(M, kappa, eps):
    n = len(M)
    x, s, mu, theta = np.ones(n), np.ones(n), 1, 1 / (6 + 8 * kappa) / np.sqrt(n)
    iterates = [(x, s)]
    while x @ s > eps:
        v = np.sqrt(x * s / mu)
        u, w = newton(M, x, s, mu * v * 2 * (v - v**2) / (2 * v - 1))
        x, s = x + u, s + w
        u, w = newton(M, x, s, -x * s)
        x, s, mu = x + theta * u, s + theta * w, (1 - theta) * mu
        iterates.append((x, s))
    return iterates


def darvay_rigo_adaptive(M, kappa, eps):
    def delta(x, s, mu):
        v = np.sqrt(np.abs(x * s / mu))
        inside = min(x.min(), s.min(), v.min() - 0.5) > 0
        return np.linalg.norm((v - v**2) / (2 * v - 1)) if inside else 1e9

    x, s, mu, tau = np.ones(len(M)), np.ones(len(M)), 1, 1 / (6 + 8 * kappa)
    iterates = [(x, s)]
    while x @ s > eps:
        v = np.sqrt(x * s / mu)
        u, w = newton(M, x, s, mu * v * 2 * (v - v**2) / (2 * v - 1))
        x, s = x + u, s + w
        u, w = newton(M, x, s, -x * s)
        theta = brentq(
            lambda t, x, s, u, w, mu: delta(x + t * u, s + t * w, (1 - t) * mu) - tau,
            0,
            1 - 1e-6,
            (x, s, u, w, mu),
            xtol=1e-16,
        )
        x, s, mu = x + theta * u, s + theta * w, (1 - theta) * mu
        iterates.append((x, s))
    return iterates


def products(X, S):
    """The polynomials xᵢ(θ)sᵢ(θ), from the coefficients of x and s, and their mean."""
    each = [
        Polynomial(a) * Polynomial(b) for a, b in zip(np.transpose(X), np.transpose(S), strict=True)
    ]
    return each, sum(each) / len(each)


def positive_roots(polynomials):
    return sorted(r.real for p in polynomials for r in p.roots() if r.imag == 0 and r.real > 0)


def first_exit(X, S, level):
    each, mu = products(X, S)
    return positive_roots([p - level * mu for p in each] + [mu])[0]


def steps_inside(x, s, u, v, level):
    """The ends of the intervals of θ ≥ 0 that are in the neighbourhood."""
    each, mu = products([x, u], [s, v])
    margins = [p - level * mu for p in each]

    def inside(t):
        return min(m(t) for m in margins) >= -1e-11 * mu(0) and (x + t * u > 0).all()

    return [t for t in [0, *positive_roots(margins)] if inside(t)], inside, mu


def least_gap(x, s, u, v, level):
    ends, inside, mu = steps_inside(x, s, u, v, level)
    return min(ends + [t for t in positive_roots([mu.deriv()]) if inside(t)], key=mu, default=None)


def potra_liu(M, kappa, eps, order=1, epsilon=0, beta=0.1):
    n = len(M)
    x, s = np.ones(n), np.ones(n)
    iterates = [(x, s)]
    while x @ s > eps:
        gamma = (1 - beta) / ((1 + 4 * kappa) * n + 1)
        X, S = [x], [s]
        for i in range(1, order + 1):
            own = {1: -(1 + epsilon), 2: epsilon}.get(i, 0) * x * s
            u, v = newton(M, x, s, own - sum(X[j] * S[i - j] for j in range(1, i)))
            X, S = [*X, u], [*S, v]
        theta, mu = first_exit(X, S, (1 - gamma) * beta), products(X, S)[1]
        theta = min([theta, *(t for t in positive_roots([mu.deriv()]) if t < theta)], key=mu)
        x, s = (sum(theta**i * w for i, w in enumerate(W)) for W in (X, S))
        if x @ s > eps and (x * s).min() < beta * x @ s / n:
            u, v = newton(M, x, s, x @ s / n - x * s)
            if (theta := least_gap(x, s, u, v, beta)) is None:  # Algorithm 1A
                kappa, (x, s) = 2 * kappa, iterates[-1]
            else:
                x, s = x + theta * u, s + theta * v
        iterates.append((x, s))
    return iterates


def illes_rigo_torok(M, kappa, eps, exact, beta=0.1):
    n = len(M)
    x, s, gamma = np.ones(n), np.ones(n), (1 - beta) / (5 * ((1 + 4 * kappa) * n + 1))
    iterates = [(x, s)]
    while x @ s > eps:
        u, v = newton(M, x, s, -2 * x * s)
        theta = first_exit([x, u], [s, v], ((1 - gamma) * beta) ** 2)
        theta *= 1 if exact or theta >= 0.25 else 0.8 * (1 - ((1 - gamma) * beta) ** 2)
        x, s = x + theta * u, s + theta * v
        if x @ s > eps and not (exact and (x * s).min() >= beta**2 * x @ s / n):
            u, v = newton(M, x, s, 2 * (np.sqrt(x @ s / n * x * s) - x * s))
            if exact:
                theta = least_gap(x, s, u, v, beta**2)
            else:
                ends, inside, _ = steps_inside(x, s, u, v, beta**2)
                theta = 1 if inside(1) else max(t for t in ends if t < 1)
                cut = 0.8 * (1 - beta**2)
                theta *= cut if theta < 1 and inside(cut * theta) else 1
            x, s = x + theta * u, s + theta * v
        iterates.append((x, s))
    return iterates


def chi_yang_chen(M, kappa, eps, omega, theta=None):
    n = len(M)
    x, s, t = np.ones(n), np.ones(n), 1
    iterates = [(x, s)]
    while np.linalg.norm(x * s - omega) > eps:
        step = theta or (1 + t) * omega.min() / (4 * (1 + 4 * kappa) * np.sqrt(n))
        u, v = newton(M, x, s, (1 - t) * omega + t - x * s)
        x, s = x + u, s + v
        u, v = newton(M, x, s, -x * s)
        x, s, t = x + step * t * u, s + step * t * v, (1 - step) * t
        iterates.append((x, s))
    return iterates


def growth(t):
    return (t**2 - 1) / 2


# Table 1 with q = 2, and (9) with p = 2. Each is analytic, so a complex step gives its slope.
KERNELS = {
    "logarithmic": lambda t: growth(t) - np.log(t),
    "self-regular": lambda t: growth(t) + (1 / t - 1) / 2 - (t - 1) / 2,
    "reciprocal": lambda t: (t - 1 / t) ** 2 / 2,
    "exponential": lambda t: growth(t) + np.exp(1 / t - 1) - 1,
    "exponential-integral": lambda t: growth(t) - integral(lambda u: np.exp(1 / u - 1), t),
    "power": lambda t: growth(t) + 1 / t - 1,
    "linear-growth": lambda t: t - 2 + 1 / t,
    "tangent": lambda t: growth(t) + 6 / np.pi * np.tan(np.pi * (1 - t) / (4 * t + 2)),
    "trigonometric": lambda t: growth(t) + 2 / np.pi * (np.tan(np.pi / (2 * t + 2)) ** 2 - 1),
}
NODES, WEIGHTS = np.polynomial.legendre.leggauss(60)


def integral(f, t):
    """From 1 to t."""
    return (t - 1) / 2 * (f(1 + np.multiply.outer(t - 1, (NODES + 1) / 2)) @ WEIGHTS)


def el_ghami_wang(M, kappa, eps, theta, tau, kernel="trigonometric"):
    psi = KERNELS[kernel]

    def slope(t):
        return psi(t + 1e-30j).imag * 1e30

    def curvature(t):  # by Cauchy's integral formula
        circle = t / 20 * np.exp(2j * np.pi * np.arange(16) / 16)
        return 2 * (psi(t + circle) / circle**2).mean().real

    n = len(M)
    x, s, mu, root = np.ones(n), np.ones(n), 1, np.sqrt(1 + 2 * kappa)
    iterates = [(x, s)]
    while n * mu >= eps:
        mu *= 1 - theta
        while psi(v := np.sqrt(x * s / mu)).sum() > tau:
            u, w = newton(M, x, s, -mu * v * slope(v))
            height = (1 + root) / root * np.linalg.norm(slope(v))
            rho = brentq(lambda t, height=height: slope(t) + height, 0.05, 1, xtol=1e-15)
            alpha = 1 / (root**2 * curvature(rho))
            x, s = x + alpha * u, s + alpha * w
        iterates.append((x, s))
    return iterates
