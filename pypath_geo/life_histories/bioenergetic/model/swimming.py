"""Where bioenergetic fish go: their cells' scores bias the group's movement rates, and adults migrate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pypath_geo.engine.populations import World
from pypath_geo.numerics.arrays import Floats


@dataclass(frozen=True)
class Habits:
    """The names are those of the scenario file."""

    habitat_weight: float
    food_weight: float
    predator_weight: float
    speed: float
    migration_months: tuple[int, ...]  # 0 is January
    migration_temperature: float
    migration_speed: float  # km/year
    spawning_grounds: NDArray[np.bool_] | None


class Swimming:
    """Gives per-capita rates (1/year) of each crossing. Neither rule depends on the size of the cells."""

    def __init__(self, habits: Habits, world: World, group: int) -> None:
        assert world.movement
        self._habits, self._world, self._group, self._movement = habits, world, group, world.movement
        self._edges = edges = world.movement.edges
        self._homeward = None
        if habits.spawning_grounds is not None:
            # Water that is cut off from the grounds is equally far everywhere.
            away = np.minimum(edges.steps_to(habits.spawning_grounds), 1e9)
            heading = np.clip((away[edges.source] - away[edges.target]) / edges.steps, 0, 1)
            self._homeward = habits.migration_speed * heading * edges.width

    def roaming(self) -> Floats:
        """Fish gather in proportion to the score. Where scores are equal, inertia alone slows them."""
        score = self._scores()
        here, there = score[self._edges.source], score[self._edges.target]
        inertia = 1 + (1 - self._habits.speed)
        return np.asarray(
            self._movement.exchange(self._group).crossing * 2 * there / ((here + there) * inertia)
        )

    def migrating(self, month: int, temperature: Floats) -> Floats | None:
        """What adults add to those rates, if it is their season."""
        if self._homeward is None or month % 12 not in self._habits.migration_months:
            return None
        return np.asarray(
            self._homeward * (temperature >= self._habits.migration_temperature)[self._edges.source]
        )

    def _scores(self) -> Floats:
        habits, world, g = self._habits, self._world, self._group
        usual, cells = world.tables.groups[g], world.habitat.cells
        food = np.maximum(world.state.intake[g, :cells], 0) / usual["qb"]
        predators = world.state.predation[g, :cells] / max(usual["base_predation"], 1e-100)
        return np.asarray(
            habits.habitat_weight * world.habitat.capacity[g]
            + habits.food_weight * food
            + habits.predator_weight / (1 + predators)
            + 1e-100
        )
