"""The gravity model: each fleet spreads its effort in proportion to revenue over cost."""

from typing import NamedTuple

import numpy as np

from pypath_geo.engine.habitat import Watched
from pypath_geo.engine.inputs import Model
from pypath_geo.engine.state import State
from pypath_geo.engine.tables import Tables
from pypath_geo.numerics.arrays import Floats, Records
from pypath_geo.numerics.atomics import job
from pypath_geo.numerics.chunks import cells_in, partial_sums, whole
from pypath_geo.numerics.compiling import bind, kernel
from pypath_geo.numerics.lanes import filled, get, put, same, total
from pypath_geo.numerics.thread_pool import parallel_for

LEAST_REVENUE = 1e-30  # a fleet that earns nothing anywhere still spreads over its grounds


class Fleets(NamedTuple):
    catches: Records  # ordered by fleet
    first_catch: np.ndarray
    power: Floats
    level: Floats  # this month's mean effort
    access: Floats  # [fleet, cell]: the workable and open share, over the cost


class Effort:
    """Keeps the state's effort maps up to date."""

    def __init__(self, model: Model, state: State, tables: Tables) -> None:
        self._model, self._state, self._groups, catches = model, state, tables.groups, tables.catches
        self._levels = (
            np.array([fleet.effort for fleet in model.fleets]).reshape(len(model.fleets), model.months).T
        )
        self._predicted = bool(model.space and model.space.predict_effort and model.fleets)
        self.scale = np.ones(len(model.fleets))  # mean effort at the Ecopath level
        if not model.space or not self._predicted:
            return
        cells = len(model.space.area)
        self._share = state.share[0, :cells]
        self._grounds, self._cost = np.ones((2, len(model.fleets), cells))
        for f, fleet in enumerate(model.fleets):
            if fleet.grounds is not None:
                self._grounds[f] = fleet.grounds
            if fleet.sailing_cost is not None:
                sailing = np.maximum(fleet.sailing_cost, 1e-6)
                self._cost[f] += fleet.sailing_share * (sailing / (sailing * self._share).sum() - 1)
        state.grounds[:, :cells] = np.where(self._grounds > 0, self._grounds, 1)
        first = np.searchsorted(catches["fleet"], np.arange(len(model.fleets) + 1))
        power = np.array([fleet.effort_power for fleet in model.fleets], float)
        self._fleets = Fleets(catches, first, power, np.zeros_like(power), filled(len(model.fleets), cells))
        self._fleets.access[:, :cells] = self._grounds / self._cost
        sums = partial_sums(state.share, len(model.fleets))
        self._allocate = bind(_allocate, self._fleets, state.biomass, state.share, sums, state.effort)
        self._closures = {
            f: Watched(fleet.open_share) for f, fleet in enumerate(model.fleets) if fleet.open_share
        }
        self._start_scale()

    def update(self, month: int, months_done: int) -> None:
        """Set the level and the closures for the month."""
        if not self._predicted:
            self._state.effort[:] = self._levels[month, :, None]
            return
        for f, closure in self._closures.items():
            if closure.changed(month):
                self._fleets.access[f, : len(self._share)] = closure.values * self._grounds[f] / self._cost[f]
        np.multiply(self._levels[month], self.scale, out=self._fleets.level)

    def allocate(self) -> None:
        if self._predicted:
            self._allocate()

    def _start_scale(self) -> None:
        self._fit_scale()

    def _sold_and_worked(self, f: int) -> tuple[Floats, Floats]:
        """What a fleet sells of each group, and the share of each cell that it can work."""
        return self._model.fleets[f].landings, self._grounds[f]

    def _fit_scale(self) -> None:
        """Scale total effort so that the map, without closures, yields the Ecopath catch."""
        web = self._model.web
        biomass = self._state.biomass[: len(web.biomass), : len(self._share)]
        relative, most = biomass / web.biomass[:, None], self._groups["max_catchability"][:, None]
        catchable = relative * most / (1 + (most - 1) * biomass / self._groups["local_biomass"][:, None])
        for f, fleet in enumerate(self._model.fleets):
            caught = fleet.landings + fleet.discards
            sold, grounds = self._sold_and_worked(f)
            revenue = np.einsum("g,gc->c", sold * fleet.price, relative) + LEAST_REVENUE
            weight = self._share * (grounds > 0) * revenue**fleet.effort_power / self._cost[f]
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
            revenue = same(LEAST_REVENUE)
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
