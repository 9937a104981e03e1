"""The gravity model: each fleet spreads its effort in proportion to revenue over cost."""

from typing import NamedTuple

import numpy as np

from pypath_geo.engine.habitat import Watched
from pypath_geo.engine.inputs import Constant, Model
from pypath_geo.engine.populations import Arrays
from pypath_geo.engine.state import State
from pypath_geo.engine.tables import Tables
from pypath_geo.numerics.arrays import Floats, Records
from pypath_geo.numerics.atomics import job
from pypath_geo.numerics.chunks import cells_in, partial_sums, whole
from pypath_geo.numerics.compiling import bind, kernel
from pypath_geo.numerics.lanes import filled, get, put, same, total
from pypath_geo.numerics.thread_pool import parallel_for

LEAST_REVENUE = 1e-30  # a fleet that earns nothing anywhere still spreads over its grounds
# Of a fleet's mean revenue, added in every cell where its pattern is observed. Otherwise the first few fish
# to reach a cell that is fished, but that the model leaves empty, would multiply its effort many times over.
UNEXPLAINED_REVENUE = 0.05


class Fleets(NamedTuple):
    catches: Records  # ordered by fleet
    first_catch: np.ndarray
    power: Floats
    least_revenue: Floats
    level: Floats  # this month's mean effort
    access: Floats  # [fleet, cell]: the workable and open share, over the cost


