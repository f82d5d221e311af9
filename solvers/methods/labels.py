"""Names that tell methods apart in a table or a legend."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields, is_dataclass

from solvers.toolkit.method import Method


def labels_of(methods: Sequence[Method]) -> list[str]:
    """Each method's name, with the parameters in which it differs from others of that name."""
    parameters, labels = [_parameters(method) for method in methods], []
    for method, own in zip(methods, parameters, strict=True):
        others = [p for m, p in zip(methods, parameters, strict=True) if m.name == method.name]
        differing = [f"{k}={v}" for k, v in own.items() if any(p.get(k) != v for p in others)]
        labels.append(f"{method.name} ({', '.join(differing)})" if differing else method.name)
    return labels


def numbered(labels: Sequence[str]) -> list[str]:
    """Those that are still equal get their positions."""
    return [f"{a} ({k})" if labels.count(a) > 1 else a for k, a in enumerate(labels, 1)]


def _parameters(method: Method) -> dict[str, str]:
    names: list[str] = [field.name for field in fields(method)] if is_dataclass(method) else []
    return {name: _text(getattr(method, name)) for name in names}


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(getattr(value, "__name__", getattr(value, "name", value)))
