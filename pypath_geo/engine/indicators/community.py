"""What an indicator is worked out from: one frame's biomass, catch and trophic levels, and the traits.

Figures have one value for each cell, and then one for the whole map. Sums are pooled before anything is
divided, so the whole map's trophic level of the catch is that of all its catch, not the cells' mean.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pypath_geo.numerics.arrays import Floats, Ints

Flags = NDArray[np.bool_]
_ROUNDING = 1e-6  # a herbivore is at level 2, however its diet adds up


class Lacking(Exception):
    """An indicator cannot be worked out. The text says what for want of."""


@dataclass(frozen=True)
class Taxa:
    """One entry for each taxon of each group. A group's shares add up to 1."""

    group: Ints
    biomass_share: Floats
    catch_share: Floats
    traits: dict[str, NDArray[Any]]  # words, which are "" if unknown; or numbers, which are NaN


@dataclass(frozen=True)
class Groups:
    """What holds for each group throughout a run."""

    living: Flags
    consumer: Flags
    landed: Flags
    caught: Flags
    sized: Flags  # the fish whose lengths are known
    taxa: Taxa


def ratio(top: Floats, bottom: Floats) -> Floats:
    """NaN where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.full(np.shape(top), np.nan), where=bottom > 0)


@dataclass(frozen=True)
class Amounts:
    """Biomass or catch."""

    values: Floats  # [group, cell]
    area: Floats  # each cell's share of the map
    taxa: Taxa
    shares: Floats  # of each taxon in its group
    counted: Flags  # the groups whose traits have to be known, before a kind can be said to be absent

    def pooled(self, weights: Any = 1.0) -> Floats:
        """[group, cell or whole map], times weights by group, or by group and cell."""
        weighted = self._weighted(weights)
        return np.c_[weighted, np.einsum("gc,c", weighted, self.area)]

    def total(self, weights: Any = 1.0) -> Floats:
        sums = self._weighted(weights).sum(axis=0)
        return np.append(sums, (sums * self.area).sum())

    def mean(self, values: Floats, among: Any = 1.0) -> Floats:
        """Of values by group and cell."""
        return ratio(self.total(values * among), self.total(among))

    def of(self, trait: str, *words: str) -> Floats:
        """The total of the taxa that have one of these words."""
        stated = self.taxa.traits[trait]
        weights = self._by_group(np.isin(stated, words))
        if (
            not weights[self.counted].any()
            and (self._by_group(stated != "") < 1 - _ROUNDING)[self.counted].any()
        ):
            raise Lacking(f"the trait `{trait}`")
        return self.total(weights)

    def mean_of_fish(self, trait: str) -> Floats:
        """Over the fish that have this trait."""
        stated, fish = self.taxa.traits[trait], self.taxa.traits["organism"] == "fish"
        weights = self._by_group(known := fish & (stated > 0))
        if not weights[self.counted].any():
            raise Lacking(f"the trait `{trait if fish.any() else 'organism'}`")
        return ratio(self.total(self._by_group(np.where(known, stated, 0))), self.total(weights))

    def _weighted(self, weights: Any) -> Floats:
        return np.asarray(self.values * (weights[:, None] if np.ndim(weights) == 1 else weights))

    def _by_group(self, by_taxon: NDArray[Any]) -> Floats:
        return np.bincount(self.taxa.group, self.shares * by_taxon, len(self.values)).astype(float)


@dataclass(frozen=True)
class Community:
    """Maps are [group, cell], and are means over the frame."""

    groups: Groups
    area: Floats  # each cell's share of the map
    maps: dict[str, Floats]  # "biomass", "catch", "discards" and "large_fish"
    level: Floats  # trophic level, by the diets in that cell
    match_ewe: bool = False

    @property
    def biomass(self) -> Amounts:
        return self._of_biomass("biomass")

    @property
    def large_fish(self) -> Amounts:
        if not self.groups.sized.any():
            raise Lacking(
                'the lengths of fish, which need a bioenergetic group, or stanzas.mode = "ages" or "packets" '
                "and the trait `max_length`"
            )
        return self._of_biomass("large_fish")

    @property
    def catch(self) -> Amounts:
        """Landings and dead discards."""
        return self._of_catch("catch")

    @property
    def discards(self) -> Amounts:
        return self._of_catch("discards")

    def from_level(self, least: float, levels: Floats | None = None) -> Flags:
        return (self.level if levels is None else levels) >= least - _ROUNDING

    def _of_biomass(self, name: str) -> Amounts:
        taxa = self.groups.taxa
        return Amounts(self.maps[name], self.area, taxa, taxa.biomass_share, self.groups.consumer)

    def _of_catch(self, name: str) -> Amounts:
        if not self.groups.caught.any():
            raise Lacking("any catch")
        taxa = self.groups.taxa
        return Amounts(self.maps[name], self.area, taxa, taxa.catch_share, self.groups.caught)