class Effort:
    """Keeps the state's effort maps up to date. Its maps are [fleet, cell], without padding."""

    def __init__(self, model: Model, state: State, tables: Tables) -> None:
        self._model, self._state, self._groups, catches = model, state, tables.groups, tables.catches
        count, cells = len(model.fleets), len(model.space.area) if model.space else 1
        self._levels = np.array([fleet.effort for fleet in model.fleets]).reshape(count, model.months).T
        self._level = np.zeros(count)
        self.predicted = bool(model.space and model.space.predict_effort and model.fleets)
        self.share = state.share[0, :cells]
        self.scale = np.ones(count)  # mean effort at the Ecopath level
        self.cost = np.ones((count, cells))  # of a unit of effort, against the map's mean
        # Those of a unit of effort on the starting map, without closures.
        self.start_income, self.start_cost = np.array([one.value for one in model.fleets]), np.ones(count)
        self._observed = {
            f: one.observed_effort for f, one in enumerate(model.fleets) if one.observed_effort is not None
        }
        if not self.predicted:
            return
        self._grounds = np.ones((count, cells))
        for f, fleet in enumerate(model.fleets):
            if fleet.grounds is not None:
                self._grounds[f] = fleet.grounds
            if fleet.sailing_cost is not None:
                sailing = np.maximum(fleet.sailing_cost, 1e-6)
                self.cost[f] += fleet.sailing_share * (sailing / (sailing * self.share).sum() - 1)
        state.grounds[:, :cells] = np.where(self._grounds > 0, self._grounds, 1)
        first = np.searchsorted(catches["fleet"], np.arange(count + 1))
        power, least = (
            np.array([one.effort_power for one in model.fleets], float),
            np.full(count, LEAST_REVENUE),
        )
        self._fleets = Fleets(catches, first, power, least, self._level, filled(count, cells))
        self._pull = 1 / self.cost  # what multiplies revenue and grounds to give the attraction
        self._fit_to_observed()
        self._fleets.access[:, :cells] = self._grounds * self._pull
        sums = partial_sums(state.share, count)
        self._allocate = bind(_allocate, self._fleets, state.biomass, state.share, sums, state.effort)
        self._closures = {
            f: Watched(fleet.open_share or Constant(np.ones(cells)))
            for f, fleet in enumerate(model.fleets)
            if fleet.open_share or f in self._observed
        }
        self._zone_shares: dict[int, Floats] = {}  # each cell's zone's, over its share of the map
        self._measure_start()
        self._start_scale()

    def update(self, month: int, months_done: int) -> None:
        """Set the level and the closures for the month."""
        np.multiply(self._levels[month], self.scale, out=self._level)
        if not self.predicted:
            return
        starting = bool(self._observed) and months_done <= self._model.spin_up_months
        if starting:
            self._fit_to_observed()
        for f, closure in self._closures.items():
            if closure.changed(month) or starting:
                self._fleets.access[f, : len(self.share)] = closure.values * self._grounds[f] * self._pull[f]

    def allocate(self) -> None:
        if not self.predicted:
            self._state.effort[:] = self._level[:, None]
            return
        self._allocate()
        for f in self._zone_shares:
            effort = self._state.effort[f, : len(self.share)]
            effort[:] = self._level[f] * self.spread(f, effort)

    def attraction(self, f: int) -> Floats:
        """Of each cell as the stocks now are, if none were closed."""
        attraction = self._revenue(f) ** self._fleets.power[f] * self._grounds[f] * self._pull[f]
        reach = self._model.fleets[f].in_reach
        return np.asarray(attraction if reach is None else attraction * reach)

    def spread(self, f: int, attraction: Floats) -> Floats:
        """Effort with a mean of 1, or less if a zone has no attraction."""
        return attraction * self.zone_ratio(f, self._zone_shares.get(f, np.ones(1)), attraction)

    def zone_ratio(self, f: int, top: Floats, bottom: Floats) -> Floats:
        """For each cell, the ratio of two maps' means over its zone. It is 0 where `bottom` has none."""
        zones = self._model.fleets[f].zones
        zone = zones.of_cell if zones else np.zeros(len(self.share), np.int64)
        above, below = (np.bincount(zone, values * self.share) for values in (top, bottom))
        return np.asarray(np.divide(above, below, out=np.zeros(len(above)), where=below > 0)[zone])

    def usual_spending(self, f: int) -> float:
        """The mean of effort times cost for which a fleet pays its stated variable costs."""
        return float(self.scale[f] * self.start_cost[f])

    def marketed(self, maps: Floats) -> Floats:
        """The part of maps by fleet, of landings or of what takes them, that counts as sold."""
        return maps

    def carried(self) -> Arrays:
        fitted = self.predicted and self._observed
        return {"effort_scale": self.scale} | (
            {"effort_pull": self._pull, "least_revenue": self._fleets.least_revenue} if fitted else {}
        )

    def _catches(self, f: int) -> Records:
        return self._fleets.catches[self._fleets.first_catch[f] : self._fleets.first_catch[f + 1]]

    def _revenue(self, f: int) -> Floats:
        own = self._catches(f)
        biomass = self._state.biomass[own["group"], : len(self.share)]
        return np.asarray(np.einsum("g,gc->c", own["value"], biomass) + self._fleets.least_revenue[f])

    def _prices(self, f: int) -> Floats:
        """By group, as the markets now have them."""
        fleet, own = self._model.fleets[f], self._catches(f)
        sold, prices = own[fleet.landings[own["group"]] > 0], fleet.price.copy()
        g = sold["group"]
        prices[g] = sold["value"] * self._model.web.biomass[g] / fleet.landings[g]
        return prices

    def _fit_to_observed(self) -> None:
        """Make the attraction of the stocks as they now are equal to the observed effort."""
        for f, observed in self._observed.items():
            fleet, least = self._model.fleets[f], self._fleets.least_revenue
            least[f] = LEAST_REVENUE + UNEXPLAINED_REVENUE * fleet.value
            modelled = self._revenue(f) ** fleet.effort_power * self._state.grounds[f, : len(self.share)]
            self._pull[f] = observed / modelled

    def _measure_start(self) -> None:
        catchable, sold = self._catchable(), self.marketed(1 / self._state.grounds[:, : len(self.share)])
        for f, fleet in enumerate(self._model.fleets):
            if not (fleet.zones or fleet.costs):
                continue
            attraction = self.attraction(f)
            if fleet.zones and fleet.zones.shares is not None:
                areas = np.bincount(fleet.zones.of_cell, self.share)[fleet.zones.of_cell]
                self._zone_shares[f] = fleet.zones.shares[fleet.zones.of_cell] / areas
            elif fleet.zones:
                self._zone_shares[f] = attraction / ((attraction * self.share).sum() or 1)
            effort = self.spread(f, attraction) * self.share
            if effort.any():
                income = np.einsum("g,gc->c", fleet.landings * fleet.price, catchable) * sold[f]
                self.start_income[f] = np.average(income, weights=effort)
                self.start_cost[f] = np.average(self.cost[f], weights=effort)

    def _start_scale(self) -> None:
        self._fit_scale()

    def _sold_and_worked(self, f: int) -> tuple[Floats, Floats]:
        """What a fleet sells of each group, and the share of each cell that it can work."""
        return self._model.fleets[f].landings, self._grounds[f]

    def _within_zones(self, f: int, pressure: Floats) -> Floats:
        if f not in self._zone_shares:
            return pressure
        return pressure * self.zone_ratio(f, self._zone_shares[f], pressure * self._grounds[f])

    def _catchable(self) -> Floats:
        """[group, cell]: the catch of a unit of pressure, as a multiple of Ecopath's."""
        groups = self._groups[:, None]
        biomass, most = self._state.biomass[: len(groups), : len(self.share)], groups["max_catchability"]
        return np.asarray(
            biomass / groups["biomass"] * most / (1 + (most - 1) * biomass / groups["local_biomass"])
        )

    def _fit_scale(self) -> None:
        """Scale total effort so that the map, without closures, yields the Ecopath catch."""
        web, catchable = self._model.web, self._catchable()
        relative = self._state.biomass[: len(web.biomass), : len(self.share)] / web.biomass[:, None]
        for f, fleet in enumerate(self._model.fleets):
            caught = fleet.landings + fleet.discards
            sold, grounds = self._sold_and_worked(f)
            revenue = np.einsum("g,gc->c", sold * self._prices(f), relative) + self._fleets.least_revenue[f]
            pressure = (grounds > 0) * revenue**fleet.effort_power * self._pull[f]
            weight = self.share * self._within_zones(f, pressure)
            catch = (weight * np.einsum("g,gc->c", caught, catchable)).sum()
            if catch > 0:
                self.scale[f] = caught.sum() * (weight * grounds).sum() / catch


