"""Values per cell by month of the run, as the engine asks for them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pypath_geo.engine.inputs import Constant, Field
from pypath_geo.errors import InputError
from pypath_geo.numerics.arrays import Floats

if TYPE_CHECKING:
    from pypath_geo.layers.layer import Layer


def run_month(month: int) -> int:
    """Spin-up has negative months, and repeats the first year."""
    return month % 12 if month < 0 else month


@dataclass(frozen=True)
class LayerField:
    layer: "Layer"
    start_year: int
    varies = True

    def __call__(self, month: int) -> Floats:
        year, month_of_year = divmod(run_month(month), 12)
        return self.layer.at(self.start_year + year, month_of_year + 1)


@dataclass(frozen=True)
class Schedule:
    """One of a few fields in each month of the run."""

    fields: Sequence[Field]
    choice: Sequence[int]
    varies = True

    def __call__(self, month: int) -> Floats:
        return self.fields[self.choice[min(run_month(month), len(self.choice) - 1)]](month)


class Interpolated:
    """A layer of dated maps, each reached at the start of its own period."""

    varies = True

    def __init__(self, field: LayerField) -> None:
        self._field = field
        self._pair: tuple[int, Floats, Floats] | None = None

    def __call__(self, month: int) -> Floats:
        layer, now = self._field.layer, 12 * self._field.start_year + month
        dates = layer.timeline.months
        if not dates[0] <= now < dates[-1]:
            return self._field(month)
        step = int(np.searchsorted(dates, now, side="right")) - 1
        if self._pair is None or self._pair[0] != step:
            self._pair = step, layer.values(step), layer.values(step + 1)
        _, before, after = self._pair
        return before + (after - before) * (now - dates[step]) / (dates[step + 1] - dates[step])


class _Derived:
    varies = True

    def __init__(self, function: Callable[..., Floats], fields: Sequence[Field]) -> None:
        self._function, self._fields = function, fields
        self._last: tuple[list[Floats], Floats] | None = None

    def __call__(self, month: int) -> Floats:
        inputs, last = [field(month) for field in self._fields], self._last
        if last is None or any(new is not old for new, old in zip(inputs, last[0], strict=True)):
            last = self._last = inputs, self._function(*inputs)
        return last[1]


def derive(function: Callable[..., Floats], *fields: Field) -> Field:
    """A function of other fields, worked out again only when one of them changes."""
    derived = _Derived(function, fields)
    return derived if any(field.varies for field in fields) else Constant(derived(0))


def series_field(values: Floats, cells: int) -> Field:
    """A monthly series, as the same value in every cell."""
    levels, choice = np.unique(values, return_inverse=True)
    return Schedule([Constant(np.broadcast_to(level, cells)) for level in levels], choice.tolist())


def first_year(field: Field) -> list[Floats]:
    return [field(month) for month in range(12 if field.varies else 1)]


@dataclass(frozen=True)
class Within:
    """Lets through the values of a layer that lie from 0 to `most`, give or take rounding."""

    label: str
    most: float

    def __call__(self, values: Floats) -> Floats:
        outside = np.flatnonzero((values < -1e-9) | (values > self.most * (1 + 1e-6)))
        if len(outside):
            cell = outside[0]
            need = "0 or more" if self.most == np.inf else f"from 0 to {self.most:g}"
            fix = (
                "scale = 0.01 turns percentages into shares"
                if values[cell] > 0
                else "scale = -1 flips its sign"
            )
            raise InputError(
                f"{self.label} should be {need}, but is {values[cell]:.4g} in cell {cell} "
                f"({len(outside)} such cells). Correct it; under [layers], {fix}."
            )
        return values if values.min() >= 0 and values.max() <= self.most else np.clip(values, 0, self.most)
