"""Response curves. A new shape is a type, a function, and one line in `Shapes`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, model_validator

from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.keys import values as v
from pypath_geo.scenario.keys.values import Number, Numbers, Points, Positive, Table

EWE_NO_DATA = -9999


@dataclass(frozen=True)
class Curve:
    """Marks a key as a shape, and holds its function of (the key's value, x)."""

    function: Callable[[Any, Floats], Floats]
    span: Callable[[Any], Any]  # x values between whose least and greatest the curve does all that it does


def _in_order(numbers: tuple[float, ...]) -> tuple[float, ...]:
    if list(numbers) != sorted(numbers):
        raise ValueError("should be in rising order")
    return numbers


Corners = Annotated[tuple[Number, Number, Number, Number], AfterValidator(_in_order)]


class Steps(Table):
    """EwE's lookup table for a response."""

    values: Numbers
    """Equal steps across `range`, without interpolation. The end values hold outside it."""
    range: Annotated[tuple[Number, Number], AfterValidator(_in_order)]
    """The lowest and highest x. As in EwE, an x of -9999 means no data and has no effect."""


def _trapezoid(corners: Corners, x: Floats) -> Floats:
    start, top_start, top_end, end = corners
    rise = (x - start) / (top_start - start) if top_start > start else x >= start
    fall = (end - x) / (end - top_end) if end > top_end else x <= end
    return np.clip(np.minimum(rise, fall).astype(float), 0, 1)


def _normal(parameters: tuple[float, float], x: Floats) -> Floats:
    mean, deviation = parameters
    return np.exp(-0.5 * ((x - mean) / deviation) ** 2)


def _points(points: Points, x: Floats) -> Floats:
    return np.interp(x, [point[0] for point in points], [point[1] for point in points])


def _steps(steps: Steps, x: Floats) -> Floats:
    values = np.asarray(steps.values)
    low, high = steps.range
    index = np.clip(len(values) * (x - low) / (high - low + 1e-5), 0, len(values) - 1)
    return np.where(x == EWE_NO_DATA, np.nan, values[index.astype(int)])


class Shapes(Table):
    trapezoid: Annotated[Corners | None, Curve(_trapezoid, tuple)] = None
    """`[a, b, c, d]`: 0 up to a, rising to 1 at b, 1 until c, and falling to 0 at d."""
    normal: Annotated[
        tuple[Number, Positive] | None, Curve(_normal, lambda p: (p[0] - 3 * p[1], p[0] + 3 * p[1]))
    ] = None
    """`[mean, sd]`: a bell curve whose top is 1."""
    points: Annotated[Points | None, Curve(_points, lambda points: [x for x, _ in points])] = None
    """`[[x, y], ...]`, joined by straight lines. The end values hold outside them."""
    steps: Annotated[Steps | None, Curve(_steps, lambda steps: steps.range)] = None
    """A lookup table, as EwE stores its responses."""

    def curves(self) -> list[Callable[[Floats], Floats]]:
        """A function of x for each shape that is given. NaN in its answer means no effect."""
        return [partial(mark.function, value) for mark, value in self._given()]

    def span(self) -> tuple[float, float]:
        """The x values within which the first shape lies."""
        mark, value = self._given()[0]
        return min(mark.span(value)), max(mark.span(value))

    def _given(self) -> list[tuple[Curve, Any]]:
        return [
            (mark, getattr(self, name))
            for name, field in Shapes.model_fields.items()
            for mark in field.metadata
            if isinstance(mark, Curve) and getattr(self, name) is not None
        ]


class ResponseSettings(Shapes):
    """How a group responds to one layer or series, by one shape."""

    layer: str | None = None
    """The layer that gives x."""
    series: str | None = None
    """Instead of a layer, the series that gives x."""
    on: Annotated[Literal["capacity", "foraging", "mortality"], v.ANY_CASE] | None = None
    """What y is: a multiplier of `capacity` (the default for a layer); a multiplier of `foraging`, meaning
    search rate or a producer's growth (series only, and their default); or `mortality`, the share killed
    each month."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.layer is None) == (self.series is None):
            raise ValueError("should name either a layer or a series")
        if len(self.curves()) != 1:
            raise ValueError(f"should have exactly one shape: {', '.join(Shapes.model_fields)}")
        if self.layer is not None and self.on == "foraging":
            raise ValueError('should have on = "capacity", which is how a layer acts on foraging')
        return self

    @property
    def target(self) -> str:
        return self.on or ("foraging" if self.layer is None else "capacity")
