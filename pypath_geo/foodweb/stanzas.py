"""Multi-stanza groups: the stable age structure that ties the stanzas of one species together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pypath_geo.errors import InputError, suggestion

OLDEST_MONTH = 6000


@dataclass(frozen=True)
class StanzaSet:
    """A multi-stanza group: one species that is split by age into several groups of a `FoodWeb`.

    Each stanza's total mortality is its group's P/B.

    Args:
        name: The name of the whole multi-stanza group.
        groups: The names of its stanzas in the food web, youngest first.
        first_ages: The age at which each stanza begins, in months. The first is 0.
        growth_k: The von Bertalanffy growth constant K, per year.
        leading_biomass: The stanza whose biomass is entered. That of the others follows from it.
        leading_qb: The stanza whose Q/B is entered.
        maturity_weight: The weight at maturity, as a share of the asymptotic weight.
        accumulation_rate: The relative rate of biomass accumulation (BA/B), per year.
        recruitment_power: Recruitment follows relative egg production to this power.
        spawning_share: The share of each stanza that spawns. The default is 1 for each.
        fixed_fecundity: Whether fecundity at each age stays as in Ecopath, whatever the animals weigh.
        recruit_where_spawned: Whether recruits settle where they were spawned, and not by their habitat.
        recruits_follow: The name of another set, whose relative recruitment this one copies.
        growth_exponent: Consumption is proportional to body weight to this power.
        sum_old_ages: Whether to build the plus group as Rpath does, and not as EwE does.
    """

    name: str
    groups: tuple[str, ...]
    first_ages: tuple[int, ...]
    growth_k: float
    leading_biomass: str
    leading_qb: str
    maturity_weight: float = 0.09
    accumulation_rate: float = 0.0
    recruitment_power: float = 1.0
    spawning_share: tuple[float, ...] = ()
    fixed_fecundity: bool = False
    recruit_where_spawned: bool = True
    recruits_follow: str | None = None
    growth_exponent: float = 2 / 3
    sum_old_ages: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "spawning_share", tuple(self.spawning_share) or (1.0,) * len(self.groups))


class Ages(NamedTuple):
    """One value per month of age. The last is the plus group."""

    numbers: NDArray[np.float64]  # per km², so that numbers x weights is biomass
    weights: NDArray[np.float64]  # as a share of the asymptotic weight
    search: NDArray[np.float64]  # to which consumption is proportional


def age_structure(groups: pd.DataFrame, stanzas: StanzaSet) -> Ages:
    """The stable age structure that has the leading stanza's biomass."""
    k, exponent = stanzas.growth_k, stanzas.growth_exponent
    oldest = max(min(400, round(40.3978 / k)), stanzas.first_ages[-1] + 12)
    months = np.arange((max(oldest, OLDEST_MONTH) if stanzas.sum_old_ages else oldest) + 1)
    stanza_at = np.searchsorted(stanzas.first_ages, months, side="right") - 1
    mortality = groups["pb"][list(stanzas.groups)].to_numpy() + stanzas.accumulation_rate
    survival = np.exp(-mortality / 12)[stanza_at]
    weights = (1 - np.exp(-k * (1 - exponent) * months / 4)) ** (1 / (1 - exponent))
    ages = Ages(np.cumprod(np.r_[1.0, survival[:-1]], dtype=float), weights, weights**exponent)
    if stanzas.sum_old_ages:
        ages = _summed_plus_group(ages, oldest, stanzas.first_ages[-1])
    else:
        _extrapolate_plus_group(ages, survival[-1])
    leading = stanza_at[: oldest + 1] == stanzas.groups.index(stanzas.leading_biomass)
    scale = groups["biomass"][stanzas.leading_biomass] / (ages.numbers * ages.weights)[leading].sum()
    return ages._replace(numbers=ages.numbers * scale)


def _extrapolate_plus_group(ages: Ages, survival: float) -> None:
    """EwE's way: the oldest animals go on growing, by steps that shrink in a fixed ratio."""
    weight_ratio = _step_ratio(ages.weights)
    ages.numbers[-1] /= 1 - survival
    for size in (ages.weights, ages.search):
        gain = size[-1] - weight_ratio * size[-2]
        size[-1] = (survival * gain + (1 - survival) * size[-1]) / (1 - _step_ratio(size) * survival)


