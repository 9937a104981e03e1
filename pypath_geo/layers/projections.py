"""A climate projection's change, put on an observed climatology."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pypath_geo.errors import InputError
from pypath_geo.layers.layer import Layer
from pypath_geo.layers.timeline import Timeline
from pypath_geo.numerics.arrays import Floats


@dataclass(frozen=True)
class _Changed:
    projection: Layer
    months: tuple[int, ...]
    usual: Floats  # [month of the year, cell]: the projection's own
    observed: Floats
    by_ratio: bool

    def __call__(self, positions: Sequence[int]) -> Floats:
        year, month = divmod(self.months[positions[0]], 12)
        now, usual, observed = self.projection.at(year, month + 1), self.usual[month], self.observed[month]
        if not self.by_ratio:
            return np.asarray(observed + now - usual)
        return np.asarray(observed * np.divide(now, usual, out=np.ones_like(now), where=usual != 0))


def changed(projection: Layer, observed: Layer, reference_years: tuple[int, int], by_ratio: bool) -> Layer:
    """The observed monthly means, moved as the projection moves from its own of the reference years."""
    span, (first, last) = projection.timeline.span, reference_years
    if projection.timeline.repeats:
        raise InputError(
            f"{projection.name} has no dated maps, so it has no change to give. Remove change_on."
        )
    if first > last or 12 * first < span.start or 12 * last + 11 >= span.stop:
        raise InputError(
            f"reference_years are {first} to {last}, but {projection.name} covers "
            f"{projection.timeline.label(0)} to {projection.timeline.label(-1)}. Choose years within that, "
            "or add its historical run's files."
        )
    usual = _monthly_means(projection, range(12 * first, 12 * last + 12))
    own = range(12) if observed.timeline.repeats else observed.timeline.span
    if len(own) < 12:
        raise InputError(
            f"{observed.name} covers less than a year, so it has no monthly means. Give all months."
        )
    read = _Changed(projection, tuple(span), usual, _monthly_means(observed, own), by_ratio)
    timeline = Timeline(tuple((step,) for step in range(len(span))), tuple(span), repeats=False)
    return Layer(
        projection.name,
        read,
        timeline,
        observed.gaps,
        units=observed.units if (observed.scale, observed.offset) == (1, 0) else "",
    )


def _monthly_means(layer: Layer, months: range) -> Floats:
    sums, counts = np.zeros((12, len(layer.at(months[0] // 12, 1 + months[0] % 12)))), np.zeros((12, 1))
    for when in months:
        year, month = divmod(when, 12)
        sums[month] += layer.at(year, month + 1)
        counts[month] += 1
    return sums / counts
