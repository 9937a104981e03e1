"""Following a run month by month, for the indicators of each frame."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from pypath_geo.engine.growth.block import new_workspace
from pypath_geo.engine.indicators.community import Community, Groups
from pypath_geo.engine.indicators.definitions import INDICATORS
from pypath_geo.engine.indicators.diets import Diets, survey
from pypath_geo.engine.populations import Arrays, Frame, Population, World
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.compiling import bind
from pypath_geo.numerics.lanes import WIDTH, filled


@dataclass(frozen=True)
class IndicatorPlan:
    names: tuple[str, ...]
    left_out: tuple[str, ...]  # asked for, but not to be had
    groups: Groups
    large_length: float  # cm
    # By group.
    level: Floats  # in the Ecopath state
    own_production: Floats  # the share of its matter that it makes itself
    max_length: Floats  # cm; NaN if unknown


@runtime_checkable
class Sized(Protocol):
    """A population that knows how long its animals are."""

    def longer_than(self, length: float, max_length: Floats) -> dict[int, Floats]:
        """By group, the biomass (t/km²) in each cell. Lengths are in cm."""
        ...


class Monitor:
    def __init__(self, plan: IndicatorPlan, world: World, populations: Sequence[Population]) -> None:
        self._plan, self._world = plan, world
        tables, count, cells = world.tables, len(world.model.groups), world.habitat.cells
        workspace, links = new_workspace(tables, len(world.model.fleets)), tables.links
        self._diets = Diets(
            np.argsort(plan.level, kind="stable"),
            np.where(links["prey"] == links["predator"], 1, 1 - plan.own_production[links["predator"]]),
            filled(len(workspace), len(links), WIDTH),
            *filled(2, count, cells),
        )
        self._survey = bind(survey, tables, world.state, workspace, self._diets)
        wants_lengths = "large_fish_share" in plan.names
        self._sized = [one for one in populations if wants_lengths and isinstance(one, Sized)]
        self._sums, self._months = np.zeros((4, count, cells)), np.zeros(1)

    def add_month(self) -> None:
        plan, state, (count, cells) = self._plan, self._world.state, self._sums.shape[1:]
        weighted_level, discards, large_fish, caught = self._sums
        self._survey()
        weighted_level += self._diets.level[:, :cells] * state.biomass[:count, :cells]
        discards += self._diets.discarded[:, :cells] * (state.summed_catch[:, :cells] - caught)
        caught[:] = state.summed_catch[:, :cells]
        for population in self._sized:
            for g, biomass in population.longer_than(plan.large_length, plan.max_length).items():
                large_fish[g] += biomass * plan.groups.sized[g]
        self._months += 1

    def add_to(self, frame: Frame) -> Floats:
        """Add the maps of the frame that has just been taken, and return the whole map's figures."""
        plan, world = self._plan, self._world
        weighted_level, discards, large_fish, _ = self._sums / max(self._months[0], 1)
        self._sums[:] = self._months[:] = 0
        biomass = np.maximum(frame["biomass"][1], 1e-100)  # a frame may be taken before any month
        maps = {
            "biomass": biomass,
            "catch": frame["catch"][1],
            "discards": discards,
            "large_fish": large_fish,
        }
        sea = Community(
            plan.groups, world.habitat.share, maps, weighted_level / biomass, world.model.match_ewe
        )
        figures = np.array([INDICATORS[name].formula(sea) for name in plan.names])
        frame["indicators"] = plan.names, figures[:, :-1]
        return figures[:, -1]

    def carried(self) -> Arrays:
        return {"indicator_sums": self._sums, "indicator_months": self._months}
