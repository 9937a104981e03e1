"""The rates (1/year) of crossing borders by dispersal, advection, migration and fitness, and their step."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pypath_geo.engine.habitat import INSIDE, Habitat, Watched
from pypath_geo.engine.inputs import Field, Migration, Model, OpenEdges
from pypath_geo.engine.state import State
from pypath_geo.numerics.arrays import Floats, Ints
from pypath_geo.numerics.compiling import kernel
from pypath_geo.numerics.elimination import Pattern
from pypath_geo.numerics.solvers import Solvers

PASSABLE_CAPACITY = 0.001


class Exchange(NamedTuple):
    """How one group moves this month."""

    crossing: Floats  # in the order of Edges
    leaving: Floats | float = 0.0  # per cell, over the open boundary
    entering: Floats | float = 0.0  # per cell, as a multiple of the density outside


class Movement:
    """The one source of movement rates, for biomass and for packets."""

    def __init__(self, model: Model, state: State, habitat: Habitat) -> None:
        assert model.space
        self._space, self._groups, self._state, self._habitat = model.space, model.groups, state, habitat
        self.edges, self._steps = model.space.edges, model.steps_per_month
        self.solvers = Solvers(self.edges, habitat.share)
        self._conductance = self.edges.width / (self.edges.steps * model.space.mixing_length)
        currents = model.space.currents
        self._advected = {g for g, group in enumerate(model.groups) if group.advected and currents}
        self._currents = (
            [Watched(currents.east), Watched(currents.north)] if currents and self._advected else []
        )
        self._areas = {
            g: Watched(group.migration.preference) for g, group in enumerate(model.groups) if group.migration
        }
        self.seekers = [g for g, group in enumerate(model.groups) if group.fitness_movement > 0]
        self.fitness = np.ones((len(self.seekers), habitat.cells))
        self.usual_fitness = np.full_like(self.fitness, 1 / 12)
        self.update(0)

    @property
    def pattern(self) -> Pattern:
        return self.solvers.pattern

    def moves(self, g: int) -> bool:
        return self._groups[g].dispersal > 0 or g in self._advected

    def is_open(self, g: int) -> bool:
        """Whether the group crosses the open boundary. Groups that choose their way stay on the map."""
        has_edges = self._space.currents is not None and self._space.currents.open_edges is not None
        return has_edges and g in self._advected and g not in self._areas and g not in self.seekers

    def varies(self, g: int) -> bool:
        return g in self.seekers or bool(self._varying_fields(g))

    def iterated(self, movers: dict[int, int], years: dict[int, float], cached: bool) -> list[int]:
        """The rows whose factors would last only a month, and cost more than iterating does.

        `movers` gives each row's group. `cached` says that the factors of a climatology can be used again.
        The choice rests on the model alone, so a resumed run makes the same.
        """
        if not self.solvers.are_exact(len(movers)):
            return []
        monthly, repeating = set(self.seekers), set(movers.values()) - set(self.seekers)
        fields = {g: self._varying_fields(g) for g in movers.values()}
        maps = [{g: [field(month) for field in own] for g, own in fields.items()} for month in (12, 2, 1, 0)]
        for g in fields:
            for later, third, second, first in zip(*(month[g] for month in maps), strict=True):
                if third is not second and second is not first:
                    monthly.add(g)
                    repeating -= set() if np.array_equal(first, later) else {g}
        if cached and self.solvers.keeps_a_year():
            monthly -= repeating
        return [
            row
            for row, g in movers.items()
            if g in monthly
            and self.solvers.iterating_pays(self.exchange(g).crossing, years[row], self._steps)
        ]

    def _varying_fields(self, g: int) -> list[Field]:
        group, currents = self._groups[g], self._space.currents
        fields = [group.capacity, group.migration.preference if group.migration else None]
        if currents and g in self._advected:
            fields += [currents.east, currents.north]
        return [field for field in fields if field and field.varies]

    def update(self, month: int) -> set[int]:
        """Move on to this month, and return the groups whose rates have changed, apart from by capacity."""
        changed = {g for g, area in self._areas.items() if area.changed(month)} | self._restless()
        flows_changed = [current.changed(month) for current in self._currents]
        return changed | self._advected if any(flows_changed) else changed

    def _restless(self) -> set[int]:
        """The groups whose fitness has changed."""
        return set(self.seekers)

    def learn_fitness(self, months_done: int) -> None:
        """Compare growth over natural mortality with its mean in the cell's first year."""
        if not self.seekers:
            return
        if months_done <= 12:
            self.usual_fitness += self._fitness_now() / 12
        else:
            self.fitness[:] = self._next_fitness()

    def _fitness_now(self) -> Floats:
        state, own = self._state, (self.seekers, slice(self._habitat.cells))
        return np.asarray(state.growth[own] / np.maximum(state.mortality[own] - state.fishing[own], 1e-20))

    def _next_fitness(self) -> Floats:
        return np.asarray((self.fitness + np.clip(self._fitness_now() / self.usual_fitness, 0.2, 5)) / 2)

    def diffusion(self, diffusivity: float, capacity: Floats | None) -> Floats:
        """The rates of random movement at this many km²/year. Moves into poorer habitat are slowed."""
        crossing = diffusivity * self._conductance
        if capacity is not None:
            _slow_into_poorer(crossing, capacity, self.edges.source, self.edges.target)
        return crossing

    def exchange(self, g: int) -> Exchange:
        return self._exchange(g, self._groups[g].dispersal)

    def packet_exchange(self, g: int) -> Exchange:
        """For a stanza's packets."""
        return self.exchange(g)

    def _exchange(self, g: int, dispersal: float) -> Exchange:
        capacity = self._habitat.capacity[g] if self._groups[g].capacity else None
        crossing = self.diffusion(dispersal * self._space.mixing_length / np.pi, capacity)
        if self._groups[g].migration:
            crossing *= np.pi * np.sqrt(self._space.mixing_length)
        if g not in self._advected:
            return Exchange(self._steered(g, crossing))

        velocity = np.column_stack([current.values for current in self._currents])
        crossing = self._with_drift(g, crossing, np.maximum(self._speed(velocity), 0) * self.edges.width)
        boundary = self._space.currents.open_edges if self._space.currents else None
        if boundary is None or not self.is_open(g):
            return Exchange(crossing)
        mixing, outward = self._over_boundary(boundary, dispersal / np.pi, velocity[boundary.cell])
        leaving, entering = (
            np.bincount(boundary.cell, mixing + np.maximum(flow, 0), self.edges.cells).astype(float)
            for flow in (outward, -outward)
        )
        return Exchange(crossing, leaving, entering)

    def _speed(self, velocity: Floats) -> Floats:
        """The current along each edge, from that in each cell."""
        edges = self.edges
        return np.asarray(((velocity[edges.source] + velocity[edges.target]) / 2 * edges.normal).sum(axis=1))

    def _with_drift(self, g: int, swimming: Floats, drift: Floats) -> Floats:
        return self._steered(g, swimming) + drift

    def _over_boundary(self, boundary: OpenEdges, speed: float, velocity: Floats) -> tuple[Floats, Floats]:
        """The rate of mixing at this speed over each open edge, and that of the outward current."""
        width = boundary.length / self._space.area[boundary.cell]
        return speed * width, (velocity * boundary.normal).sum(axis=1) * width

    def _steered(self, g: int, crossing: Floats) -> Floats:
        group = self._groups[g]
        if group.migration:
            crossing = crossing * self._steering(g, group.migration)
        if g in self.seekers:
            fitness = self.fitness[self.seekers.index(g)]
            unrest = (1 + group.fitness_movement) / (1 + group.fitness_movement * fitness)
            crossing = crossing * unrest[self._judged_cells(g)]
        return crossing

    def _judged_cells(self, g: int) -> Ints:
        """For each edge, the cell whose fitness sets its rate."""
        return self.edges.source

    def _steering(self, g: int, migration: Migration) -> Floats:
        """Within the month's area, favour its better parts. Outside, favour the way towards it."""
        source, target, preference = self.edges.source, self.edges.target, self._areas[g].values
        inside = preference > INSIDE
        rise = np.sign(preference[target] - preference[source])
        within = np.where(rise == 0, migration.focus, 1 + migration.focus * rise)

        away = self._steps_away(g, inside)
        approach = np.sign(np.round(away[source] - away[target], 6))
        edges_closer = np.maximum(np.bincount(source, approach > 0, len(away)), 1)
        towards = 1 + approach * (migration.pull * away / ((1 + away) * edges_closer))[source]
        return np.maximum(np.where(inside[source] & inside[target], within, towards), 0)

    def _steps_away(self, g: int, inside: NDArray[np.bool_]) -> Floats:
        return np.minimum(self.edges.steps_to(inside, self._habitat.capacity[g] > PASSABLE_CAPACITY), 1e9)


