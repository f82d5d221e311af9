"""A built-in algebra as JSON: a run of equal factors is [count, class name, arguments]."""

from __future__ import annotations

import json
from itertools import groupby
from typing import Any

import jordan
from jordan import JordanAlgebra, Product

_CLASSES = ("Orthant", "SecondOrder", "Symmetric", "Hermitian", "Quaternionic", "Albert", "Product")
_SPARE_FACTORS = 1_000_000  # empty factors and nesting, which the dimension does not bound
_FACTORS_PER_COORDINATE = 4


def cone_to_json(cone: JordanAlgebra) -> str:
    text = json.dumps(_run(cone, 1), separators=(",", ":"))
    cone_from_json(text, cone.dim)  # never write what could not be read
    return text


def cone_from_json(text: str, dim: int) -> JordanAlgebra:
    try:
        run = json.loads(text)
        if _factor_count(run) > _SPARE_FACTORS + _FACTORS_PER_COORDINATE * dim:
            raise ValueError(f"it has too many factors for its {dim} coordinates")
        [cone] = _factors(run, {})
    except (ValueError, TypeError, RecursionError) as error:
        raise ValueError(f"cone is not a valid description of a cone: {error}") from error
    return cone


def _run(cone: Any, count: int) -> list[Any]:
    name = type(cone).__name__
    if name not in _CLASSES or type(cone) is not getattr(jordan, name, None):
        raise ValueError(
            f"the cone holds {name}, which is not a built-in algebra; a file holds no code, so "
            "save the arrays with numpy.savez and build the problem again from them"
        )
    if name != "Product":
        return [count, name, list(cone.arguments)]
    return [count, name, [_run(factor, len(list(run))) for factor, run in groupby(cone.factors)]]


def _factor_count(run: Any) -> int:
    count, name, arguments = run
    if type(count) is not int or count < 1:
        raise ValueError("a count is not a positive integer")
    return count * (1 + (sum(map(_factor_count, arguments)) if name == "Product" else 0))


def _factors(run: Any, built: dict[tuple[Any, ...], JordanAlgebra]) -> list[JordanAlgebra]:
    count, name, arguments = run
    if name == "Product":
        factors = [factor for inner in arguments for factor in _factors(inner, built)]
        return [Product(*factors)] * int(count)
    if name not in _CLASSES or not hasattr(jordan, name):
        raise ValueError(f"{name!r:.40} is not a built-in algebra")
    key = (name, *arguments)
    if key not in built:
        built[key] = getattr(jordan, name)(*arguments)
    return [built[key]] * int(count)
