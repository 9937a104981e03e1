"""A life history that a user writes as one function. Losses, movement and the food web are handled here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from pypath_geo.engine.inputs import Field
from pypath_geo.engine.populations import Arrays, Clock, Frame, World
from pypath_geo.engine.state import LEAST_BIOMASS, MONTH
from pypath_geo.errors import InputError
from pypath_geo.ibm.footprint import Footprint
from pypath_geo.ibm.walk import Walk
from pypath_geo.numerics.random import generator, stream, systematic_cells

Rule: TypeAlias = Callable[[Arrays, dict[str, Any], np.random.Generator], Mapping[str, Any]]

MOST_GROWTH = 100  # times the starting count of packets
_PLACING, _LIVING, _MOVING = range(200, 203)  # apart from the streams of other life histories


@dataclass(frozen=True)
class CustomPlan:
    group: int
    live: Rule
    layers: dict[str, Field]
    packets: int
    seed: int

    @property
    def groups(self) -> tuple[int]:
        return (self.group,)

    def start(self, world: World) -> "CustomPackets":
        return CustomPackets(self, world)


class CustomPackets:
    """Numbers are per km² of the whole map, and number x weight is t/km²."""

    def __init__(self, plan: CustomPlan, world: World) -> None:
        self._plan, self._world, habitat = plan, world, world.habitat
        amounts, ones = habitat.starting_density(plan.group) * habitat.share, np.ones(plan.packets)
        self._packets: Arrays = {
            "cell": systematic_cells(amounts, plan.packets, self._stream(_PLACING)).astype(np.int32),
            "number": ones * world.model.web.biomass[plan.group] / plan.packets,
            "weight": ones,
        }
        self._footprint = Footprint.of_packets(world, plan.group, ones)
        self._walk: Walk | None = None
        self._hand_over()

    def advance(self, clock: Clock, new_rates: set[int]) -> None:
        plan, world, packets, g = self._plan, self._world, self._packets, self._plan.group
        rates = np.array([world.state.intake[g], world.state.mortality[g]])[:, : world.habitat.cells]
        eaten, lost = self._footprint.felt(MONTH * rates)[:, packets["cell"]]
        # The food web held the biomass still for the month, so the survivors have what the dead ate too.
        left = np.maximum(1 - lost, 1e-9)
        packets["number"] = packets["number"] * left
        month: dict[str, Any] = {
            name: field(clock.conditions)[packets["cell"]] for name, field in plan.layers.items()
        }
        month |= {"month": clock.conditions % 12 + 1, "eaten": eaten * packets["weight"] / left}
        self._packets = self._checked(plan.live(packets, month, generator(self._stream(_LIVING, clock.done))))

        if world.movement and world.movement.moves(g):
            steps = world.model.steps_per_month
            if g in new_rates or self._walk is None:
                self._walk = Walk(world.movement.pattern, world.movement.exchange(g).crossing, MONTH / steps)
            self._walk.move(self._packets["cell"], self._stream(_MOVING, clock.done), steps)
        self._footprint.follow(world.habitat.capacity[[g]])
        self._hand_over()

    def take_frame(self) -> Frame:
        return {}

    def take_rows(self) -> dict[str, Arrays]:
        return {}

    def snapshot(self) -> Arrays:
        columns = {f"packets.{name}": column for name, column in self._packets.items()}
        return columns | {"capacity": self._footprint.capacity}

    def restore(self, arrays: Arrays) -> None:
        self._footprint.follow(arrays.pop("capacity"))
        self._packets = {name.removeprefix("packets."): column for name, column in arrays.items()}

    def _stream(self, *names: int) -> np.uint64:
        return stream(self._plan.seed, self._plan.group, *names)

    def _checked(self, returned: Any) -> Arrays:
        """Copies of the columns, which compiled code can then trust."""
        subject = f"The life history of {self._world.model.groups[self._plan.group].name}"
        if not isinstance(returned, Mapping) or not {"cell", "number", "weight"} <= returned.keys():
            raise InputError(f"{subject} should return its packets: a dict with cell, number and weight.")
        packets = {name: np.array(column) for name, column in returned.items()}
        cells = packets["cell"]
        for name, column in packets.items():
            if column.shape != (cells.size,) or column.dtype.kind not in "biuf":
                raise InputError(f'{subject} should return one number for each packet in "{name}".')
            if name in ("number", "weight") and not (np.isfinite(column) & (column >= 0)).all():
                raise InputError(f"{subject} returned a {name} that is negative or not finite.")
        if cells.dtype.kind not in "iu" or ((cells < 0) | (cells >= self._world.habitat.cells)).any():
            raise InputError(
                f"{subject} should return cells from 0 to {self._world.habitat.cells - 1}, as integers."
            )
        if cells.size > MOST_GROWTH * self._plan.packets:
            raise InputError(
                f"{subject} has made {cells.size:,} packets, over {MOST_GROWTH} times its starting count. "
                "Let it merge or reuse packets, or start with more."
            )
        amounts = {name: packets[name].astype(float) for name in ("number", "weight")}
        return packets | amounts | {"cell": cells.astype(np.int32)}

    def _hand_over(self) -> None:
        """Show the packets to the food web."""
        packets, state, cells, g = (
            self._packets,
            self._world.state,
            self._world.habitat.cells,
            self._plan.group,
        )
        held = np.bincount(packets["cell"], packets["number"] * packets["weight"], cells).astype(float)
        density = np.maximum(self._footprint.density(held[None])[0], LEAST_BIOMASS)
        state.biomass[g, :cells] = state.search[g, :cells] = density
