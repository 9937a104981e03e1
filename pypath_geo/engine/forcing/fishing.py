"""Forced fishing mortality and catch, shared among the fleets as their own catch would have been."""

import numpy as np

from pypath_geo.engine.forcing.modes import SETTING, applied, in_force, mean
from pypath_geo.engine.inputs import Floats, Forcing
from pypath_geo.engine.populations import World
from pypath_geo.engine.state import PRESSURE
from pypath_geo.errors import warn

MOST_FISHING = 3.0  # 1/year: EwE's limit on what a forced catch can ask of a stock


class ForcedFishing:
    """Sets each fleet's pressure on one group."""

    def __init__(self, world: World, group: int, forcings: list[Forcing]) -> None:
        self._world, self._g, self._forcings = world, group, forcings
        self._group = world.tables.groups[group]
        catches = world.tables.catches[world.tables.catches["group"] == group]
        self._fleets, self._kill = catches["fleet"], catches["kill"][:, None]
        self._has_fleets = self._fleets[0] < len(world.model.fleets)
        self._rows = self._group["forced_row"] + PRESSURE + self._fleets
        self._most = max(MOST_FISHING, self._group["pb"])
        self._warned = False

    def update(self, month: int) -> None:
        """Call before each step, once effort is allocated."""
        forcings = list(in_force(self._forcings, month))
        self._group["forced_fishing"] = bool(forcings) or not self._has_fleets
        self._group["steady_catch"] = False
        if not self._group["forced_fishing"]:
            return
        state, cells, share = self._world.state, self._world.habitat.cells, self._world.habitat.share
        biomass, pressure = state.biomass[self._g, :cells], self._own_pressure()
        fishing = pattern = self._fishing(pressure)
        if not fishing.all():
            # Fishing that no effort explains goes to the fleets that may work there, or else to them all.
            allowed = self._allowed(month)
            pattern = self._fishing(allowed)
            pressure = np.where(fishing > 0, pressure, np.where(pattern > 0, allowed, 1.0))
        for forcing, value in forcings:
            if forcing.variable == "fishing_mortality" or forcing.mode == "multiply":
                fishing = applied(forcing.mode, value, fishing, biomass * share, pattern)
                self._group["steady_catch"] &= forcing.mode not in SETTING
            elif forcing.mode in SETTING or np.any(value):
                catch = applied(forcing.mode, value, fishing * biomass, share, pattern * biomass)
                fishing = self._limited(catch / biomass, fishing, biomass * share, forcing.mode)
            if forcing.mode == "rescale" and not fishing.any() and np.any(value):
                self._warn("every cell is closed to its fleets. Open some, or end the forcing there")
        state.forced[self._rows, :cells] = pressure * (fishing / self._fishing(pressure))

    def _fishing(self, pressure: Floats) -> Floats:
        return np.asarray((self._kill * pressure).sum(axis=0))

    def _own_pressure(self) -> Floats:
        """[fleet, cell], as the kernel has it without forcing."""
        state, cells, most = self._world.state, self._world.habitat.cells, self._group["max_catchability"]
        if not self._has_fleets:
            return np.zeros((1, cells))
        pressure = state.effort[self._fleets, :cells] / state.grounds[self._fleets, :cells]
        if most != 1:
            pressure *= most / (
                1 + (most - 1) * state.biomass[self._g, :cells] / self._group["local_biomass"]
            )
        return pressure

    def _allowed(self, month: int) -> Floats:
        model = self._world.model
        allowed = np.ones((len(self._fleets), self._world.habitat.cells))
        if self._has_fleets and model.space and model.space.predict_effort:
            for row, fleet in zip(allowed, (model.fleets[f] for f in self._fleets), strict=True):
                row *= fleet.open_share(month) if fleet.open_share else 1
                row *= 1 if fleet.grounds is None else fleet.grounds > 0
        return allowed

    def _limited(self, wanted: Floats, own: Floats, stock: Floats, mode: str) -> Floats:
        """A rescaled catch is limited over the map, since fleets do fish some cells harder than that."""
        if mode == "rescale":
            fishing = wanted * (self._most / max(mean(wanted, stock), self._most))
        else:
            fishing = np.minimum(wanted, np.maximum(own, self._most))
        short = mean(fishing, stock) < 0.999 * mean(wanted, stock)
        self._group["steady_catch"] = not short or mode != "rescale"
        if short:
            self._warn(
                f"the stock is too small for it at the highest fishing mortality, {self._most:g} a year"
            )
        return np.asarray(fishing)

    def _warn(self, reason: str) -> None:
        if not self._warned:
            name = self._world.model.groups[self._g].name
            warn(f"In some months the catch of {name} is less than its forcing asks for, because {reason}.")
        self._warned = True
