"""One step of grazing and hunting, by type III responses that share each animal's handling time."""

from typing import NamedTuple

import numpy as np

from pypath_geo import allometry
from pypath_geo.ibm.packets import Packets
from pypath_geo.life_histories.allometric.model.inputs import DAYS_PER_YEAR, Community
from pypath_geo.life_histories.allometric.model.territories import Presence
from pypath_geo.numerics.arrays import Floats

# Mass bins are half a prey window wide, and a predator sees those within three windows of its optimum.
_BINS_PER_WINDOW = 2
_SEEN = np.arange(-3 * _BINS_PER_WINDOW, 3 * _BINS_PER_WINDOW + 1)


class Meal(NamedTuple):
    grazed: Floats  # g per animal, by cohort
    hunted: Floats
    killed: Floats  # the share of each cohort
    plants: Floats  # g/ha left, by cell
    litter: Floats


def feed(
    community: Community, cohorts: Packets, here: Presence, foraging: Floats, plants: Floats, days: float
) -> Meal:
    """Each cohort forages for its `foraging` days of the step. `plants` (g/ha) include the step's growth."""
    time, mass = foraging[here.cohort], cohorts["weight"][here.cohort]
    hunt = _Hunt(community, here, mass, cohorts["prey_ratio"][here.cohort], len(plants))
    shedding = community.plant_turnover * days / DAYS_PER_YEAR
    grazed, searching = _graze(community, here, mass, time, hunt.handling, plants, shedding)
    hunted, killed = hunt.strike(searching)
    left = (plants - np.bincount(here.cell, grazed * here.density, len(plants))).clip(0) / (1 + shedding)
    grazed, hunted, killed = (
        np.bincount(here.cohort, local * here.share, len(cohorts)).astype(float)
        for local in (grazed, hunted, killed)
    )
    return Meal(grazed, hunted, np.minimum(killed, 1), left, left * shedding)


def _graze(
    community: Community,
    here: Presence,
    mass: Floats,
    time: Floats,
    prey_handling: Floats,
    supply: Floats,
    shedding: float,
) -> tuple[Floats, Floats]:
    """The grams that each animal eats, and its days of searching.

    Grazed plants turn over in days, so animals respond to what is left at the step's end. That is found by
    Newton's method, kept within a bracket because the response is S-shaped.
    """
    rows = np.flatnonzero(community.groups.grazes[here.group])
    cell, density, days, busy = here.cell[rows], here.density[rows], time[rows], 1 + prey_handling[rows]
    search_rate = allometry.grazing_search_rate(mass[rows], community.constants)
    handling = allometry.plant_handling_time(mass[rows], community.constants)
    low, high = np.zeros_like(supply), supply / (1 + shedding)
    left = high
    for _ in range(200):
        potential = allometry.potential_grazing(search_rate, left[cell])
        delay = busy + potential * handling
        eaten = days * potential / delay
        excess = left * (1 + shedding) + np.bincount(cell, density * eaten, len(left)) - supply
        unsettled = np.abs(excess) > 1e-11 * supply
        if not unsettled.any():
            break
        low, high = np.where(excess < 0, left, low), np.where(excess > 0, left, high)
        response = np.bincount(cell, 2 * density * eaten * busy / delay, len(left)) / np.maximum(left, 1e-300)
        guess = left - excess / (1 + shedding + response)
        left = np.where(unsettled, np.where((low < guess) & (guess < high), guess, (low + high) / 2), left)
    grazed, searching = np.zeros(len(time)), time / (1 + prey_handling)
    grazed[rows], searching[rows] = eaten, days / delay
    return grazed, searching


class _Hunt:
    """Prey are pooled by cell and mass bin, so the cost grows with the cohorts and not with their pairs.

    Predators with the same prey groups share a menu, and each menu has its own pools.
    """

    def __init__(
        self, community: Community, here: Presence, mass: Floats, prey_ratio: Floats, cells: int
    ) -> None:
        constants, hunts = community.constants, community.groups.hunts
        self._here, self._rows = here, np.flatnonzero(hunts.sum(axis=1)[here.group])
        rows = self._rows
        menus = sorted({tuple(row) for row in hunts.tolist() if any(row)}) or [tuple(hunts[0])]
        menu_of = np.array([menus.index(tuple(row)) if any(row) else 0 for row in hunts.tolist()])
        self._edible = np.array(menus)[:, here.group]

        own, best = (
            np.floor(np.log(grams) * _BINS_PER_WINDOW / constants.prey_window).astype(np.int64)
            for grams in (mass, mass[rows] * prey_ratio[rows])
        )
        lowest = min(own.min(initial=0), best.min(initial=0) + _SEEN[0])
        bins = max(own.max(initial=0), best.max(initial=0) + _SEEN[-1]) - lowest + 1
        self._pool = here.cell * bins + own - lowest
        self._seen = ((menu_of[here.group[rows]] * cells + here.cell[rows]) * bins + best - lowest)[:, None]
        self._seen = self._seen + _SEEN
        self._density, biomass = (
            np.concatenate([np.bincount(self._pool, amount * on, cells * bins) for on in self._edible])
            for amount in (here.density, here.density * mass)
        )
        pool_mass = np.divide(biomass, self._density, out=np.ones(len(biomass)), where=self._density > 0)

        hunter, density, self._prey = mass[rows, None], self._density[self._seen], pool_mass[self._seen]
        capture = allometry.capture_probability(hunter, self._prey, prey_ratio[rows, None], constants)
        search_rate = allometry.hunting_search_rate(hunter, capture, constants)
        self._potential = allometry.potential_kills(search_rate, density, density)
        self.handling = np.zeros(len(mass))  # days for each day of searching
        self.handling[rows] = np.einsum(
            "pb,pb->p", self._potential, allometry.prey_handling_time(hunter, self._prey, constants)
        )

    def strike(self, searching: Floats) -> tuple[Floats, Floats]:
        """The grams that each animal eats in its days of searching, and its own chance of being eaten."""
        here, rows = self._here, self._rows
        wanted = self._potential * searching[rows, None]
        demand = np.bincount(
            self._seen.ravel(), (wanted * here.density[rows, None]).ravel(), len(self._density)
        )
        hazard = (demand / np.maximum(self._density, 1e-300)).reshape(len(self._edible), -1)
        # Prey thin out during the step. All menus are cut alike, so that no animal is eaten twice.
        summed = hazard.sum(axis=0) + 1e-300
        met = -np.expm1(-summed) / summed
        hunted = np.zeros(len(searching))
        hunted[rows] = np.einsum("pb,pb->p", wanted * np.tile(met, len(hazard))[self._seen], self._prey)
        return hunted, ((hazard * met)[:, self._pool] * self._edible).sum(axis=0)
