"""How something other than the biomass equation, such as packets, takes charge of a group."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeAlias

from numpy.typing import NDArray

from pypath_geo.engine.habitat import Habitat
from pypath_geo.engine.inputs import Model
from pypath_geo.engine.movement import Movement
from pypath_geo.engine.stanzas.ages import Recruitment
from pypath_geo.engine.state import State
from pypath_geo.engine.tables import Tables
from pypath_geo.numerics.arrays import Floats

Frame: TypeAlias = dict[str, tuple[Sequence[str], Floats]]  # variable -> column names, [column, cell]
Arrays: TypeAlias = dict[str, NDArray[Any]]


def joined(snapshots: Sequence[Arrays]) -> Arrays:
    """Several snapshots as one, from which `own_part` gives each back."""
    return {f"{number}.{name}": array for number, own in enumerate(snapshots) for name, array in own.items()}


def own_part(snapshot: Mapping[str, NDArray[Any]], number: int) -> Arrays:
    return {
        name.partition(".")[2]: snapshot[name].copy() for name in snapshot if name.startswith(f"{number}.")
    }


class Clock(NamedTuple):
    month: int  # of the run; negative during spin-up
    conditions: int  # the month whose layers and series apply
    done: int  # months since the very start


@dataclass(frozen=True)
class World:
    """The parts of a run that a population works with."""

    model: Model
    state: State
    tables: Tables
    habitat: Habitat
    movement: Movement | None  # None without a grid
    recruitment: Recruitment


class Population(Protocol):
    """Owns some groups' rows of `state.biomass` and `state.search`, and sets them monthly."""

    def advance(self, clock: Clock, new_rates: set[int]) -> None:
        """Live through the month, whose mean rates are in the state.

        `new_rates` are the groups whose movement rates differ from last month's.
        """
        ...

    def take_frame(self) -> Frame:
        """Further maps: their means over the months since the last call."""
        ...

    def take_rows(self) -> dict[str, Arrays]:
        """Further tables, by column, for the same months. `month` counts as in a run."""
        ...

    def snapshot(self) -> Arrays: ...

    def restore(self, arrays: Arrays) -> None: ...


class PopulationPlan(Protocol):
    """A population's settings, before the run."""

    @property
    def groups(self) -> Sequence[int]: ...

    def start(self, world: World) -> Population: ...