@kernel
def _slow_into_poorer(crossing: Floats, capacity: Floats, source: Ints, target: Ints) -> None:
    for edge in range(np.uintp(len(crossing))):
        crossing[edge] *= min(1.0, capacity[np.uintp(target[edge])] / capacity[np.uintp(source[edge])])


class Transport:
    """Moves rows of the state's biomass, each by the rates of one group."""

    def __init__(self, movement: Movement, state: State, movers: dict[int, int], steps: Floats) -> None:
        """`movers` gives the group for each row, and `steps` each group's step in years."""
        self._movement, self._state, self._movers, self._steps = movement, state, movers, steps
        self._cells = slice(movement.edges.cells)
        open_rows = [row for row, g in movers.items() if movement.is_open(g)]
        self._outside = {row: state.biomass[row, self._cells].copy() for row in open_rows}
        self._inflow: dict[int, Floats] = {}
        varying = [row for row, g in movers.items() if movement.varies(g)]
        years = {row: steps[g] for row, g in movers.items()}
        self._solver = movement.solvers.solver(years, varying, movement.iterated(movers, years, cached=True))
        self._solver.set_rates(movers, self._rates)
        self._move = self._solver.mover(state.biomass, state.transport, state.share)

    def update(self, changed: set[int]) -> None:
        """Take up the new rates of these groups."""
        if changed:
            self._solver.set_rates({row for row, g in self._movers.items() if g in changed}, self._rates)

    def step(self) -> None:
        state = self._state
        for row, inflow in self._inflow.items():
            state.biomass[row, self._cells] += self._steps[self._movers[row]] * inflow
        self._move()
        for row, inflow in self._inflow.items():
            state.transport[row, self._cells] += inflow

    def _rates(self, row: int) -> tuple[Floats, Floats | float]:
        exchange = self._movement.exchange(self._movers[row])
        if row in self._outside:
            self._inflow[row] = exchange.entering * self._outside[row]
        return exchange.crossing, exchange.leaving
