"""From [[forcing]] to the engine's inputs."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pypath_geo.engine.forcing.forcer import FISHING
from pypath_geo.engine.forcing.modes import SETTING
from pypath_geo.engine.inputs import Field, Forcing, Kind, Model
from pypath_geo.engine.populations import PopulationPlan
from pypath_geo.errors import InputError, listing, warn
from pypath_geo.ibm.stanzas.population import StanzaPlan
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.files.problems import Problems
from pypath_geo.scenario.keys.forcing import ForcingSettings
from pypath_geo.scenario.keys.names import Names, known_name
from pypath_geo.scenario.keys.values import Column
from pypath_geo.scenario.plan.fields import Interpolated, LayerField, Within, derive, first_year
from pypath_geo.scenario.plan.layers import Layers
from pypath_geo.scenario.plan.time_series import TimeSeries

_UNITS = {
    "biomass": "the model's unit of biomass, such as t/km²",
    "primary_production": "the model's unit of flow, such as t/km²/year",
    "catch": "the model's unit of flow, such as t/km²/year",
    "fishing_mortality": "1/year",
    "recruitment": "multiples of Ecopath's",
}
IMPLAUSIBLE = 100  # times the Ecopath value, or one such part of it


def with_forcing(
    model: Model,
    entries: list[ForcingSettings],
    populations: Sequence[PopulationPlan],
    names: Names,
    layers: Layers,
    series: TimeSeries,
    problems: Problems,
) -> Model:
    """They come after the drivers' forcings, and so can change or override those."""
    forcings = list(model.forcings)
    for position, given in enumerate(entries):
        with problems.at("forcing", position):
            forcing = _forcing(model, given, names, layers, series, problems)
            require_meaning(model, populations, forcing)
            _warn_of_units(model, forcing, problems)
            _warn_of_side_effects(model, forcing, forcings, problems)
            forcings.append(forcing)
    fished = sorted({forcing.group for forcing in forcings if forcing.variable in FISHING})
    if unfished := [model.groups[g].name for g in fished if not any(f.catch[g] for f in model.fleets)]:
        warn(
            f"No fleet catches {listing(unfished)}, so the forced catch counts for the group but is in no "
            "fleet's catch or value. To credit a fleet, give it a small landing in the model."
        )
    return replace(model, forcings=tuple(forcings))


def _forcing(
    model: Model, given: ForcingSettings, names: Names, layers: Layers, series: TimeSeries, problems: Problems
) -> Forcing:
    if given.variable == "recruitment":
        first = {names.groups[g]: ages.groups[0] for ages in model.age_structures for g in ages.groups}
        first |= {ages.name: ages.groups[0] for ages in model.age_structures}
        try:
            group = int(first[known_name(given.group, first, "multi-stanza group")])
        except InputError as error:
            raise InputError(
                f"only multi-stanza groups have recruits, and {error} For any other group, force biomass "
                'with mode = "add".'
            ) from None
    else:
        group = names.group(given.group)
    calendar = series.calendar
    values = np.where(
        calendar.within(given.first_year, given.last_year, given.months),
        _values(given, series, problems),
        np.nan,
    )
    if given.mode != "add" and (values < 0).any():
        month = int(np.argmax(values < 0))
        raise InputError(
            f"the value is {values[month]:g} in {calendar.start + month // 12}, but {given.mode} needs "
            '0 or more. Only mode = "add" can take something away.'
        )
    if np.isnan(values).all():
        problems.warn(f"it has no effect, because it is in force in no month from {calendar}.")
    return Forcing(given.variable, given.mode, group, values, _layer(given, layers))


