"""Ecospace's time step: the rates at its start, and then one implicit step of gain, loss and movement."""

from pypath_geo.engine.ewe.bdf2 import Bdf2, Equations, loss_rate, pose
from pypath_geo.engine.ewe.rates import evaluate_as_ewe
from pypath_geo.engine.growth.block import (
    block_in,
    force,
    load,
    new_workspace,
    next_feeding_time,
    record_catch,
    record_rates,
)
from pypath_geo.engine.method import Stepper
from pypath_geo.engine.populations import Arrays, World
from pypath_geo.engine.stanzas.mixing import Mixing, field_gain, set_mean_rates, sum_rates
from pypath_geo.engine.state import LEAST_BIOMASS, State
from pypath_geo.engine.tables import Tables
from pypath_geo.numerics.arrays import Floats, Records
from pypath_geo.numerics.atomics import job
from pypath_geo.numerics.chunks import cells_in
from pypath_geo.numerics.compiling import bind, inlined, kernel
from pypath_geo.numerics.lanes import WIDTH, above, get, put
from pypath_geo.numerics.thread_pool import parallel_for

NEGLIGIBLE_HANDLING = 1e-4  # a change that alters intake by at most this share, for one step


@kernel
def _pose_groups(
    tables: Tables, state: State, equations: Equations, workspace: Floats, step: int, steps: int
) -> None:
    arguments = (tables, state, equations, workspace, step, steps)
    parallel_for(state.share.shape[1] // WIDTH, job(_pose_cells, arguments))


@inlined
def _pose_cells(
    task: int,
    thread: int,
    tables: Tables,
    state: State,
    equations: Equations,
    workspace: Floats,
    step: int,
    steps: int,
) -> None:
    groups, cell = tables.groups, task * WIDTH
    block = block_in(tables, workspace[thread], len(groups) + len(state.effort))
    load(tables, state, block, cell)
    evaluate_as_ewe(tables, state, block, cell, NEGLIGIBLE_HANDLING)
    if len(state.forced):
        force(tables, state, block, cell)
    record_catch(tables, state, block, cell, steps)
    record_rates(tables, state, block, cell, step)
    for g in range(len(groups)):
        group = groups[g]
        if group.feeding_time_rate > 0:
            time = next_feeding_time(group, block, g)
            if group.structured:  # one that is absent keeps its feeding time
                present = min(above(get(block.search, g), LEAST_BIOMASS) * 1e300, 1.0)
                time = present * time + (1.0 - present) * get(block.feeding_time, g)
            put(state.feeding_time, g, cell, time)
        if not group.structured:
            mortality = get(block.mortality, g)
            mortality = mortality if group.detritus else loss_rate(get(block.biomass, g), mortality)
            pose(equations, state.biomass, g, cell, get(block.gain, g), mortality)


@kernel
def _pose_fields(stanzas: Records, state: State, equations: Equations, sums: Floats) -> None:
    parallel_for(len(sums), job(_pose_chunk, (stanzas, state, equations, sums)))
    set_mean_rates(stanzas, sums)


@kernel
def _pose_chunk(
    chunk: int, _: int, stanzas: Records, state: State, equations: Equations, sums: Floats
) -> None:
    for number, stanza in enumerate(stanzas):
        sum_rates(chunk, number, stanza, state, sums)
        for cell in cells_in(chunk, state.share):
            g = stanza.group
            mortality = loss_rate(get(state.biomass, g, cell), get(state.mortality, g, cell))
            pose(
                equations,
                state.biomass,
                stanza.row,
                cell,
                field_gain(stanza, state, cell, mortality),
                mortality,
            )


class EcospaceStepper(Stepper):
    growth = staticmethod(_pose_groups)

    def __init__(self, world: World, mixing: Mixing | None, rows: dict[int, int]) -> None:
        model, state, tables = world.model, world.state, world.tables
        assert world.movement
        self._steps = model.steps_per_month
        self._bdf2 = Bdf2(world.movement, state, rows, self._steps)
        equations, workspace = self._bdf2.equations, new_workspace(tables, len(model.fleets))
        self._pose_groups = bind(_pose_groups, tables, state, equations, workspace)
        self._pose_fields = None
        if mixing:
            self._pose_fields = bind(_pose_fields, mixing.cohorts.stanzas, state, equations, mixing.sums)
            mixing.spread_over(equations.previous)  # so a stanza's map lags a step behind its weight field

    def begin_month(self, new_rates: set[int]) -> None:
        self._bdf2.update(new_rates)

    def step(self, step: int) -> None:
        self._pose_groups(step, self._steps)
        if self._pose_fields:
            self._pose_fields()
        self._bdf2.solve()

    def carried(self) -> Arrays:
        return self._bdf2.carried()

    def resume(self) -> None:
        self._bdf2.resume()
