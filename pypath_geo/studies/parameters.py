"""The parameters that a study varies between bounds. Methods see them as points in a unit cube."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pypath_geo.errors import InputError
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.keys.names import Key, key_text
from pypath_geo.studies.keys import Keys
from pypath_geo.studies.schema import Range

LOG_FROM = 5  # bounds this many times apart are searched on a log scale
_INSIDE = 0.381966  # gives no round number, so that keys which need whole numbers are found out


@dataclass(frozen=True)
class Parameter:
    name: str
    keys: tuple[Key, ...]  # these share its value
    low: float
    high: float
    log: bool
    original: float | None

    def value(self, unit: float) -> float:
        """Rounded, so that a file can state the very number that was run."""
        low, high = self.low, self.high
        exact = low * (high / low) ** unit if self.log else low + unit * (high - low)
        digits = 6 + max(0, int(np.log10(max(abs(low), abs(high)) / (high - low))))
        return min(max(float(f"{exact:.{digits}g}"), low), high)

    @property
    def start(self) -> float:
        """Where the scenario's own value lies; the middle if it has none within the bounds."""
        if self.original is None or not self.low <= self.original <= self.high:
            return 0.5
        ends = [self.low, self.high]
        return float(
            np.interp(np.log(self.original), np.log(ends), [0, 1])
            if self.log
            else np.interp(self.original, ends, [0, 1])
        )


class Parameters:
    """What is wrong with them is added to `problems`."""

    def __init__(self, keys: Keys, ranges: Sequence[Range], problems: list[str]) -> None:
        self._keys = keys
        self.each: list[Parameter] = []
        for position, given in enumerate(ranges, 1):
            try:
                for parameter in _parameters(keys, given):
                    self._add(parameter)
            except InputError as error:
                problems.append(f"parameters[{position}]: {error}")
        self.names = [parameter.name for parameter in self.each]
        self.start = np.array([parameter.start for parameter in self.each])

    def values(self, point: Floats) -> dict[str, float]:
        return {one.name: one.value(unit) for one, unit in zip(self.each, point.tolist(), strict=True)}

    def changes(self, point: Floats) -> dict[str, Any]:
        """The keys of the variant at this point."""
        values = self.values(point)
        return self._keys.changes((key, values[one.name]) for one in self.each for key in one.keys)

    def check(self, problems: list[str], allowed: Callable[[Floats], bool] = lambda point: True) -> None:
        """Try each at its bounds, in the scenario as it stands, unless the constraints rule that out."""
        for position, parameter in enumerate(self.each):
            for unit in _INSIDE, 0, 1:
                point, value = self.start.copy(), parameter.value(unit)
                point[position] = unit
                try:
                    if allowed(point):
                        self._keys.check((key, value) for key in parameter.keys)
                except InputError as error:
                    problems.append(f"parameter {parameter.name} = {value:g}: {error}")
                    break

    def _add(self, parameter: Parameter) -> None:
        for other in self.each:
            if shared := set(other.keys) & set(parameter.keys):
                raise InputError(f"{key_text(shared.pop())} is a parameter already. Keep one.")
            if other.name == parameter.name:
                raise InputError(f'two parameters are named "{other.name}". Give each its own name.')
        self.each.append(parameter)


def _parameters(keys: Keys, given: Range) -> list[Parameter]:
    found = [key for text in given.key for key in keys.named(text)]
    shared = {given.name or (key_text(found[0]) if len(found) == 1 else " and ".join(given.key)): found}
    if given.each:
        shared = {f"{given.name} {key[1]}" if given.name else key_text(key): [key] for key in found}
        if len(shared) < len(found):
            raise InputError("with each = true, its keys would get the same name. Leave out `name`.")
    low, high = given.bounds
    log = 0 < LOG_FROM * low <= high if given.log is None else given.log
    return [
        Parameter(name, tuple(own), low, high, log, _typical([keys.current(key) for key in own]))
        for name, own in shared.items()
    ]


def _typical(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(np.median(known)) if known else None