def _values(given: ForcingSettings, series: TimeSeries, problems: Problems) -> Floats:
    calendar = series.calendar
    if isinstance(given.values, str):
        return _series(given, given.values, series, problems)
    if isinstance(given.values, dict):
        dated = {12 * year: value for year, value in given.values.items()}
    elif isinstance(given.values, Column):
        if not isinstance(given.values.path, Path):
            raise InputError("values.path should name a CSV file on this computer.")
        dated = series.dated_numbers(given.values.path, given.values.column)
        if given.last_year is None and (last := max(dated) // 12) < calendar.last_year:
            problems.warn(
                f"{given.values.path.name} ends in {last}, and its last value holds to the end of the run. "
                "Set last_year to say how long it should."
            )
    else:
        return np.full(calendar.months, 1.0 if given.values is None else given.values)
    if max(dated) // 12 < 1000 < calendar.start:
        problems.warn(f"its dates are calendar years, and all lie before the start in {calendar.start}.")
    return calendar.by_date(dated, given.interpolate)


def _series(given: ForcingSettings, name: str, series: TimeSeries, problems: Problems) -> Floats:
    """A named year table counts as if it stood here, so nothing is forced before its first year."""
    values = series.get(name, -np.inf)
    table = series.entries[known_name(name, series.entries, "series")]
    if isinstance(table, dict) and table:
        return _values(given.model_copy(update={"values": table}), series, problems)
    return values


def _layer(given: ForcingSettings, layers: Layers) -> Field | None:
    if given.layer is None:
        return None
    if layers.grid is None:
        raise InputError("a layer needs a grid. Add [grid], or give `values` alone.")
    field = layers.get(given.layer)
    if given.interpolate and isinstance(field, LayerField) and not field.layer.timeline.repeats:
        field = Interpolated(field)
    if given.mode != "add":
        field = derive(Within(f'the layer "{given.layer}"', np.inf), field)
        first_year(field)
    return field


def require_meaning(model: Model, populations: Sequence[PopulationPlan], forcing: Forcing) -> None:
    name, kind = model.groups[forcing.group].name, Kind(model.web.kind[forcing.group])
    if forcing.variable == "primary_production" and kind != Kind.PRODUCER:
        raise InputError(
            f"{name} is a {kind.name.lower()} group, without primary production. Name a producer, or force "
            'its biomass with mode = "add".'
        )
    plan = next((plan for plan in populations if forcing.group in plan.groups), None)
    if plan is None or forcing.variable in FISHING:
        return
    if not isinstance(plan, StanzaPlan):
        raise InputError(
            f"{name} has a life history of its own, which decides its {forcing.variable}. "
            "Force its fishing mortality or catch, or the biomass of its prey."
        )
    if forcing.variable == "biomass" and model.space and forcing.mode in ("replace", "add"):
        mode = "packets" if plan.per_cohort else "ages"
        raise InputError(
            f"{name} runs as {mode}, and {forcing.mode} cannot put animals "
            'in cells that have none. Use mode = "rescale" or "multiply", force its recruitment, or leave it '
            "out of stanzas.groups."
        )


def _warn_of_units(model: Model, forcing: Forcing, problems: Problems) -> None:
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
    if levels.min() > IMPLAUSIBLE * ecopath or 0 < levels.max() < ecopath / IMPLAUSIBLE:
        problems.warn(
            f"it starts at {levels[0]:.4g}, where Ecopath has {ecopath:.4g}. Check that its values are in "
            f'{_UNITS[forcing.variable]}; multipliers need mode = "multiply".'
        )


def _warn_of_side_effects(model: Model, forcing: Forcing, earlier: list[Forcing], problems: Problems) -> None:
    name, fishing = model.groups[forcing.group].name, forcing.variable in FISHING
    for other in earlier:
        both = ~np.isnan(other.values + forcing.values)
        levels = {other.mode in SETTING, forcing.mode in SETTING}
        same = other.group == forcing.group and other.variable == forcing.variable == "biomass"
        if same and both.any() and len(levels) == 2:
            problems.warn(
                f"adding to or multiplying the biomass of {name} does nothing while it is also set."
            )
    if fishing and forcing.mode in ("replace", "add") and model.space and model.space.predict_effort:
        fleets = [fleet for fleet in model.fleets if fleet.catch[forcing.group]]
        if any(fleet.open_share or fleet.grounds is not None for fleet in fleets):
            problems.warn(
                f"{forcing.mode} also fishes {name} in closures and outside the fleets' grounds. "
                'To keep out of them, use mode = "rescale" or "multiply".'
            )
