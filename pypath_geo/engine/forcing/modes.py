"""What the four modes do to a map of values."""

from collections.abc import Iterator, Sequence
from math import isnan
from typing import Any

import numpy as np

from pypath_geo.engine.inputs import Forcing, Model
from pypath_geo.numerics.arrays import Floats

SETTING = ("replace", "rescale")  # the modes that prescribe a level, rather than a change


def by_group(model: Model, *variables: str) -> dict[int, list[Forcing]]:
    chosen: dict[int, list[Forcing]] = {}
    for forcing in model.forcings:
        if forcing.variable in variables:
            chosen.setdefault(forcing.group, []).append(forcing)
    return chosen


def in_force(forcings: Sequence[Forcing], month: int) -> Iterator[tuple[Forcing, Any]]:
    """Those that apply in this month, each with its number or map."""
    for forcing in forcings:
        if not isnan(value := forcing.values[month]):
            yield forcing, value * forcing.layer(month) if forcing.layer else value


def mean(values: Any, weights: Floats) -> float:
    return float((values * weights).sum() / weights.sum())


def applied(mode: str, value: Any, own: Floats, weights: Floats, pattern: Floats) -> Floats:
    """The model's own map, forced. `rescale` matches the weighted mean, on `pattern` if the map is nil."""
    if mode == "replace" or (mode == "rescale" and len(own) == 1 and pattern[0] > 0):
        return np.asarray(np.zeros_like(own) + value)
    if mode == "add":
        return np.asarray(np.maximum(own + value, 0))
    if mode == "multiply":
        return np.asarray(own * value)
    for shape in (own, pattern):
        if (level := mean(shape, weights)) > 0:
            return shape / level * mean(value, weights)
    return own
