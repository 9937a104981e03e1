"""Which of EwE's habits touch a model, in words for its user."""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from pypath_geo.engine.calibration import LOW_MAX_CONSUMPTION
from pypath_geo.engine.ewe.ecotracer import first_detritus
from pypath_geo.engine.ewe.omissions import left_out
from pypath_geo.engine.forcing.forcer import FISHING
from pypath_geo.engine.forcing.gains import as_effects
from pypath_geo.engine.forcing.modes import SETTING
from pypath_geo.engine.habitat import POOR_CAPACITY
from pypath_geo.engine.inputs import Group, Model, Space
from pypath_geo.engine.populations import PopulationPlan
from pypath_geo.errors import listing, warn

MOST_NAMED = 4


class Habit(NamedTuple):
    topic: str
    text: str
    usual: bool = False  # nearly every model has it

    def __str__(self) -> str:
        return f"{self.topic[0].upper()}{self.topic[1:]}: {self.text}."


def habits(model: Model, populations: Sequence[PopulationPlan], has_packets: bool) -> list[Habit]:
    """`has_packets` is whether any of the populations are stanzas as packets."""
    if not model.match_ewe:
        return []
    taken = {g for plan in populations for g in plan.groups}
    mixed = [ages for ages in model.age_structures if ages.groups[0] not in taken]
    found = [*_of_ecospace(model, model.space)] if model.space else [*_of_ecosim(model)]
    if mixed:
        lag = ", and each stanza's map lags a step behind" if model.space else ""
        found.append(
            Habit("stanzas", f"the plus group takes its equilibrium weight at once{lag}", usual=True)
        )
    imposed = {one.group for one in model.forcings if one.variable == "biomass" and one.mode in SETTING}
    if names := _names(model, imposed.intersection(g for ages in mixed for g in ages.groups)):
        text = (
            f"the numbers of {names} do not follow it, so the biomass snaps back when the forcing ends. "
            "Forcing the oldest stanza freezes the age structure"
        )
        found.append(Habit("a stanza's forced biomass", text))
    if model.space and has_packets:
        found.append(Habit("packets", "they spread at about π/8 of the biomass equation's diffusivity"))
    if names := _those(model, lambda group: group.max_consumption < LOW_MAX_CONSUMPTION):
        found.append(Habit("handling time", f"for {names} it starts too short, and lags behind the food"))
    if _has_unusual_discards(model):
        text = "they follow effort alone, and not fishing grounds, catchability or drivers"
        found.append(Habit("discards", text))
    if model.contaminant:
        text = "it follows the rates of each month's start, and runs through any spin-up"
        if model.space:
            detritus = model.groups[first_detritus(model)].name
            text += (
                f". The water moves as {detritus} does, which counts as advected, and the sea beyond an open "
                "edge is as contaminated as the cell within it"
            )
            if model.age_structures:
                text += (
                    ". A stanza's amount need not lie where its biomass does, which skews its concentration"
                )
        found.append(Habit("the contaminant", text, usual=not model.space))
    if omitted := left_out(model):
        found.append(Habit("left out", "; ".join(omitted), usual=True))
    return found


def warn_of_habits(model: Model, found: Sequence[Habit]) -> None:
    """Of those that not every model has."""
    if omitted := left_out(model):
        warn(
            f"As in EwE's {'Ecospace' if model.space else 'Ecosim'}, this run leaves out: "
            f"{'; '.join(omitted)}. Set model.match_ewe = false to apply them."
        )
    if topics := [habit.topic for habit in found if not habit.usual]:
        warn(
            f"This run copies EwE's habits in: {'; '.join(topics)}. `pypath-geo check` describes them. "
            "Set model.match_ewe = false to run without them."
        )
    forced = any(effect.on == "production" for effect in as_effects(model).effects)
    if model.space is None and forced and model.free_nutrients < 0.5:
        warn(
            "This run takes EwE's own time step. With scarce nutrients and forced production, plankton can "
            "then swing from month to month, as in EwE. Set model.match_ewe = false for the converged answer."
        )


