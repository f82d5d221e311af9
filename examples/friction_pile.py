"""Discs that fall into a trough, slide and roll down its sides, and come to rest in a pile.

    python examples/friction_pile.py [pile.gif]

Each time step is one GlobalFriction, and starts from the impulses of the step before. A file name
saves the animation, which needs the `plot` extra.
"""

import sys
from collections import Counter, namedtuple

import numpy as np
from scipy import sparse

from solvers import GlobalFriction, Workspace

DT, GRAVITY, MU = 0.02, 9.81, 0.3
REACH = 0.08  # pairs that are nearer than this may touch within a step
# A wall is the line normal · point = level.
NORMALS = np.array([[0, 1], [0.5, 0.75**0.5], [-0.5, 0.75**0.5], [1, 0], [-1, 0]])
LEVELS = np.array([0, -0.2, -0.2, -1.2, -1.2])
Step = namedtuple("Step", "discs radii points problem start result")  # a disc is (x, y, angle)


def contacts(centres, radii):
    """For each close pair: (what is touched, the disc), the normal and the gap. Walls are < 0."""
    apart = centres - centres[:, None]
    gaps = np.linalg.norm(apart, axis=2) - radii - radii[:, None]
    i, j = np.nonzero(np.triu(gaps < REACH, 1))
    heights = NORMALS @ centres.T - LEVELS[:, None] - radii
    wall, k = np.nonzero(heights < REACH)
    normals = apart[i, j] / np.linalg.norm(apart[i, j], axis=1, keepdims=True)
    pairs = np.c_[np.r_[i, -1 - wall], np.r_[j, k]]
    return pairs, np.r_[normals, NORMALS[wall]], np.r_[gaps[i, j], heights[wall, k]]


def time_step(centres, v, radii):
    """The pairs, their points and the problem. v holds each disc's two velocities and its spin."""
    pairs, normals, gaps = contacts(centres, radii)
    H = np.zeros((len(radii), 3, len(pairs), 2))
    for discs, sign in zip(pairs.T, (-1, 1), strict=True):
        k = np.flatnonzero(discs >= 0)
        H[discs[k], :2, k, 0] = sign * normals[k]
        H[discs[k], :2, k, 1] = sign * normals[k] @ [[0, 1], [-1, 0]]
        H[discs[k], 2, k, 1] = -radii[discs[k]]
    masses = (100 * radii[:, None] ** 2 * np.c_[np.ones((len(radii), 2)), radii**2 / 2]).ravel()
    f = masses * (v - [0, DT * GRAVITY, 0]).ravel()
    w = np.c_[gaps / DT, 0 * gaps].ravel()  # u_N ≥ 0 then lets a gap close, and no more
    H = sparse.csr_array(H.reshape(f.size, w.size))
    points = centres[pairs[:, 1]] - radii[pairs[:, 1], None] * normals
    problem = GlobalFriction(sparse.diags_array(masses), H, f, w, MU, dimension=2)
    return [*map(tuple, pairs.tolist())], points, problem


def simulate(count=36, steps=200):
    rng = np.random.default_rng(0)
    radii, k = rng.uniform(0.09, 0.14, count), np.arange(count)
    discs = np.c_[0.3 * (k % 6) - 1 + rng.uniform(0, 0.02, count), 0.6 + 0.3 * (k // 6), 0.0 * k]
    v, known, workspace = np.zeros((count, 3)), {}, None
    for _ in range(steps):
        pairs, points, problem = time_step(discs[:, :2], v, radii)
        # A pair that is new in this step has NaN for its impulse and its velocity.
        last = np.reshape([known.get(pair, [np.nan] * 4) for pair in pairs], (-1, 4))
        start = last[:, :2].ravel(), last[:, 2:].ravel(), v.ravel()
        if workspace is None or len(pairs) != len(known):  # a workspace keeps its shape
            workspace = Workspace(problem)
        result = workspace.solve(H=problem.H, f=problem.f, w=problem.w, start=start)
        assert result.success, result.message
        found = np.c_[result.x.reshape(-1, 2), result.s.reshape(-1, 2)]
        known = dict(zip(pairs, found, strict=True))
        yield Step(discs, radii, points, problem, start, result)
        v = result.y.reshape(count, 3)
        discs = discs + DT * v


def animate(history, path):
    from matplotlib.animation import FuncAnimation
    from matplotlib.figure import Figure
    from matplotlib.patches import Circle

    figure = Figure(figsize=(4, 4), layout="constrained")
    ax = figure.subplots()
    rim = 0.8 * 3**-0.5

    def draw(step):
        discs, radii, points, _, _, result = history[step]
        ax.clear()
        ax.set(xlim=(-1.25, 1.25), ylim=(-0.05, 2.45), aspect="equal")
        ax.set_title(f"{step * DT:.2f} s")
        ax.set_axis_off()
        ax.plot([-1.2, -1.2, -0.4, 0.4, 1.2, 1.2], [2.4, rim, 0, 0, rim, 2.4], color="0.2")
        for (x, y, angle), radius in zip(discs, radii, strict=True):
            ax.add_patch(Circle((x, y), radius, facecolor="0.88", edgecolor="0.4"))
            ax.plot([x, x + radius * np.cos(angle)], [y, y + radius * np.sin(angle)], color="0.6")
        for state, colour in [("stick", "#0072B2"), ("slide", "#D55E00")]:
            ax.plot(*points[result.contacts == state].T, "o", ms=4, color=colour, label=state)
        ax.legend(loc="upper right", frameon=False, bbox_to_anchor=(0.97, 1))

    FuncAnimation(figure, draw, range(1, len(history), 3)).save(path, "pillow", fps=17, dpi=80)


if __name__ == "__main__":
    history = list(simulate())
    for step in range(24, len(history), 25):
        result = history[step].result
        states = dict(sorted(Counter(result.contacts.tolist()).items()))
        print(f"{(step + 1) * DT:.1f} s: top speed {abs(result.y).max():7.1e}, contacts {states}")
    discs, radii, _, problem, _, result = history[-1]
    assert contacts(discs[:, :2], radii)[2].min() > -1e-6  # nothing overlaps
    assert any("slide" in step.result.contacts for step in history)
    # At rest, the contacts carry the pile's weight. A loose disc may still be rolling.
    weight, carried = DT * GRAVITY * problem.M.diagonal()[1::3].sum(), (problem.H @ result.x)[1::3]
    assert abs(carried.sum() / weight - 1) < 1e-3 and np.median(abs(result.y)) < 1e-6
    if sys.argv[1:]:
        animate(history, sys.argv[1])
