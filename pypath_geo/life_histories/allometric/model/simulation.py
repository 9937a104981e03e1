"""The monthly loop of allometric cohorts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pypath_geo import allometry
from pypath_geo.engine.populations import Arrays, Frame
from pypath_geo.errors import warn
from pypath_geo.ibm.packets import Packets
from pypath_geo.life_histories.allometric.model import life
from pypath_geo.life_histories.allometric.model.dispersal import Dispersal
from pypath_geo.life_histories.allometric.model.feeding import feed
from pypath_geo.life_histories.allometric.model.inputs import (
    DAYS_PER_YEAR,
    GRAMS_PER_HA,
    PLANTS,
    Budget,
    Community,
)
from pypath_geo.life_histories.allometric.model.territories import Territories
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.random import stream

MOST_GAIN = 0.25  # of its mass in one step, beyond which a group outruns its food and its predators
_CARRIED = ("plants", "_maps", "_summed", "_months", "_flows", "_opening")


class CohortSimulation:
    """A run in progress. `month` counts the months done, and is negative during spin-up."""

    def __init__(self, community: Community) -> None:
        self._community, self.month = community, -community.spin_up_months
        self.steps_per_month = community.steps_per_month
        self.wholes: dict[str, Floats] = {}
        self._hectares = community.space.area * allometry.HECTARES_PER_KM2
        self._tonnes_per_km2 = 1 / GRAMS_PER_HA / self._hectares.sum()  # of one gram on the map
        edges = community.space.edges
        self._territories, self._dispersal = Territories(community, edges), Dispersal(community, edges)
        self._gain = np.zeros(len(community.groups.names))  # this month's mean share of mass in a step
        self._limits = _critical_temperatures(community)

        production = np.mean([community.production(month) for month in range(12)], axis=0)
        self.plants = GRAMS_PER_HA * production / community.plant_turnover
        self.cohorts = life.merged(community, life.founders(community, production))
        self._maps = self._draw_maps()
        self._summed, self._months = np.zeros_like(self._maps), np.zeros(1)
        self._flows, self._opening = np.zeros(len(Budget._fields)), np.array([self.mean_biomass.sum()])

    @property
    def mean_biomass(self) -> Floats:
        """Of each group and then the plants, t/km²."""
        biomass = self._maps[: len(self._community.groups.names) + 1]
        return (biomass * self._hectares).sum(axis=1) / self._hectares.sum()

    @property
    def mean_catch(self) -> Floats:
        """Nothing is harvested."""
        return np.zeros(len(self._community.groups.names) + 1)

    def step(self) -> None:
        """Advance one month. Spin-up repeats the first year's conditions."""
        community, groups, before = self._community, self._community.groups, self.mean_biomass
        month = self.month if self.month >= 0 else self.month % 12
        temperature = community.temperature(month)
        activity = allometry.activity_window(
            temperature, community.daily_range(month), *self._limits, groups.endotherm[:, None]
        )
        growth = GRAMS_PER_HA * community.production(month) / 12 / community.steps_per_month
        self._gain[:] = 0
        for step in range(community.steps_per_month):
            self._flows += self._live(temperature, activity, growth)
            young = life.breed(community, self.cohorts, stream(community.seed, self.month, step))
            self.cohorts = life.merged(community, self.cohorts + young)
        self.cohorts = life.merged(community, self._dispersal.moved(self.cohorts))

        self._maps = self._draw_maps()
        self._summed += self._maps
        self._months += 1
        for g in np.flatnonzero(((before > 0) & (self.mean_biomass == 0))[:-1]):
            when = "during spin-up" if self.month < 0 else f"in year {self.month // 12 + 1} of the run"
            warn(f"{groups.names[g]} died out {when}.")
        for g in np.flatnonzero(self._gain > MOST_GAIN) if self.month >= 0 else ():
            warn(
                f"The time step is too coarse: {groups.names[g]} can gain over {MOST_GAIN:.0%} of their "
                f"mass in one. Raise time.steps_per_month from {self.steps_per_month}. "
                "`pypath-geo converge --time` shows how far."
            )
        self.month += 1
        if self.month == 0:
            self.take_frame()
            self.take_rows()

    def _live(self, temperature: Floats, activity: Floats, growth: Floats) -> Budget:
        """One step of feeding, metabolism and death. Returns its flows in grams."""
        community, groups, cohorts = self._community, self._community.groups, self.cohorts
        constants, days = community.constants, DAYS_PER_YEAR / 12 / community.steps_per_month
        group, cell = life.groups_of(cohorts), cohorts["cell"]
        number, weight, active = cohorts["number"], cohorts["weight"], activity[group, cell]

        here, foraging = self._territories.presence(cohorts), days * constants.foraging_share * active
        meal = feed(community, cohorts, here, foraging, self.plants + growth, days)
        gained = (
            groups.plant_assimilation[group] * meal.grazed + groups.prey_assimilation[group] * meal.hunted
        )
        gains, masses = (np.bincount(group, number * each, len(self._gain)) for each in (gained, weight))
        self._gain += gains / np.maximum(masses, 1e-300) / community.steps_per_month
        need = allometry.metabolic_rate(weight, temperature[cell], groups.endotherm[group], active, constants)
        burnt = np.minimum(days * need, weight + gained)
        unassimilated, metabolism = (
            (number * (meal.grazed + meal.hunted - gained)).sum(),
            (number * burnt).sum(),
        )
        # Predators got their prey's weight at the start of the step; its change since is left over.
        leftovers = (number * meal.killed * (gained - burnt)).sum()
        self.plants = meal.plants
        weight[:] = weight + gained - burnt
        number *= 1 - meal.killed

        life.grow_older(community, cohorts, days)
        dying = number * life.dying_share(community, cohorts, days)
        number -= dying
        return Budget(
            production=(growth * self._hectares).sum(),
            litter=(meal.litter * self._hectares).sum(),
            unassimilated=unassimilated,
            metabolism=metabolism,
            deaths=(dying * weight).sum() + leftovers,
        )

    def _draw_maps(self) -> Floats:
        """[row, cell]: the biomass of each group and of the plants, then the numbers of each group."""
        here, cells = self._territories.presence(self.cohorts), len(self._hectares)
        size = len(self._community.groups.names) * cells
        grams, animals = (
            np.bincount(here.group * cells + here.cell, here.density * each, size).reshape(-1, cells)
            for each in (self.cohorts["weight"][here.cohort], allometry.HECTARES_PER_KM2)
        )
        return np.vstack([grams / GRAMS_PER_HA, self.plants / GRAMS_PER_HA, animals])

    def take_frame(self) -> Frame:
        """Each variable's maps, as means over the months since the last call."""
        names, means = self._community.groups.names, self._summed / max(self._months[0], 1)
        self._summed[:] = self._months[:] = 0
        split = len(names) + 1
        return {"biomass": ([*names, PLANTS], means[:split]), "numbers": (names, means[split:])}

    def take_rows(self) -> list[tuple[str, Arrays]]:
        """The mass budget since the last call, in t/km²."""
        flows = dict(zip(Budget._fields, self._flows[:, None] * self._tonnes_per_km2, strict=True))
        closing = np.array([self.mean_biomass.sum()])
        row = {
            "opening": self._opening,
            **flows,
            "closing": closing,
            "cohorts": np.array([len(self.cohorts)]),
        }
        self._flows[:], self._opening = 0, closing.copy()
        return [("mass_budget", row)]

    def snapshot(self) -> Arrays:
        """Everything that `restore` needs to carry on exactly. The arrays are good until the next step."""
        arrays = {name: getattr(self, name) for name in _CARRIED} | self.cohorts.columns
        return arrays | {"month": np.array(self.month)}

    def restore(self, snapshot: Mapping[str, NDArray[Any]]) -> None:
        """Continue from a snapshot of a simulation of the same community."""
        for name in _CARRIED:
            setattr(self, name, snapshot[name].copy())
        self.cohorts = Packets(**{name: snapshot[name].copy() for name in self.cohorts.columns})
        self.month = int(snapshot["month"])


def _critical_temperatures(community: Community) -> tuple[Floats, Floats]:
    """Lower and upper, by [group, cell]. Ectotherms are adapted to their cell's first year, and stay so."""
    months = [community.temperature(month) for month in range(12)]
    climate = np.mean(months, axis=0), np.std(months, axis=0), community.constants
    upper = allometry.upper_critical_temperature(*climate)
    lower = allometry.lower_critical_temperature(upper, allometry.optimal_temperature(*climate))
    least, most = community.groups.min_temperature[:, None], community.groups.max_temperature[:, None]
    return np.where(np.isnan(least), lower, least), np.where(np.isnan(most), upper, most)
