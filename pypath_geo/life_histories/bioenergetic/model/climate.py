"""When each cell is warm enough for spawning, and how well its larvae meet the zooplankton peak."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pypath_geo.engine.inputs import Field
from pypath_geo.life_histories.bioenergetic.model.fish import DAYS, Fish
from pypath_geo.numerics.arrays import Floats

_YEAR = 12 * DAYS


@dataclass(frozen=True)
class Climate:
    """Months count as in a run, so 0 is January."""

    temperatures: Field
    peak_days: Field
    warming: Floats  # °C added in each month of the run
    peak_shift: Floats  # days added, likewise
    spawning_months: tuple[int, ...]

    def unchanged(self) -> Self:
        """Without warming or a shift of the peak. Fitting uses this, so that it does not cancel them."""
        return replace(self, warming=0 * self.warming, peak_shift=0 * self.peak_shift)

    def temperature(self, month: int) -> Floats:
        """Just outside the run, the same month of its nearest year stands in."""
        month += 12 * (month < 0) - 12 * (month >= len(self.warming))
        return self.temperatures(month) + self.warming[month]

    def opens(self, month: int) -> bool:
        """Whether a spawning season begins. One that lasts all year begins in January."""
        firsts = [m for m in self.spawning_months if (m - 1) % 12 not in self.spawning_months]
        return month % 12 in (firsts or [0])

    def larval_survival(self, fish: Fish, month: int) -> Floats:
        """By cell, for eggs of this month, before any scaling. NaN where there is no spawning."""
        now = self.temperature(month)
        if month % 12 not in self.spawning_months:
            return np.full(len(now), np.nan)
        start, end = ((self.temperature(month + step) + now) / 2 for step in (-1, 1))
        early, late = (_reached(fish.spawning_temperature, *half) for half in ((start, now), (now, end)))
        day = DAYS * (month % 12 + np.where(np.isnan(early), 1 + late, early) / 2)
        miss = (day - self.peak_days(month) - self.peak_shift[month] + _YEAR / 2) % _YEAR - _YEAR / 2
        return np.asarray(fish.larval_survival * np.exp(-0.5 * (miss / fish.match_window) ** 2))


def _reached(threshold: float, start: Floats, end: Floats) -> Floats:
    """How far along a straight line from start to end the threshold is first reached; NaN if never."""
    rising = (threshold - start) / np.where(end > start, end - start, 1)
    return np.where(start >= threshold, 0, np.where(end >= threshold, rising, np.nan))
