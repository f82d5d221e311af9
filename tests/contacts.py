"""Generated friction problems, and a check of Coulomb's law that shares no code with the solver."""

import numpy as np
from scipy import sparse

from solvers import Friction, GlobalFriction


def dense(A):
    return A.toarray() if sparse.issparse(A) else np.asarray(A)


def local(problem):
    """W and q, for a problem without bilateral constraints."""
    if isinstance(problem, Friction):
        return dense(problem.W), problem.q
    H, M = dense(problem.H), dense(problem.M)
    return H.T @ np.linalg.solve(M, H), H.T @ np.linalg.solve(M, problem.f) + problem.w


def on_friction_cone(z, mu):
    normal, length = z[0], np.linalg.norm(z[1:])
    if mu * length <= -normal:
        return 0 * z
    if length <= mu * normal:
        return z
    return (normal + mu * length) / (1 + mu**2) * np.r_[1, mu * z[1:] / length]


def fclib_error(r, u, q, mu):
    misses = []
    for ri, ui, m in zip(r.reshape(len(mu), -1), u.reshape(len(mu), -1), mu, strict=True):
        modified = np.r_[ui[0] + m * np.linalg.norm(ui[1:]), ui[1:]]
        misses.append(ri - on_friction_cone(ri - modified, m))
    return np.linalg.norm(misses) / (np.linalg.norm(q) or 1)


def assert_coulomb(problem, result, tol=1e-8):
    assert result.success, result.message
    W, q = local(problem)
    u = W @ result.x + q
    assert np.linalg.norm(result.s - u) <= tol * np.linalg.norm(q)
    assert fclib_error(result.x, u, q, problem.mu) <= tol


def planted(rng, contacts, d, freedoms=None):
    """(a global problem, r, u, each contact's state). With few freedoms, r is not unique."""
    n = d * contacts
    freedoms = freedoms or 2 * n
    mu = rng.uniform(0.05, rng.choice([0.3, 0.7, 1.2]), contacts) * (rng.random(contacts) > 0.1)
    states = rng.choice(["stick", "slide", "open"], contacts)
    states[(mu == 0) & (states == "stick")] = "slide"
    r, u = np.zeros((2, contacts, d))
    for i, state in enumerate(states):
        along = rng.standard_normal(d - 1)
        along /= np.linalg.norm(along)
        pressure, speed = rng.uniform(0.1, 2, 2)
        if state == "open":
            u[i] = np.r_[speed, rng.standard_normal(d - 1)]
        elif state == "stick":
            r[i] = pressure * np.r_[1, rng.uniform(0, 0.9) * mu[i] * along]
        else:
            r[i], u[i, 1:] = pressure * np.r_[1, -mu[i] * along], speed * along
    H, masses = rng.standard_normal((freedoms, n)), rng.uniform(0.5, 2, freedoms)
    r, u, v = r.ravel(), u.ravel(), rng.standard_normal(freedoms)
    return GlobalFriction(np.diag(masses), H, masses * v - H @ r, u - H.T @ v, mu), r, u, states


def packing(rng, side, d, mu, span=1.0, stir=0.3):
    """Balls on a jittered lattice with diagonal contacts, on a floor. It is far from determinate.

    The masses differ by up to `span`. Velocities are H'v, so the problem has a solution.
    """
    places = np.array(list(np.ndindex(*[side] * d)), dtype=float)
    count, spins = len(places), d * (d - 1) // 2
    centres = places + 0.15 * rng.standard_normal(places.shape)
    gaps = np.linalg.norm(centres[:, None] - centres, axis=2)
    pairs = [(i, j) for i, j in np.argwhere(gaps < 1.25) if i < j]
    pairs += [(None, j) for j in np.flatnonzero(places[:, -1] == 0)]
    H = sparse.lil_array((count * (d + spins), d * len(pairs)))
    for k, (i, j) in enumerate(pairs):
        apart = np.eye(d)[-1] if i is None else centres[j] - centres[i]
        frame = np.linalg.qr(np.c_[apart, rng.standard_normal((d, d - 1))])[0]
        frame *= np.sign(frame[:, 0] @ apart)
        for body, sign in [(j, 1), (i, -1)][: 1 + (i is not None)]:
            arm = -sign * apart / 2
            if d == 3:
                torques = np.cross(arm, frame.T).T
            else:
                torques = [arm[0] * frame[1] - arm[1] * frame[0]]
            rows = slice(body * (d + spins), (body + 1) * (d + spins))
            H[rows, d * k : d * (k + 1)] = sign * np.r_[frame, torques]
    masses = np.outer(span ** rng.uniform(-0.5, 0.5, count), [1] * d + [0.1] * spins).ravel()
    free = stir * rng.standard_normal((count, d + spins))
    free[:, d - 1] -= 1
    M, w = sparse.diags_array(masses), np.zeros(H.shape[1])
    return GlobalFriction(M, H.tocsr(), masses * free.ravel(), w, np.full(len(pairs), mu))


def reduced(problem):
    """The local form of a problem whose M is diagonal."""
    H = sparse.csr_array(problem.H)
    inverse = H.T @ sparse.diags_array(1 / problem.M.diagonal())
    return Friction(inverse @ H, inverse @ problem.f + problem.w, problem.mu)
