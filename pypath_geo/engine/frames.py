"""Summing months into frames, and cells into map means."""

import numpy as np

from pypath_geo.engine.inputs import Model
from pypath_geo.engine.populations import Frame
from pypath_geo.engine.state import State
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.atomics import job
from pypath_geo.numerics.chunks import cells_in, chunk_count, partial_sums, whole
from pypath_geo.numerics.compiling import bind, kernel
from pypath_geo.numerics.lanes import add, get, put, same, total
from pypath_geo.numerics.thread_pool import parallel_for

RUNAWAY = 1e12  # times the Ecopath biomass


class Tally:
    def __init__(self, model: Model, state: State, cells: int) -> None:
        groups, fleets = [group.name for group in model.groups], [fleet.name for fleet in model.fleets]
        self._cells = cells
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
        sums = partial_sums(state.share, 2 * len(groups))
        self.add_month = bind(_add, state, sums, self.means, self.months, RUNAWAY * model.web.biomass)

    def take_frame(self) -> Frame:
        frame: Frame = {}
        for name, (columns, sums) in self._sums.items():
            means = np.empty_like(sums)
            _take(sums, max(self.months[0], 1.0), means)
            means.flags.writeable = False  # so the writer need not copy them
            frame[name] = columns, means[:, : self._cells]
        self.months[:] = self.means[2] = 0
        return frame


@kernel
def _add(state: State, sums: Floats, means: Floats, months: Floats, limits: Floats) -> int:
    """Returns the first group whose biomass has run away, or -1."""
    parallel_for(len(sums), job(_add_chunk, (state, sums)))
    runaway = -1
    for g in range(len(limits) - 1, -1, -1):
        biomass, catch = whole(sums, 2 * g), whole(sums, 2 * g + 1)
        means[0, g], means[1, g], means[2, g] = biomass, catch - means[2, g], catch
        runaway = runaway if biomass < limits[g] else g
    months[0] += 1
    return runaway


@kernel
def _add_chunk(chunk: int, _: int, state: State, sums: Floats) -> None:
    cells = cells_in(chunk, state.share)
    for g in range(len(state.summed_biomass)):
        biomass = catch = same(0.0)
        for cell in cells:
            add(state.summed_biomass, g, cell, get(state.biomass, g, cell))
            biomass += get(state.biomass, g, cell) * get(state.share, 0, cell)
            catch += get(state.summed_catch, g, cell) * get(state.share, 0, cell)
        sums[chunk, 2 * g], sums[chunk, 2 * g + 1] = total(biomass), total(catch)


@kernel
def _take(sums: Floats, months: float, means: Floats) -> None:
    parallel_for(chunk_count(sums), job(_take_chunk, (sums, months, means)))


@kernel
def _take_chunk(chunk: int, _: int, sums: Floats, months: float, means: Floats) -> None:
    cells = cells_in(chunk, sums)
    for row in range(len(sums)):
        for cell in cells:
            put(means, row, cell, get(sums, row, cell) / months)
            put(sums, row, cell, same(0.0))
