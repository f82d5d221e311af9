"""A circuit as a boxed LCP: a source, a resistor, and two ideal diodes that clip the output.

The current is free, and its row is Ohm's law. The diodes hold the output voltage in a box, and the
current that they take is its s: none while the voltage is strictly inside.
"""

import numpy as np

from solvers import BoxLCP, Workspace

resistance, load, low, high = 100.0, 400.0, -0.7, 3.3
M = [[resistance, 1], [-1, 1 / load]]  # x is (current, output voltage)

workspace = Workspace(BoxLCP(M, [0, 0], [-np.inf, low], [np.inf, high]))
sources, outputs = 6 * np.sin(np.linspace(0, 2 * np.pi, 25)), []
for source in sources:
    result = workspace.solve(q=[-source, 0])
    assert result.success
    outputs.append(result.x[1])

print("Output voltages:", np.round(outputs, 2))
assert np.allclose(outputs, np.clip(sources * load / (resistance + load), low, high))
