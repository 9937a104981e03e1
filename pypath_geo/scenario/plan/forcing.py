"""From [[forcing]], [drivers] and rewiring keys to the engine's inputs."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pypath_geo.engine.forcing.modes import SETTING
from pypath_geo.engine.inputs import Field, Forcing, Kind, Model, Rewiring
from pypath_geo.engine.populations import PopulationPlan
from pypath_geo.errors import InputError, listing, warn
from pypath_geo.formats.tables import read_table
from pypath_geo.ibm.stanzas.population import StanzaPlan
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.files.columns import Interpolated, course, dated_column
from pypath_geo.scenario.keys.forcing import ForcingSettings
from pypath_geo.scenario.keys.values import Column
from pypath_geo.scenario.plan.context import Context
from pypath_geo.scenario.plan.drivers import with_drivers
from pypath_geo.scenario.plan.fields import LayerField, Within, derive, first_year

_FISHING = ("fishing_mortality", "catch")
_UNITS = {
    "biomass": "t/km²",
    "primary_production": "t/km²/year",
    "catch": "t/km²/year",
    "fishing_mortality": "1/year",
    "recruitment": "multiples of Ecopath's",
}
DOUBTFUL = 100  # times the Ecopath value, or one such part of it


def with_forcing(context: Context, model: Model, populations: Sequence[PopulationPlan]) -> Model:
    """The drivers come first, so that [[forcing]] can change or override them."""
    with context.at("drivers"):
        driven = with_drivers(context, model)
        for forcing in driven.forcings:
            _require_meaning(context, model, populations, forcing)
        model = driven
    forcings = list(model.forcings)
    for position, given in enumerate(context.settings.forcing):
        with context.at("forcing", position):
            forcing = _forcing(context, model, given)
            _require_meaning(context, model, populations, forcing)
            _doubt_units(context, model, forcing)
            _doubt_effect(context, model, forcing, forcings)
            forcings.append(forcing)
    fished = sorted({forcing.group for forcing in forcings if forcing.variable in _FISHING})
    if unfished := [model.groups[g].name for g in fished if not any(f.catch[g] for f in model.fleets)]:
        warn(
            f"No fleet catches {listing(unfished)}, so the forced catch counts for the group but is in no "
            "fleet's catch or value. To credit a fleet, give it a small landing in the model."
        )
    return replace(model, forcings=tuple(forcings), rewiring=_rewiring(context, model))


def _forcing(context: Context, model: Model, given: ForcingSettings) -> Forcing:
    if given.variable == "recruitment":
        first = {context.group_names[g]: ages.groups[0] for ages in model.age_structures for g in ages.groups}
        first |= {ages.name: ages.groups[0] for ages in model.age_structures}
        try:
            group = int(first[context.name(given.group, first, "multi-stanza group")])
        except InputError as error:
            raise InputError(
                f"only multi-stanza groups have recruits, and {error} For any other group, force biomass "
                'with mode = "add".'
            ) from None
    else:
        group = context.group(given.group)
    years = context.start + np.arange(context.months) // 12
    within = (years >= (given.first_year or 0)) & (years <= (given.last_year or np.inf))
    values = np.where(within, _values(context, given), np.nan)
    if given.mode != "add" and (values < 0).any():
        month = int(np.argmax(values < 0))
        raise InputError(
            f"the value is {values[month]:g} in {years[month]}, but {given.mode} needs 0 or more. "
            'Only mode = "add" can take something away.'
        )
    if np.isnan(values).all():
        context.doubt(f"it has no effect, because it is in force in no month from {years[0]} to {years[-1]}.")
    return Forcing(given.variable, given.mode, group, values, _layer(context, given))


def _values(context: Context, given: ForcingSettings) -> Floats:
    months = range(12 * context.start, 12 * context.start + context.months)
    if isinstance(given.values, str):
        return _series(context, given, given.values)
    if isinstance(given.values, dict):
        dated = {12 * year: value for year, value in given.values.items()}
    elif isinstance(given.values, Column):
        if not isinstance(given.values.path, Path):
            raise InputError("values.path should name a CSV file on this computer.")
        table = context.memory.call(read_table, given.values.path)
        dated = context.memory.call(dated_column, table, given.values.column)
        if given.last_year is None and (last := max(dated) // 12) < months[-1] // 12:
            context.doubt(
                f"{given.values.path.name} ends in {last}, and its last value holds to the end of the run. "
                "Set last_year to say how long it should."
            )
    else:
        return np.full(context.months, 1.0 if given.values is None else given.values)
    if max(dated) // 12 < 1000 < context.start:
        context.doubt(f"its dates are calendar years, and all lie before the start in {context.start}.")
    return course(dated, months, given.interpolate)


def _series(context: Context, given: ForcingSettings, name: str) -> Floats:
    """A named year table counts as if it stood here, so nothing is forced before its first year."""
    values = context.series(name, -np.inf)
    table = context.settings.series[context.name(name, context.settings.series, "series")]
    if isinstance(table, dict) and table:
        return _values(context, given.model_copy(update={"values": table}))
    return values


def _layer(context: Context, given: ForcingSettings) -> Field | None:
    if given.layer is None:
        return None
    if context.grid is None:
        raise InputError("a layer needs a grid. Add [grid], or give `values` alone.")
    field = context.layer(given.layer)
    if given.interpolate and isinstance(field, LayerField) and not field.layer.timeline.repeats:
        field = Interpolated(field)
    if given.mode != "add":
        field = derive(Within(f'the layer "{given.layer}"', np.inf), field)
        first_year(field)
    return field


def _require_meaning(
    context: Context, model: Model, populations: Sequence[PopulationPlan], forcing: Forcing
) -> None:
    name, kind = context.group_names[forcing.group], Kind(model.web.kind[forcing.group])
    if forcing.variable == "primary_production" and kind != Kind.PRODUCER:
        raise InputError(
            f"{name} is a {kind.name.lower()} group, without primary production. Name a producer, or force "
            'its biomass with mode = "add".'
        )
    plan = next((plan for plan in populations if forcing.group in plan.groups), None)
    if plan is None or forcing.variable in _FISHING:
        return
    if not isinstance(plan, StanzaPlan):
        raise InputError(
            f"{name} has a life history of its own, which decides its {forcing.variable}. "
            "Force its fishing mortality or catch, or the biomass of its prey."
        )
    if forcing.variable == "biomass" and model.space and forcing.mode in ("replace", "add"):
        raise InputError(
            f"{name} runs as packets, and {forcing.mode} cannot put animals in cells that have none. Use "
            'mode = "rescale" or "multiply", force its recruitment, or leave it out of stanzas.groups.'
        )


def _doubt_units(context: Context, model: Model, forcing: Forcing) -> None:
    """Totals in tonnes, and multipliers given as levels, are the likely slips."""
    g, web = forcing.group, model.web
    catch = sum(fleet.catch[g] for fleet in model.fleets)
    ecopath = {
        "biomass": web.biomass[g],
        "primary_production": web.biomass[g] * web.pb[g],
        "catch": catch,
        "fishing_mortality": catch / web.biomass[g],
        "recruitment": 1.0,
    }[forcing.variable]
    months = np.flatnonzero(forcing.values > 0)
    if forcing.mode not in SETTING or not len(months) or not ecopath:
        return
    levels = forcing.values[months] * (forcing.layer(int(months[0])).mean() if forcing.layer else 1)
    if levels.min() > DOUBTFUL * ecopath or 0 < levels.max() < ecopath / DOUBTFUL:
        context.doubt(
            f"it starts at {levels[0]:.4g}, where Ecopath has {ecopath:.4g}. Check that its values are in "
            f'{_UNITS[forcing.variable]}; multipliers need mode = "multiply".'
        )


def _doubt_effect(context: Context, model: Model, forcing: Forcing, earlier: list[Forcing]) -> None:
    name, fishing = context.group_names[forcing.group], forcing.variable in _FISHING
    for other in earlier:
        both = ~np.isnan(other.values + forcing.values)
        levels = {other.mode in SETTING, forcing.mode in SETTING}
        same = other.group == forcing.group and other.variable == forcing.variable == "biomass"
        if same and both.any() and len(levels) == 2:
            context.doubt(
                f"adding to or multiplying the biomass of {name} does nothing while it is also set."
            )
    if fishing and forcing.mode in ("replace", "add") and model.space and model.space.predict_effort:
        fleets = [fleet for fleet in model.fleets if fleet.catch[forcing.group]]
        if any(fleet.open_share or fleet.grounds is not None for fleet in fleets):
            context.doubt(
                f"{forcing.mode} also fishes {name} in closures and outside the fleets' grounds. "
                'To keep out of them, use mode = "rescale" or "multiply".'
            )


def _rewiring(context: Context, model: Model) -> tuple[Rewiring, ...]:
    found = []
    for name, given in context.settings.groups.items():
        g = context.group(name)
        if given.rewiring and given.rewiring.power > 1 and np.count_nonzero(model.web.diet[:, g]) > 1:
            found.append(Rewiring(g, **dict(given.rewiring)))
    if both := [model.groups[one.group].name for one in found if model.groups[one.group].switching_power]:
        warn(f"Rewiring takes the place of switching_power for {listing(both)}. Set that to 0.")
    return tuple(found)
