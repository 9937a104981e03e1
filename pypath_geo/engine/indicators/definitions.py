"""The indicators. Each is a function of a `Community`, under a line that gives its title and units."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pypath_geo.engine.indicators.community import Community, ratio
from pypath_geo.numerics.arrays import Floats

Formula = Callable[[Community], Floats]

BIOMASS, CATCH = "t/km²", "t/km²/year"
DEMERSAL = "bathydemersal", "benthic", "demersal"
PELAGIC = "bathypelagic", "benthopelagic", "pelagic", "neritic", "oceanic"
AIR_BREATHERS = "mammal", "bird", "reptile"
AT_RISK = "NT", "VU", "EN", "CR", "EW", "EX"


class Indicator(NamedTuple):
    title: str
    units: str
    formula: Formula


INDICATORS: dict[str, Indicator] = {}


def indicator(title: str, units: str = "") -> Callable[[Formula], Formula]:
    """The function's name becomes the indicator's column."""

    def register(formula: Formula) -> Formula:
        INDICATORS[formula.__name__] = Indicator(title, units, formula)
        return formula

    return register


@indicator("Total biomass, with detritus", BIOMASS)
def total_biomass(sea: Community) -> Floats:
    return sea.biomass.total()


@indicator("Biomass of landed groups", BIOMASS)
def commercial_biomass(sea: Community) -> Floats:
    return sea.biomass.total(sea.groups.landed)


@indicator("Fish biomass", BIOMASS)
def fish_biomass(sea: Community) -> Floats:
    return sea.biomass.of("organism", "fish")


@indicator("Invertebrate biomass", BIOMASS)
def invertebrate_biomass(sea: Community) -> Floats:
    return sea.biomass.of("organism", "invertebrate")


@indicator("Ratio of invertebrate to fish biomass")
def invertebrate_to_fish_biomass(sea: Community) -> Floats:
    return ratio(invertebrate_biomass(sea), fish_biomass(sea))


@indicator("Demersal biomass", BIOMASS)
def demersal_biomass(sea: Community) -> Floats:
    return sea.biomass.of("ecology", *DEMERSAL)


@indicator("Pelagic biomass", BIOMASS)
def pelagic_biomass(sea: Community) -> Floats:
    return sea.biomass.of("ecology", *PELAGIC)


@indicator("Ratio of demersal to pelagic biomass")
def demersal_to_pelagic_biomass(sea: Community) -> Floats:
    return ratio(demersal_biomass(sea), pelagic_biomass(sea))


@indicator("Biomass from trophic level 4 up", BIOMASS)
def predator_biomass(sea: Community) -> Floats:
    return sea.biomass.total(sea.from_level(4))


@indicator("Biomass of mammals, birds and reptiles", BIOMASS)
def mammal_bird_reptile_biomass(sea: Community) -> Floats:
    return sea.biomass.of("organism", *AIR_BREATHERS)


@indicator("Biomass of endemic species", BIOMASS)
def endemic_biomass(sea: Community) -> Floats:
    return sea.biomass.of("occurrence", "endemic")


@indicator("Biomass of species at risk", BIOMASS)
def iucn_biomass(sea: Community) -> Floats:
    return sea.biomass.of("iucn", *AT_RISK)


@indicator("Total catch", CATCH)
def total_catch(sea: Community) -> Floats:
    return sea.catch.total()


@indicator("Dead discards", CATCH)
def discards(sea: Community) -> Floats:
    return sea.discards.total()


@indicator("Fish catch", CATCH)
def fish_catch(sea: Community) -> Floats:
    return sea.catch.of("organism", "fish")


@indicator("Invertebrate catch", CATCH)
def invertebrate_catch(sea: Community) -> Floats:
    return sea.catch.of("organism", "invertebrate")


@indicator("Ratio of invertebrate to fish catch")
def invertebrate_to_fish_catch(sea: Community) -> Floats:
    return ratio(invertebrate_catch(sea), fish_catch(sea))


@indicator("Demersal catch", CATCH)
def demersal_catch(sea: Community) -> Floats:
    return sea.catch.of("ecology", *DEMERSAL)


@indicator("Pelagic catch", CATCH)
def pelagic_catch(sea: Community) -> Floats:
    return sea.catch.of("ecology", *PELAGIC)


@indicator("Ratio of demersal to pelagic catch")
def demersal_to_pelagic_catch(sea: Community) -> Floats:
    return ratio(demersal_catch(sea), pelagic_catch(sea))


@indicator("Catch from trophic level 4 up", CATCH)
def predator_catch(sea: Community) -> Floats:
    return sea.catch.total(sea.from_level(4))


@indicator("Catch of mammals, birds and reptiles", CATCH)
def mammal_bird_reptile_catch(sea: Community) -> Floats:
    return sea.catch.of("organism", *AIR_BREATHERS)


@indicator("Catch of endemic species", CATCH)
def endemic_catch(sea: Community) -> Floats:
    return sea.catch.of("occurrence", "endemic")


@indicator("Catch of species at risk", CATCH)
def iucn_catch(sea: Community) -> Floats:
    return sea.catch.of("iucn", *AT_RISK)


@indicator("Trophic level of the catch")
def trophic_level_of_catch(sea: Community) -> Floats:
    return sea.catch.mean(sea.level)


@indicator("Marine trophic index")
def marine_trophic_index(sea: Community) -> Floats:
    return sea.catch.mean(sea.level, sea.from_level(3.25))


@indicator("Trophic level of the community")
def trophic_level_of_community(sea: Community) -> Floats:
    return sea.biomass.mean(sea.level)


@indicator("Trophic level of the community from 2 up")
def trophic_level_from_2(sea: Community) -> Floats:
    return sea.biomass.mean(sea.level, sea.from_level(2))


@indicator("Trophic level of the community from 3.25 up")
def trophic_level_from_3_25(sea: Community) -> Floats:
    return sea.biomass.mean(sea.level, sea.from_level(3.25))


@indicator("Trophic level of the community from 4 up")
def trophic_level_from_4(sea: Community) -> Floats:
    return sea.biomass.mean(sea.level, sea.from_level(4))


@indicator("Intrinsic vulnerability of the fish caught")
def vulnerability_of_catch(sea: Community) -> Floats:
    return sea.catch.mean_of_fish("vulnerability")


@indicator("Mean length of fish", "cm")
def mean_length_of_community(sea: Community) -> Floats:
    return sea.biomass.mean_of_fish("mean_length")


@indicator("Mean length of the fish caught", "cm")
def mean_length_of_catch(sea: Community) -> Floats:
    return sea.catch.mean_of_fish("mean_length")


@indicator("Mean weight of fish", "kg")
def mean_weight_of_community(sea: Community) -> Floats:
    return sea.biomass.mean_of_fish("mean_weight")


@indicator("Mean weight of the fish caught", "kg")
def mean_weight_of_catch(sea: Community) -> Floats:
    return sea.catch.mean_of_fish("mean_weight")


@indicator("Mean life span of fish", "years")
def life_span_of_community(sea: Community) -> Floats:
    return sea.biomass.mean_of_fish("life_span")


@indicator("Mean life span of the fish caught", "years")
def life_span_of_catch(sea: Community) -> Floats:
    return sea.catch.mean_of_fish("life_span")


@indicator("Share of large fish")
def large_fish_share(sea: Community) -> Floats:
    return ratio(sea.large_fish.total(), sea.biomass.total(sea.groups.sized))


@indicator("Diversity by Shannon's index")
def shannon_diversity(sea: Community) -> Floats:
    living = sea.biomass.pooled()[sea.groups.living]
    shares = living / living.sum(axis=0)
    return np.asarray(-(shares * np.log(shares)).sum(axis=0))


@indicator("Diversity by Kempton's Q")
def kempton_q(sea: Community) -> Floats:
    """Of the groups from level 3 up, or of all living groups where those are fewer than ten."""
    biomass = sea.biomass.pooled()[sea.groups.living]
    high = sea.from_level(3, sea.biomass.pooled(sea.level)[sea.groups.living] / biomass)
    counted = high | (high.sum(axis=0) < 10)
    ranked, count = np.sort(np.where(counted, biomass, np.inf), axis=0), counted.sum(axis=0)
    lower, upper = _ranked_at(ranked, count / 4, swapped=sea.match_ewe), _ranked_at(ranked, 3 * count / 4)
    return ratio(np.where(high.any(axis=0), count, np.nan), 2 * np.log(upper / lower))


def _ranked_at(ranked: Floats, rank: Floats, swapped: bool = False) -> Floats:
    """Interpolated between ranks, which count from 1. For its lower quartile, EwE swaps the two weights."""
    below = np.round(rank - 0.5).astype(int)
    part = 1 - (rank - below) if swapped else rank - below
    before, after = np.take_along_axis(ranked, np.maximum([below - 1, below], 0), axis=0)
    return np.asarray((1 - part) * before + part * after)
