"""What `solve` runs when no method is named. Its attempts are in solvers/route."""

from __future__ import annotations

from dataclasses import dataclass

from solvers.kinds import RoutedMethod


@dataclass(frozen=True)
class DefaultRoute(RoutedMethod):
    name = "auto"