@kernel
def _allocate(fleets: Fleets, biomass: Floats, area: Floats, sums: Floats, effort: Floats) -> None:
    parallel_for(len(sums), job(_attract, (fleets, biomass, area, sums, effort)))
    parallel_for(len(sums), job(_scale, (fleets.level, sums, effort)))


@kernel
def _attract(
    chunk: int, _: int, fleets: Fleets, biomass: Floats, area: Floats, sums: Floats, effort: Floats
) -> None:
    cells = cells_in(chunk, area)
    for f in range(len(effort)):
        mean = same(0.0)
        for cell in cells:
            revenue = same(fleets.least_revenue[f])
            for catch in fleets.catches[fleets.first_catch[f] : fleets.first_catch[f + 1]]:
                revenue += catch.value * get(biomass, catch.group, cell)
            if fleets.power[f] != 1:
                revenue = revenue ** fleets.power[f]
            attraction = revenue * get(fleets.access, f, cell)
            put(effort, f, cell, attraction)
            mean += attraction * get(area, 0, cell)
        sums[chunk, f] = total(mean)


@kernel
def _scale(chunk: int, _: int, level: Floats, sums: Floats, effort: Floats) -> None:
    for f in range(len(effort)):
        mean = whole(sums, f)
        scale = level[f] / mean if mean > 0 else 0.0
        for cell in cells_in(chunk, effort):
            put(effort, f, cell, get(effort, f, cell) * scale)
