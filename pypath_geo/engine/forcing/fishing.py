"""Forced fishing mortality and catch, shared among the fleets as their own catch would have been."""

from typing import Any

import numpy as np

from pypath_geo.engine.forcing.modes import SETTING, applied, in_force, mean
from pypath_geo.engine.inputs import Forcing
from pypath_geo.engine.populations import World
from pypath_geo.engine.state import PRESSURE
from pypath_geo.errors import warn
from pypath_geo.numerics.arrays import Floats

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
        self.most = max(MOST_FISHING, self._group["pb"])
        self._warned = False
        self._periods = self._unchanging_periods()
        self._last: tuple[int, Floats] = -1, np.zeros(0)

    def update(self, month: int, biomass: Floats) -> None:
        """Call before each step, once effort is allocated. A forced catch is a share of this biomass."""
        forcings = list(in_force(self._forcings, month))
        self._group["forced_fishing"] = bool(forcings) or not self._has_fleets
        self._group["steady_catch"] = False
        if not self._group["forced_fishing"]:
            return
        if self._periods is None or self._periods[month] != self._last[0]:
            period = self._periods[month] if self._periods else -1
            self._last = period, self._pressure(month, forcings, biomass)
        self._world.state.forced[self._rows, : self._world.habitat.cells] = self._last[1]

    def _unchanging_periods(self) -> list[int] | None:
        """Without a grid, a forced F needs working out only when it or effort changes. Fits gain by that."""
        model = self._world.model
        follows_stock = self._group["max_catchability"] != 1 or any(
            forcing.variable == "catch" for forcing in self._forcings
        )
        if model.space or follows_stock or model.harvest_rules or any(one.investment for one in model.fleets):
            return None
        inputs = np.array([one.values for one in self._forcings] + [fleet.effort for fleet in model.fleets])
        same = np.isclose(inputs[:, 1:], inputs[:, :-1], rtol=0, atol=0, equal_nan=True).all(axis=0)
        return [0, *np.cumsum(~same).tolist()]

    def _pressure(self, month: int, forcings: list[tuple[Forcing, Any]], biomass: Floats) -> Floats:
        share, pressure = self._world.habitat.share, self._own_pressure()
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
        return np.asarray(pressure * (fishing / self._fishing(pressure)))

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
            fishing = wanted * (self.most / max(mean(wanted, stock), self.most))
        else:
            fishing = np.minimum(wanted, np.maximum(own, self.most))
        short = mean(fishing, stock) < 0.999 * mean(wanted, stock)
        self._group["steady_catch"] = not short or mode != "rescale"
        if short:
            self._warn(
                f"the stock is too small for it at the highest fishing mortality, {self.most:g} a year"
            )
        return np.asarray(fishing)

    def _warn(self, reason: str) -> None:
        if not self._warned:
            name = self._world.model.groups[self._g].name
            warn(f"In some months the catch of {name} is less than its forcing asks for, because {reason}.")
        self._warned = True
