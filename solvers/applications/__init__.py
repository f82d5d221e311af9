"""Problems that come from discretising something, each in its natural units and at any size."""

from __future__ import annotations

from collections.abc import Callable

from solvers.applications import economics, flows, solids
from solvers.problems import Problem

# Each takes the number of unknowns that is wanted, and comes as near as its grid allows.
FAMILIES: dict[str, Callable[[int], Problem]] = {
    family.__name__: family
    for family in (
        solids.string,
        solids.membrane,
        solids.plate,
        solids.torsion,
        solids.punch,
        solids.plastic_layers,
        flows.dam,
        flows.plume,
        flows.bearing,
        flows.cavitation,
        flows.queue,
        flows.traffic,
        economics.perpetual_put,
        economics.american_put,
        economics.extraction,
        economics.storage,
        economics.network_game,
        economics.isotonic_fit,
        economics.convex_fit,
    )
}
