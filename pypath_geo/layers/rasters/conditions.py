"""`where` for rasters: conditions on a pixel's value, or on a NetCDF dimension such as depth."""

import operator
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pypath_geo.errors import InputError

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_CLAUSE = re.compile(r'\s*"?(\w+)\b"?\s*(<=|>=|<>|!=|==|=|<|>|not\s+in|in)\s*\(?([^()]+)\)?\s*')


@dataclass(frozen=True)
class Condition:
    subject: str
    comparison: str
    numbers: tuple[float, ...]

    def holds(self, values: NDArray[np.float64]) -> NDArray[np.bool_]:
        # Levels such as 0.494025 are stored to more digits than anyone types, and 0.1 to fewer.
        equal = np.zeros(values.shape, bool)
        for number in self.numbers:
            equal |= values == number if number.is_integer() else np.isclose(values, number, 1e-5, 0)
        if self.comparison in _ORDERINGS:
            return _ORDERINGS[self.comparison](np.where(equal, self.numbers[0], values), self.numbers[0])
        return equal if self.comparison in ("=", "==", "in") else ~equal


class Choice(NamedTuple):
    """What the user asks of the files."""

    variable: str | None
    level: Any
    band: int | None
    conditions: Sequence[Condition]
    share: bool  # of the area in which the conditions on its value hold, and not their mean
    crs: object
    grid_file: str | Path | None
    dated: bool  # by the user


def area_means(
    weights: sparse.csr_array, values: NDArray[np.float64], conditions: Sequence[Condition], share: bool
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """By each row of weights, the sum and the area whose ratio is the mean of the values that meet the
    conditions; or with `share`, the share of the data that does."""
    counted = ~np.isnan(values)
    met = counted.copy()
    for condition in conditions:
        met &= condition.holds(values)
    return weights @ np.where(met, 1.0 if share else values, 0.0), weights @ (
        counted if share else met
    ).astype(float)


def parse_conditions(where: str | None, name: str) -> list[Condition]:
    conditions = []
    for clause in re.split(r"\band\b", where.lower()) if where else []:
        found = _CLAUSE.fullmatch(clause)
        try:
            numbers = tuple(float(text) for text in found[3].split(",")) if found else ()
        except ValueError:
            numbers = ()
        if not found or not numbers or (len(numbers) > 1 and not found[2].endswith("in")):
            raise InputError(
                f'{name}: where = "{where}" is not understood. For a raster, write conditions such as '
                '"value = 3", "value in (1, 2)", "value > -50 and value < 0" or "depth = 5".'
            )
        conditions.append(Condition(found[1], found[2], numbers))
    return conditions


def value_conditions(where: str | None, name: str) -> list[Condition]:
    """For a single map, which has nothing else to test."""
    conditions = parse_conditions(where, name)
    if others := [condition.subject for condition in conditions if condition.subject != "value"]:
        raise InputError(
            f'{name}: here "where" can test only the value of the map, and not "{others[0]}". Write it as in '
            '"value > 10", and in a NetCDF file choose the map with "variable".'
        )
    return conditions
