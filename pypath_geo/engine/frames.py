"""Summing months into frames, and cells into map means."""

import numpy as np

from pypath_geo.engine.board import job
from pypath_geo.engine.compiling import kernel
from pypath_geo.engine.crew import share
from pypath_geo.engine.inputs import Floats, Model
from pypath_geo.engine.lanes import WIDTH, add, get, same, total
from pypath_geo.engine.populations import Frame
from pypath_geo.engine.state import State


class Tally:
    def __init__(self, model: Model, state: State, cells: int) -> None:
        groups, fleets = [group.name for group in model.groups], [fleet.name for fleet in model.fleets]
        self._state, self._cells = state, cells
        self._sums = {
            "biomass": (groups, state.summed_biomass),
            "catch": (groups, state.summed_catch),
            "effort": (fleets, state.summed_effort),
            "fleet_catch": (fleets, state.summed_fleet_catch),
            "fleet_value": (fleets, state.summed_fleet_value),
        }
        self.months = np.zeros(1)
        # By group: mean biomass, last month's mean catch, and the frame's mean catch so far.
        self.means = np.zeros((3, len(groups)))
        self.means[0] = (state.biomass[: len(groups)] * state.share).sum(axis=1)

    def add_month(self) -> None:
        _add(
            self._state.biomass,
            self._state.summed_biomass,
            self._state.summed_catch,
            self._state.share,
            self.means,
        )
        self.months += 1

    def take_frame(self) -> Frame:
        frame: Frame = {}
        for name, (columns, sums) in self._sums.items():
            frame[name] = columns, sums[:, : self._cells] / max(self.months[0], 1)
            sums[:] = 0
        self.months[:] = self.means[2] = 0
        return frame


@kernel
def _add(biomass: Floats, summed_biomass: Floats, summed_catch: Floats, area: Floats, means: Floats) -> None:
    share(len(summed_biomass), job(_add_group, (biomass, summed_biomass, summed_catch, area, means)))


@kernel
def _add_group(
    g: int, _: int, biomass: Floats, summed_biomass: Floats, summed_catch: Floats, area: Floats, means: Floats
) -> None:
    mean_biomass = mean_catch = same(0.0)
    for cell in range(0, area.shape[1], WIDTH):
        add(summed_biomass, g, cell, get(biomass, g, cell))
        mean_biomass += get(biomass, g, cell) * get(area, 0, cell)
        mean_catch += get(summed_catch, g, cell) * get(area, 0, cell)
    means[0, g] = total(mean_biomass)
    means[1, g] = total(mean_catch) - means[2, g]
    means[2, g] = total(mean_catch)
