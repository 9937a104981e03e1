"""A contaminant's month, its maps and its budget."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pypath_geo.engine.contaminant.rates import find_rates, rows_of
from pypath_geo.engine.contaminant.routes import OUTLETS, add_up, landings_by_fleet, routes_of
from pypath_geo.engine.contaminant.stanzas import Stanzas
from pypath_geo.engine.contaminant.step import ImplicitStep
from pypath_geo.engine.growth.block import new_workspace
from pypath_geo.engine.inputs import Group
from pypath_geo.engine.movement import Exchange, Movement
from pypath_geo.engine.populations import Arrays, Clock, Frame, World
from pypath_geo.engine.state import MONTH, RATE
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.compiling import bind
from pypath_geo.numerics.lanes import filled

WATER = "Water"
SCARCE = 1e-3  # of a group's Ecopath biomass; with less, it is given no concentration
GAINS = ("sources", "immigrated", "entered")
LOSSES = (*OUTLETS, "landed", "left")
_HELD = ("biomass", "search", "feeding_time", "handling")  # of the state, for the whole month
_TERMS = {name: position for position, name in enumerate(("start", *GAINS, *LOSSES))}


class Tracer:
    """Follows the amount per km² in each group and in the water. It starts when the spin-up is over."""

    passes_on_with_detritus = follows_cohorts = True

    def __init__(self, world: World, owners: Mapping[int, Any]) -> None:
        """`owners` hold the multi-stanza groups."""
        model, state, tables = world.model, world.state, world.tables
        assert model.contaminant
        self._world, self._owners, self._given = world, owners, model.contaminant
        self._water = water = len(model.groups)
        cells = world.habitat.cells
        self._cells, self._steps = slice(cells), self._steps_per_month()
        self._amounts, self._outside, self._supply, self._summed = filled(4, water + 1, cells)
        self._summed_biomass, self._summed_landed = filled(2, water, cells)
        self._landed, self._summed_by_fleet = filled(2, len(model.fleets), cells)
        self._budget, self._months = np.zeros(len(_TERMS)), np.zeros(1)

        self._rows = rows = rows_of(tables)
        self._rates = rates = filled(rows.one + 1, cells)
        rates[rows.one] = 1
        self._held = state._replace(**{name: getattr(state, name).copy() for name in _HELD})
        workspace = new_workspace(tables, len(model.fleets))
        self._find_rates = bind(find_rates, tables, self._held, workspace, rows, rates)
        routes = routes_of(model, self._given, tables, self._emigration(), self.passes_on_with_detritus)
        self._step = ImplicitStep(routes, rates, water + 1, MONTH / self._steps, world.movement, state.share)
        outward, self._outflows = routes[routes["target"] > water], filled(len(OUTLETS) + water, cells)
        outward["target"] -= water + 1
        self._mean = filled(water + 1, cells)  # over the month
        self._find_outflows = bind(add_up, outward, rates, self._mean, self._outflows)
        self._find_landed = bind(add_up, landings_by_fleet(model, tables), rates, self._mean, self._landed)
        self._water_movement = self._movement_of_water() if world.movement else None
        self._exchanges: list[Exchange] = []
        self._stanzas = Stanzas(world, owners, self._steps) if self.follows_cohorts else None

    def begin_month(self, clock: Clock, new_rates: set[int]) -> None:
        """Call once the month's surroundings are set. `new_rates` are the groups that now move otherwise."""
        if self._months_done(clock) < 0:
            return
        if self._months_done(clock) == 0:
            self._amounts[:, self._cells] = self._outside[:, self._cells] = self._starting_amounts()
            self._budget[_TERMS["start"]] = self._total(self._amounts)
        for name in _HELD:
            getattr(self._held, name)[:] = getattr(self._world.state, name)
        if self._stanzas:
            self._stanzas.begin_month()
        if self._world.movement:
            self._follow_movement(self._world.movement, clock.conditions, new_rates)

    def advance(self, clock: Clock) -> None:
        """Call once every group has its biomass for the month's end."""
        if self._months_done(clock) < 0:
            return
        self._set_rates()
        self._set_supply(clock.conditions)
        self._step.prepare(self._exchanges)
        self._mean[:] = 0
        for _ in range(self._steps):
            self._step.take(self._amounts, self._supply)
            self._mean += self._step.mean / self._steps
            for exchange, moved in zip(self._exchanges, self._step.moved, strict=False):
                self._book("left", exchange.leaving * moved[self._cells] / self._steps)
        if self._stanzas:
            self._stanzas.end_month(self._amounts, self._held.search, self._exchanges)
        self._record()

    def scale(self, group: int, factor: Floats) -> None:
        """Biomass that forcing takes away takes its share along. What it adds is clean."""
        removed = self._amounts[group, self._cells] * np.maximum(1 - factor, 0)
        self._amounts[group, self._cells] -= removed
        self._book("removed", removed / MONTH)
        if self._stanzas:
            self._stanzas.scale(group, factor)

    def take_frame(self) -> Frame:
        model, months = self._world.model, max(self._months[0], 1)
        groups, fleets = [group.name for group in model.groups], [fleet.name for fleet in model.fleets]
        sums = self._summed, self._summed_biomass, self._summed_landed, self._summed_by_fleet
        amounts, biomass, landed, by_fleet = (summed[:, self._cells] / months for summed in sums)
        for summed in (*sums, self._months):
            summed[:] = 0
        present = np.where(biomass > SCARCE * model.web.biomass[:, None], biomass, np.nan)
        return {
            "contaminant": (groups, amounts[:-1]),
            "concentration": (groups, amounts[:-1] / present),
            "contaminant_in_water": ([WATER], amounts[-1:]),
            "contaminant_landed": (groups, landed),
            "fleet_contaminant": (fleets, by_fleet),
        }

    def take_rows(self) -> dict[str, Arrays]:
        """The budget since the last call: for the whole map, or without one for a km²."""
        space, end = self._world.model.space, self._total(self._amounts)
        terms = dict(zip(_TERMS, self._budget.tolist(), strict=True))
        expected = terms["start"] + sum(terms[name] for name in GAINS) - sum(terms[name] for name in LOSSES)
        terms |= {"end": end, "imbalance": end - expected}
        self._budget[:] = 0
        self._budget[_TERMS["start"]] = end
        area = space.area.sum() if space else 1.0
        return {"contaminant_budget": {name: np.array([area * value]) for name, value in terms.items()}}

    def carried(self) -> Arrays:
        """What it hands from one month to the next."""
        return {
            "contaminant": self._amounts,
            "contaminant_outside": self._outside,
            "contaminant_budget": self._budget,
            "contaminant_months": self._months,
            "contaminant_summed": self._summed,
            "contaminant_biomass": self._summed_biomass,
            "contaminant_landed": self._summed_landed,
            "contaminant_by_fleet": self._summed_by_fleet,
        }

    def _months_done(self, clock: Clock) -> int:
        return clock.month

    def _steps_per_month(self) -> int:
        return self._world.model.steps_per_month

    def _emigration(self) -> Floats:
        """By group, 1/year."""
        web = self._world.model.web
        return np.maximum(web.emigration, 0) / web.biomass

    def _starting_amounts(self) -> Floats:
        """A group's amount is spread as its biomass, and the water's by its own pattern."""
        given, share = self._given, self._world.habitat.share
        water = np.ones_like(share) if given.water_pattern is None else given.water_pattern
        patterns = np.vstack([self._world.state.biomass[: self._water, self._cells], water])
        levels = np.r_[given.initial, given.water_initial] / (patterns * share).sum(axis=1)
        return np.asarray(levels[:, None] * patterns)

    def _movement_of_water(self) -> tuple[Movement, int]:
        """It drifts and mixes as would a group without a habitat."""
        world, water = self._world, Group(WATER, dispersal=self._given.dispersal, advected=True)
        assert world.movement
        return type(world.movement)(replace(world.model, groups=(water,)), world.state, world.habitat), 0

    def _follow_movement(self, movement: Movement, month: int, new_rates: set[int]) -> None:
        assert self._water_movement
        of_water, carrier = self._water_movement
        water_changed = carrier in (new_rates if of_water is movement else of_water.update(month))
        if not self._exchanges:
            new_rates, water_changed = set(range(self._water)), True
            self._exchanges = [Exchange(np.zeros(0))] * (self._water + 1)
        for g in new_rates:
            self._exchanges[g] = movement.exchange(g)
        if water_changed:
            self._exchanges[-1] = of_water.exchange(carrier)

    def _hold_biomass(self) -> None:
        """Choose the biomass whose rates hold all month. That of the month's start is there already."""
        for name in ("biomass", "search"):
            held = getattr(self._held, name)
            held[:] = (held + getattr(self._world.state, name)) / 2

    def _set_rates(self) -> None:
        state, groups, rows = self._world.state, self._world.tables.groups, self._rows
        self._hold_biomass()
        self._find_rates()
        export = np.maximum(groups["other_loss"] - self._emigration(), 0)
        self._rates[rows.decomposing : rows.removed] = export[:, None]
        for g in np.flatnonzero(groups["forced_gain"]):
            self._rates[rows.removed + g] = np.maximum(-state.forced[groups["forced_row"][g] + RATE], 0)

    def _set_supply(self, month: int) -> None:
        """What comes from outside, per year."""
        supply, given = self._supply[:, self._cells], self._given
        supply[:-1] = (given.immigrants * np.maximum(self._world.model.web.immigration, 0))[:, None]
        supply[-1] = given.inflow(month)
        self._book("immigrated", supply[:-1])
        self._book("sources", supply[-1])
        for pool, exchange in enumerate(self._exchanges):
            entering = exchange.entering * self._outside[pool, self._cells]
            supply[pool] += entering
            self._book("entered", entering)

    def _record(self) -> None:
        self._find_outflows()
        self._find_landed()
        for name, flow in zip(OUTLETS, self._outflows, strict=False):
            self._book(name, flow)
        self._book("landed", landed := self._outflows[len(OUTLETS) :])
        self._summed += self._amounts
        self._summed_biomass += self._world.state.biomass[: self._water]
        self._summed_landed += landed
        self._summed_by_fleet += self._landed
        self._months += 1

    def _book(self, term: str, flow: Floats) -> None:
        """Add a month of this flow per year to the budget."""
        self._budget[_TERMS[term]] += MONTH * self._total(flow)

    def _total(self, values: Floats) -> float:
        """Per km² of the whole map."""
        return float((values[..., self._cells] * self._world.habitat.share).sum())
