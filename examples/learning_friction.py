"""Learning friction coefficients from the observed motion of pucks that are pushed over a floor.

In a time step of length h, a puck of unit mass gets the velocity u = r + v + hf, where f is the
force on it and r the floor's impulse. The coefficients that best give the observed velocities are
found by Gauss-Newton steps, with the derivative of u in μ.
"""

import numpy as np

from solvers import Friction, derivative, solve

rng = np.random.default_rng(0)
true_mu, h, steps = np.array([0.15, 0.3, 0.45, 0.7]), 0.05, 30
forces = np.dstack([np.full((steps, 4), -9.81), rng.normal(3, 4, (steps, 4, 2))]).reshape(steps, 12)


def step(velocity, force, mu):
    problem = Friction(np.eye(12), velocity + h * force, mu)
    return problem, solve(problem)


velocities = [np.zeros(12)]
for force in forces:
    velocities.append(step(velocities[-1], force, true_mu)[1].s)
seen = np.array(velocities) + rng.normal(0, 0.005, (steps + 1, 12)) * np.tile([0, 1, 1], 4)

guesses = [np.full(4, 0.05)]
for _ in range(5):
    misses, slopes = [], []
    for before, force, after in zip(seen, forces, seen[1:], strict=False):
        problem, result = step(before, force, guesses[-1])
        rates = derivative(problem, result)
        misses.append(after - result.s)
        slopes.append(np.column_stack([rates.jvp(mu=unit).s for unit in np.eye(4)]))
    guesses.append(guesses[-1] + np.linalg.lstsq(np.vstack(slopes), np.concatenate(misses))[0])

print("learnt:", guesses[-1].round(3), " true:", true_mu)
assert np.allclose(guesses[-1], true_mu, atol=0.02)
