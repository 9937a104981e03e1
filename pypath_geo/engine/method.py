"""The parts that a run is put together from. `ewe/method.py` puts EwE's in their place."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from pypath_geo.engine.calibration import calibrate, handling_at_rest
from pypath_geo.engine.contaminant.tracer import Tracer
from pypath_geo.engine.effort import Effort
from pypath_geo.engine.fishery.penalty import Penalties
from pypath_geo.engine.forcing.forcer import Forcer
from pypath_geo.engine.growth.block import new_workspace
from pypath_geo.engine.growth.midpoint import grow
from pypath_geo.engine.habitat import Habitat
from pypath_geo.engine.inputs import Model
from pypath_geo.engine.movement import Movement, Transport
from pypath_geo.engine.populations import Arrays, World
from pypath_geo.engine.stability import stable_steps
from pypath_geo.engine.stanzas.mixing import Mixing, step_fields
from pypath_geo.engine.state import MONTH
from pypath_geo.engine.tables import Tables
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.compiling import bind


class Stepper:
    """The time step: growth within cells, and then movement between them."""

    growth: ClassVar[Any] = staticmethod(grow)

    def __init__(self, world: World, mixing: Mixing | None, rows: dict[int, int]) -> None:
        """It steps these rows of the state's biomass, each by the rates of the group given for it."""
        model, state, tables, movement = world.model, world.state, world.tables, world.movement
        self._steps, self._workspace = model.steps_per_month, new_workspace(tables, len(model.fleets))
        self._grow = bind(self.growth, tables, state, self._workspace)
        self._step_fields = self._transport = None
        if mixing:
            years = MONTH / self._steps
            self._step_fields = bind(step_fields, mixing.cohorts.stanzas, state, mixing.sums, years)
        if movement and (movers := {row: g for row, g in rows.items() if movement.moves(g)}):
            tables.groups["moves"][[row for row in movers if row < len(model.groups)]] = True
            self._transport = Transport(movement, state, movers, tables.groups["movement_step"])

    def begin_month(self, new_rates: set[int]) -> None:
        """`new_rates` are the groups whose movement rates differ from last month's."""
        if self._transport:
            self._transport.update(new_rates)

    def step(self, step: int) -> None:
        self._grow(step, self._steps)
        if self._step_fields:
            self._step_fields()
        if self._transport:
            self._transport.step()

    def end_month(self) -> None:
        """Called once every group has its biomass for the month's end."""

    def carried(self) -> Arrays:
        """What it hands from one month to the next, besides the state."""
        return {}

    def resume(self) -> None:
        """Called once the state and those arrays have been restored."""


def _with_stable_steps(model: Model) -> Model:
    return replace(model, steps_per_month=stable_steps(model))


@dataclass(frozen=True)
class Method:
    prepare: Callable[[Model], Model] = _with_stable_steps
    calibrate: Callable[[Model, Habitat], Tables] = calibrate
    starting_handling: Callable[[Model], Floats] = handling_at_rest
    habitat: type[Habitat] = Habitat
    effort: type[Effort] = Effort
    penalties: type[Penalties] = Penalties
    movement: type[Movement] = Movement
    mixing: type[Mixing] = Mixing
    forcer: type[Forcer] = Forcer
    stepper: type[Stepper] = Stepper
    tracer: type[Tracer] = Tracer