def _summed_plus_group(ages: Ages, oldest: int, adult_age: int) -> Ages:
    """Rpath's way: count whole years until they hold 99.999% of the last stanza's biomass."""
    held = np.cumsum((ages.numbers * ages.weights)[adult_age:])
    end = -(-(adult_age + int(np.searchsorted(held, 0.99999 * held[-1], side="right"))) // 12) * 12
    old = slice(oldest, max(end, oldest + 1))
    number = ages.numbers[old].sum()
    weight, search = (ages.numbers[old] @ size[old] / number if number else size[oldest] for size in ages[1:])
    return Ages(
        *(np.r_[young[:oldest], plus] for young, plus in zip(ages, (number, weight, search), strict=True))
    )


def _step_ratio(size: NDArray[np.float64]) -> float:
    before, last = np.diff(size[-3:])
    return last / before if before > 0 else 0.0


def stanza_rates(groups: pd.DataFrame, stanzas: StanzaSet, source: str) -> pd.DataFrame:
    """Biomass, Q/B and accumulation of each stanza, from those of the leading ones."""
    with np.errstate(all="ignore"):
        numbers, weights, search = age_structure(groups, stanzas)
        biomass = np.add.reduceat(numbers * weights, stanzas.first_ages)
        qb = np.add.reduceat(numbers * search, stanzas.first_ages) / biomass
        qb *= groups["qb"][stanzas.leading_qb] / qb[stanzas.groups.index(stanzas.leading_qb)]
    if not (np.isfinite(biomass * qb) & (biomass > 0)).all():
        raise InputError(
            f'{source}: a stanza of "{stanzas.name}" is left with no biomass. '
            "Check its ages (months), total mortalities and K (per year)."
        )
    rates = {"biomass": biomass, "qb": qb, "accumulation": biomass * stanzas.accumulation_rate}
    return pd.DataFrame(rates, index=list(stanzas.groups)).assign(growth_k=stanzas.growth_k)


def check_stanzas(groups: pd.DataFrame, sets: Sequence[StanzaSet], source: str) -> None:
    consumers = list(groups.index[groups["type"] < 1])
    names = [stanzas.name for stanzas in sets]
    members = [group for stanzas in sets for group in stanzas.groups]
    for stanzas in sets:
        where = f'{source}, multi-stanza group "{stanzas.name}"'
        for group in stanzas.groups:
            if group not in consumers:
                raise InputError(f'{where}: "{group}" is not a consumer. {suggestion(group, consumers)}')
            if members.count(group) > 1:
                raise InputError(f'{where}: "{group}" is listed as a stanza twice. Keep one.')
        ages = stanzas.first_ages
        needs = {
            "a name of its own": names.count(stanzas.name) == 1,
            "one first age and one spawning share for each stanza": (
                0 < len(stanzas.groups) == len(ages) == len(stanzas.spawning_share)
            ),
            f"first ages in months that rise from 0 and stay below {OLDEST_MONTH}": (
                tuple(ages[:1]) == (0,) and (np.diff(ages) > 0).all() and ages[-1] < OLDEST_MONTH
            ),
            "a growth constant K between 0.001 and 100": 0.001 <= stanzas.growth_k <= 100,
            "a growth exponent between 0 and 1": 0 < stanzas.growth_exponent < 1,
            "a weight at maturity between 0 and 1 (Wmat/Winf)": 0 <= stanzas.maturity_weight < 1,
            "spawning shares between 0 and 1": all(0 <= share <= 1 for share in stanzas.spawning_share),
            "a finite accumulation rate and recruitment power": (
                np.isfinite([stanzas.accumulation_rate, stanzas.recruitment_power]).all()
            ),
            "leading stanzas that are among its own": (
                {stanzas.leading_biomass, stanzas.leading_qb} <= set(stanzas.groups)
            ),
            "its recruitment to follow a group that exists": stanzas.recruits_follow in (None, *names),
        }
        for need, met in needs.items():
            if not met:
                raise InputError(f"{where} needs {need}. Correct its stanza settings.")


def check_leading_values(groups: pd.DataFrame, stanzas: StanzaSet, source: str) -> None:
    needed = [(group, "pb", "total mortality (P/B)") for group in stanzas.groups]
    needed += [(stanzas.leading_biomass, "biomass", "biomass"), (stanzas.leading_qb, "qb", "Q/B")]
    for group, column, title in needed:
        if not groups[column][group] > 0:
            raise InputError(f'{source}: the stanza "{group}" needs a {title} above 0. Enter one.')
    if groups["pb"][stanzas.groups[-1]] + stanzas.accumulation_rate <= 0:
        raise InputError(
            f'{source}: "{stanzas.name}" declines faster than its oldest stanza dies. '
            "Raise its accumulation rate or that stanza's total mortality."
        )
