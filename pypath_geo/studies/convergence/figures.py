"""The totals of runs and the closures' effect on them, and how far two sets of those lie apart."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from pypath_geo.numerics.arrays import Floats

SMALL_EFFECT = 0.05  # a change in a smaller effect is measured against this
CONFIDENCE = 0.99


class Gap(NamedTuple):
    """By figure, as shares."""

    size: Floats  # with its sign
    chance: Floats  # how much of a gap chance could make, or hide

    @property
    def clear(self) -> Floats:
        return np.maximum(np.abs(self.size) - self.chance, 0)


@dataclass(frozen=True)
class Figures:
    """A figure is a group's mean biomass or catch on the map. A period is a year, or the whole run."""

    totals: Floats  # [seed, period, figure]
    unclosed: Floats | None  # the same without closures
    floor: Floats  # by figure: a change in less than this is measured against it

    @property
    def effects(self) -> Floats:
        """[seed, figure], in the last period."""
        if self.unclosed is None:
            return np.zeros_like(self.totals[:, -1])
        return (self.totals - self.unclosed)[:, -1] / np.maximum(self.unclosed[:, -1], self.floor)

    def totals_gap(self, finer: "Figures") -> Gap:
        """In each figure's worst period."""
        gap = _gap(self.totals, finer.totals, self.floor)
        worst = np.abs(gap.size).argmax(axis=0), np.arange(len(self.floor))
        return Gap(gap.size[worst], gap.chance[worst])

    def effects_gap(self, finer: "Figures") -> Gap:
        return _gap(self.effects, finer.effects, SMALL_EFFECT)


def _gap(own: Floats, finer: Floats, floor: Floats | float) -> Gap:
    """Between means over seeds, relative to the second. Chance is half of Student's interval."""
    seeds, scale = len(own), np.maximum(np.abs(finer.mean(axis=0)), floor)
    chance = np.zeros_like(scale)
    if seeds > 1:
        error = np.sqrt((own.var(axis=0, ddof=1) + finer.var(axis=0, ddof=1)) / seeds)
        chance = stdtrit(2 * seeds - 2, (1 + CONFIDENCE) / 2) * error
    return Gap((own.mean(axis=0) - finer.mean(axis=0)) / scale, chance / scale)