def _of_ecosim(model: Model) -> Iterator[Habit]:
    text = "Runge-Kutta, in which groups that turn over more than 24 times a year jump halfway to equilibrium"
    yield Habit("the time step", text, usual=True)
    if model.fleets:
        yield Habit("catch", "it is counted from the biomass at each month's end", usual=True)
    if model.effects or model.forcings:
        yield Habit("detritus", "its export is fitted to the first month's forcing", usual=True)
    driven = {one.group for one in model.forcings if one.driver and one.variable != "fishing_mortality"}
    if driven:
        text = f"the forced biomass or catch of {_names(model, driven)} drifts within each month"
        yield Habit("drivers", text, usual=True)


def _of_ecospace(model: Model, space: Space) -> Iterator[Habit]:
    yield Habit("the time step", "it holds the rates of its start, so responses come late", usual=True)
    if model.steps_per_month > 1 and _those(model, lambda group: group.feeding_time_rate):
        yield Habit("feeding time", "it adjusts at every step, so more steps a month make it adjust faster")
    if model.fleets and space.predict_effort:
        yield Habit("total effort", "it is scaled in the third month, and not at the start", usual=True)
        if any(fleet.costs for fleet in model.fleets):
            text = (
                "they are not scaled to where a fleet starts, so its first profit can differ from Ecopath's"
            )
            yield Habit("costs", text, usual=True)
        if any(fleet.grounds is not None and (fleet.grounds % 1 > 0).any() for fleet in model.fleets):
            text = "in a cell that a gear can only partly work, only that part of the landings is valued"
            yield Habit("landed value", text, usual=True)
        if model.penalty:
            yield Habit(
                "the penalty on F", "it is weaker the more cells the map has, so F can pass its target"
            )
    if names := _those(model, lambda group: group.migration):
        text = f"{names} die at 100 a year in empty cells, as those outside January's area are at first"
        yield Habit("migration", text)
    if names := _those(
        model, lambda group: not group.migration and group.initial is not None and not group.initial.all()
    ):
        yield Habit("empty cells", f"where {names} start from nothing, those that arrive die at 100 a year")
    if space.currents and (
        names := _those(model, lambda g: g.advected and (g.migration or g.fitness_movement))
    ):
        yield Habit(
            "steering in a current", f"for {names} it multiplies the current as well as their swimming"
        )
    if space.lattice is None:
        return
    if names := _those(model, lambda group: group.fitness_movement and not group.migration):
        yield Habit(
            "fitness movement", f"north to south, {names} go by the cell entered, and not the one left"
        )
    if space.currents and _those(model, lambda group: group.advected):
        yield Habit(
            "currents", "a border takes that of its west or north cell, along the map's rows and columns"
        )
    if space.capacity_gradient and (names := _those(model, _has_poor_habitat)):
        yield Habit("poor habitat", f"the slope that leads {names} out of it has a limited reach", usual=True)


def _has_poor_habitat(group: Group) -> bool:
    return bool(group.capacity and group.capacity(0).min() < POOR_CAPACITY * group.capacity(0).max())


def _has_unusual_discards(model: Model) -> bool:
    driven = {one.group for one in model.forcings if one.driver and one.variable in FISHING}
    for fleet in model.fleets:
        partial = fleet.grounds is not None and (fleet.grounds % 1 > 0).any()
        for g in (fleet.discards * fleet.discard_mortality).nonzero()[0]:
            if partial if model.space else g in driven or model.groups[g].max_catchability != 1:
                return True
    return False


def _those(model: Model, touched: Callable[[Group], object]) -> str:
    return listing([group.name for group in model.groups if touched(group)], MOST_NAMED)


def _names(model: Model, groups: Collection[int]) -> str:
    return listing([model.groups[g].name for g in sorted(groups)], MOST_NAMED)
