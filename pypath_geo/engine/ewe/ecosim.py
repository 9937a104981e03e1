"""Ecosim's time step, for a run without a grid.

It is classical Runge-Kutta, except that fast groups jump halfway to their equilibrium. That shortcut
is not accurate where nutrients are scarce, but a model that was tuned in EwE depends on its answer.
"""

import numpy as np

from pypath_geo.engine.ewe.rates import evaluate_as_ewe
from pypath_geo.engine.growth.block import (
    block_in,
    force,
    load,
    next_feeding_time,
    record_catch,
    record_rates,
)
from pypath_geo.engine.method import Stepper
from pypath_geo.engine.populations import Arrays, World
from pypath_geo.engine.stanzas.mixing import Mixing
from pypath_geo.engine.state import LEAST_BIOMASS, MONTH, PRESSURE, State
from pypath_geo.engine.tables import Tables
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.compiling import bind, kernel
from pypath_geo.numerics.lanes import add, get, lane, put, same


@kernel
def _grow(tables: Tables, state: State, workspace: Floats, step: int, steps: int) -> None:
    groups, years = tables.groups, MONTH / steps
    block = block_in(tables, workspace[0], len(groups) + len(state.effort))
    load(tables, state, block, 0)
    for stage in range(4):
        evaluate_as_ewe(tables, state, block, 0, 0.0)
        if len(state.forced):
            force(tables, state, block, 0)
        if stage == 0:
            record_rates(tables, state, block, 0, step)
        for g in range(len(groups)):
            group = groups[g]
            start, gain, mortality = get(state.biomass, g), get(block.gain, g), get(block.mortality, g)
            if stage == 0:
                put(block.change, g, 0, same(0.0))
                put(block.first_intake, g, 0, get(block.intake, g))
                if group.feeding_time_rate > 0 and step == steps - 1:
                    put(state.feeding_time, g, 0, next_feeding_time(group, block, g))

            slope = gain - mortality * get(block.biomass, g)
            add(block.change, g, 0, slope * (years / 3 if stage in (1, 2) else years / 6))
            if group.steady_biomass:
                biomass = start
            elif group.fast:
                biomass = (start + gain / max(mortality, 1e-20)) / 2.0
            elif stage < 3:
                biomass = start + slope * (years if stage == 2 else years / 2)
            else:
                biomass = start + get(block.change, g)
            put(block.biomass, g, 0, max(biomass, LEAST_BIOMASS))
            if not group.structured or group.imposed:
                put(block.search, g, 0, get(block.biomass, g))

    for g in range(len(groups)):
        if groups[g].structured:
            # Stanzas die by the first stage's rate, and grow by the last one's.
            add(state.intake, g, 0, (get(block.intake, g) - get(block.first_intake, g)) / (step + 1))
        else:
            put(state.biomass, g, 0, get(block.biomass, g))


@kernel
def _net_growth(tables: Tables, state: State, workspace: Floats, growth: Floats) -> None:
    """Each group's dB/dt."""
    block = block_in(tables, workspace[0], len(tables.groups) + len(state.effort))
    load(tables, state, block, 0)
    evaluate_as_ewe(tables, state, block, 0, 0.0)
    for g in range(len(growth)):
        growth[g] = lane(get(block.gain, g) - get(block.mortality, g) * get(block.biomass, g), 0)


@kernel
def _record_catch(tables: Tables, at_start: State, biomass: Floats, workspace: Floats) -> None:
    block = block_in(tables, workspace[0], len(tables.groups) + len(at_start.effort))
    for g in range(len(tables.groups)):
        put(block.biomass, g, 0, get(biomass, g))
    record_catch(tables, at_start, block, 0, 1)


class EcosimStepper(Stepper):
    """The month's catch is the fishing mortality of its last step, times the biomass at its end."""

    growth = staticmethod(_grow)

    def __init__(self, world: World, mixing: Mixing | None, rows: dict[int, int]) -> None:
        super().__init__(world, mixing, rows)
        self._biomass, self._start = world.state.biomass, world.state.biomass.copy()
        at_start = world.state._replace(biomass=self._start)
        self._record_catch = bind(_record_catch, world.tables, at_start, self._biomass, self._workspace)
        self._world, self._fitted_loss = world, world.tables.groups["other_loss"].copy()
        self._further_export = np.full_like(self._fitted_loss, np.nan)

    def step(self, step: int) -> None:
        if np.isnan(self._further_export[0]):
            self._refit_export()
        self._start[:] = self._biomass
        super().step(step)

    def end_month(self) -> None:
        self._record_catch()

    def carried(self) -> Arrays:
        return {"further_export": self._further_export}

    def resume(self) -> None:
        self._world.tables.groups["other_loss"] = self._fitted_loss + np.nan_to_num(self._further_export)

    def _refit_export(self) -> None:
        """Ecosim fits the export of detritus with the first month's forcing, but with Ecopath's effort."""
        state, tables, web = self._world.state, self._world.tables, self._world.model.web
        growth = np.zeros_like(web.biomass)
        trial = state._replace(
            handling=state.handling.copy(), effort=np.ones_like(state.effort), forced=state.forced.copy()
        )
        for row in tables.groups["forced_row"][tables.groups["forced_fishing"] > 0]:
            trial.forced[row + PRESSURE : row + PRESSURE + len(state.effort)] = 1
        _net_growth(tables, trial, self._workspace, growth)
        export = self._fitted_loss - web.emigration / web.biomass
        surplus = (growth - web.accumulation) / state.biomass[: len(growth), 0]
        self._further_export[:] = np.maximum(surplus, 1e-20 - export) * tables.groups["detritus"]
        self.resume()
