"""The population that repeats itself every year under the first year's conditions.

It gives the two factors that hold a group at its Ecopath biomass. One recruit of each spawning month is
followed through life, by the same monthly rules as packets, at a sample of sites.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pypath_geo.engine.state import MONTH
from pypath_geo.errors import InputError
from pypath_geo.life_histories.bioenergetic.model.climate import Climate
from pypath_geo.life_histories.bioenergetic.model.fish import (
    DAYS,
    TONNES,
    Fish,
    allocated,
    expected_pace,
    exposure,
    needs,
    shared_losses,
)
from pypath_geo.numerics.arrays import Floats

SITES = 64
ROUNDS = 20  # in which numbers, predation by size and the months of birth settle on each other
LEAST_MATCH = 1e-6
LEAST_FEEDING, MOST_FEEDING = 1e-3, 0.99


class Stock(NamedTuple):
    """The group at its Ecopath state."""

    biomass: float  # t/km²
    mortality: float  # 1/year, all losses
    predation: float  # 1/year
    food_energy: float  # kJ/g
    spread: Floats  # the share of the biomass that is in each cell


@dataclass(frozen=True)
class Steady:
    feeding_level: float  # share of the maximum ration
    larval_factor: float
    match: float  # of larvae with the zooplankton peak, from 0 to 1
    max_qb: float  # 1/year, on the maximum ration
    search_scale: float  # turns numbers x appetite into the engine's search, which then equals biomass
    # [months since recruitment, month of the season]
    numbers: Floats  # per km²
    relative_reserve: Floats


class _Lives(NamedTuple):
    """Each is [months since recruitment, month of the season, site]."""

    weight: Floats
    reserve: Floats
    appetite: Floats
    grown_mass: Floats  # at the month's end, before spawning
    eggs: Floats  # of a female


def steady_state(fish: Fish, climate: Climate, stock: Stock) -> Steady:
    year = _Year(fish, climate.unchanged(), stock)
    feeding_level = year.feeding_level()
    lives = year.lives(feeding_level)
    numbers, match, recruits = year.settled(lives)
    if fish.larval_survival * match > recruits:
        raise InputError(
            "the stock cannot replace itself even if every egg survives. Raise fecundity, or lower "
            "maturity_age, spawning_reserve or recruit_weight."
        )
    mass = (numbers * (lives.weight + lives.reserve)).sum()
    appetite = (numbers * lives.appetite).sum() / mass
    return Steady(
        feeding_level=feeding_level,
        larval_factor=1 / recruits,
        match=match,
        max_qb=fish.max_ration * 12 * DAYS * appetite,
        search_scale=TONNES / appetite,
        numbers=numbers.sum(axis=2) * 12 * stock.biomass / (TONNES * mass),
        relative_reserve=(lives.reserve / lives.weight).mean(axis=2),
    )


class _Year:
    def __init__(self, fish: Fish, climate: Climate, stock: Stock) -> None:
        self._fish, self._stock, self._season = fish, stock, list(climate.spawning_months)
        temperature = np.array([climate.temperature(month) for month in range(12)])
        # Fish crowd where they grow best until growth is much the same everywhere, so one mean will do.
        self._respired = (fish.respired(temperature) * stock.spread).sum(axis=1)
        order = np.argsort(temperature[self._season].mean(axis=0), kind="stable")
        sites = order[np.searchsorted(np.cumsum(stock.spread[order]), (np.arange(SITES) + 0.5) / SITES)]
        self._survival = np.array([climate.larval_survival(fish, month)[sites] for month in range(12)])
        if np.isnan(self._survival).all():
            raise InputError(
                f"the fish never spawn: in spawning_months the water where they live stays under "
                f"spawning_temperature ({fish.spawning_temperature:g} °C). Change one of the two."
            )
        self._opens = np.array([climate.opens(month) for month in range(12)])
        months = np.arange(12 * int(fish.max_age) - fish.larval_months)
        self._ages = fish.recruit_age + MONTH * months
        self._calendar = (np.array(self._season) + fish.larval_months + 1 + months[:, None]) % 12

    def feeding_level(self) -> float:
        """The one at which the stock's fish are on average as heavy as on their von Bertalanffy curve."""
        alive = np.exp(-self._stock.mortality * self._ages)
        wanted = alive @ self._fish.weight_at(self._ages)

        def excess(level: float) -> float:
            return float(np.log(alive @ self.lives(level).weight.mean(axis=(1, 2)) / wanted))

        if excess(MOST_FEEDING) < 0 or excess(LEAST_FEEDING) > 0:
            raise InputError(
                "no ration up to the maximum makes the fish grow as growth_k and asymptotic_length say. "
                "Check those, max_ration, respiration, the energy contents and the temperature."
            )
        from scipy.optimize import brentq  # slow to import, and most runs need none of this

        return float(brentq(excess, LEAST_FEEDING, MOST_FEEDING, xtol=1e-6))

    def lives(self, feeding_level: float) -> _Lives:
        return _Lives(*map(np.array, zip(*self._months(feeding_level), strict=True)))

    def _months(self, feeding_level: float) -> Iterator[tuple[Floats, ...]]:
        fish, shape = self._fish, (len(self._season), SITES)
        energy = feeding_level * fish.max_ration * DAYS * self._stock.food_energy
        fed, pace = fish.usable * energy, fish.recruit_pace(energy, self._respired[self._calendar[0], None])
        weight, reserve = np.full(shape, fish.recruit_weight), np.zeros(shape)
        had_chance, warm = np.zeros(shape, bool), ~np.isnan(self._survival)
        for age, month in zip(self._ages, self._calendar, strict=True):
            appetite, upkeep = needs(fish, np.log(weight), pace)
            gain = (fed * appetite - self._respired[month, None] * upkeep) / fish.tissue_energy
            adult = age >= fish.maturity_age
            grown, saved = allocated(fish, weight, reserve, gain, adult)
            # The search for the feeding level passes through fish that waste away or grow without end.
            grown = np.clip(grown, 1e-6 * fish.recruit_weight, 1e12)
            had_chance &= ~self._opens[month, None]
            spawns = adult & ~had_chance & warm[month] & (saved >= fish.spawning_reserve)
            eggs = spawns * fish.fecundity * grown**fish.fecundity_exponent
            yield weight, reserve, appetite, grown + saved, eggs
            reserve, had_chance = saved * ~spawns, had_chance | warm[month]
            coming = (fed * appetite - self._respired[(month + 1) % 12, None] * upkeep) / fish.tissue_energy
            weight, pace = grown, expected_pace(fish, weight, reserve, coming, adult)

    def settled(self, lives: _Lives) -> tuple[Floats, float, float]:
        """For one recruit a year: the numbers alive, the larvae's match, and the recruits that they leave."""
        fish, stock = self._fish, self._stock
        mass, exposed = lives.weight + lives.reserve, exposure(fish, np.log(lives.weight))
        larvae = lives.eggs * np.nan_to_num(self._survival)[self._calendar]
        if not lives.eggs.any():
            raise InputError(
                "no fish ever spawns. Lower maturity_age or spawning_reserve, or raise reserve_share."
            )
        born, exposed_share = np.full(len(self._season), 1 / len(self._season)), np.ones(12)
        for _ in range(ROUNDS):
            even, selective = shared_losses(MONTH * stock.mortality, MONTH * stock.predation, exposed_share)
            lost = even[self._calendar, None] + selective[self._calendar, None] * exposed
            left = np.cumprod(np.maximum(1 - lost * mass / lives.grown_mass, 1e-9), axis=0)
            numbers = np.concatenate([np.ones_like(left[:1]), left[:-1]]) * born[:, None] / SITES
            females = fish.female_share * left * born[:, None] / SITES
            recruits = self._by_month(females * larvae)[self._season]
            match = recruits.sum() / max((females * lives.eggs).sum() * fish.larval_survival, 1e-300)
            if match < LEAST_MATCH:
                raise InputError(
                    "the larvae miss the zooplankton peak altogether. Bring zooplankton_peak_day nearer to "
                    "the time of spawning, or widen match_window."
                )
            born = recruits / recruits.sum()
            held = self._by_month(numbers * mass) + 1e-300
            exposed_share = np.maximum(self._by_month(numbers * mass * exposed) / held, 1e-100)
        return numbers, float(match), float(recruits.sum())

    def _by_month(self, values: Floats) -> Floats:
        return np.bincount(self._calendar.ravel(), values.sum(axis=2).ravel(), 12).astype(float)
