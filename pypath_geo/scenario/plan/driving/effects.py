"""Series and mediation that multiply a group's rates."""

from collections.abc import Mapping

import numpy as np

from pypath_geo.engine.effects import MOST_KILLED
from pypath_geo.engine.inputs import Effect, Kind, Mediation, Web
from pypath_geo.errors import InputError
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.files.problems import Problems
from pypath_geo.scenario.keys.effects import EffectSettings, MediationSettings
from pypath_geo.scenario.keys.names import Names, known_name
from pypath_geo.scenario.keys.settings import Settings
from pypath_geo.scenario.plan.groups import response_curve
from pypath_geo.scenario.plan.time_series import TimeSeries

_MEDIATION_STEPS = 12_000


def resolve_effects(
    web: Web, settings: Settings, names: Names, series: TimeSeries, problems: Problems
) -> tuple[Effect, ...]:
    effects = []
    for position, given in enumerate(settings.effects):
        with problems.at("effects", position):
            effects += _effect(given, settings.mediation, web, names, series, problems)
    for name, behaviour in settings.groups.items():
        group, killed = names.group(name), []
        for position, response in enumerate(behaviour.responses):
            if response.series is None or response.target == "capacity":
                continue
            with problems.at("groups", name, "responses", position):
                y = response_curve(response, series)(series.get(response.series, -np.inf))
                if response.target == "mortality":
                    killed.append(y)
                elif web.kind[group] != Kind.DETRITUS:
                    on_links = web.kind[group] == Kind.CONSUMER
                    effects.append(Effect("search_rate" if on_links else "production", y, group))
        if killed:
            effects.append(Effect("mortality", np.minimum(np.sum(killed, axis=0), MOST_KILLED), group))
    return tuple(effects)


def _effect(
    given: EffectSettings,
    mediations: Mapping[str, MediationSettings],
    web: Web,
    names: Names,
    series: TimeSeries,
    problems: Problems,
) -> list[Effect]:
    name = known_name(given.by, {*series.entries, *mediations}, "series or mediation")
    if name in series.entries and name in mediations:
        raise InputError(f'"{name}" is both a series and a mediation. Rename one.')
    by: Floats | Mediation = (
        series.get(name) if name in series.entries else _mediation(name, mediations[name], web, names, series)
    )
    group = names.group(given.group)
    prey = None if given.prey is None else names.group(given.prey)
    kind = web.kind[group]
    if given.on in {"production", "other_mortality"}:
        if prey is not None:
            raise InputError(f"{given.on} belongs to a group and not to a feeding link. Remove `prey`.")
        fits = kind != (Kind.CONSUMER if given.on == "production" else Kind.DETRITUS)
        lack = f"{given.group} is a {Kind(kind).name.lower()} group, without {given.on} to multiply"
    else:
        fits = web.diet[:, group].any() if prey is None else web.diet[prey, group] > 0
        lack = f"{given.group} does not eat {given.prey or 'any group'}"
    if not fits:
        problems.warn(f"this has no effect, because {lack}.")
    return [Effect(given.on, by, group, prey)] if fits else []


def _mediation(name: str, given: MediationSettings, web: Web, names: Names, series: TimeSeries) -> Mediation:
    groups, fleets = np.zeros(len(names.groups)), np.zeros(len(names.fleets))
    for group, weight in given.groups.items():
        groups[names.group(group)] = weight
    for fleet, weight in given.fleets.items():
        fleets[names.fleet(fleet)] = weight
    if given.landings:
        raise InputError(
            f"mediation.{name} has `landings`, which move only prices. Give it `groups` or `fleets`."
        )
    if groups @ web.biomass + fleets.sum() <= 0:
        raise InputError(f"mediation.{name} needs a positive weight under `groups` or `fleets`.")
    return Mediation(*lookup_table(name, given, series), groups, fleets, name)


def lookup_table(name: str, given: MediationSettings, series: TimeSeries) -> tuple[Floats, int]:
    """A mediation's curve in equal steps of X, and the position of X0 from 1."""
    if given.points is not None and given.values is None:
        x, y = np.transpose(given.points)
        base = max(1, int(_MEDIATION_STEPS / max(x[-1], 1)))
        values = np.interp(np.arange(1, _MEDIATION_STEPS + 1) / base, x, y)
    elif given.values is not None and given.points is None:
        values, base = series.numbers(given.values), given.base
    else:
        raise InputError(f"mediation.{name} needs its curve, as either `points` or `values`.")
    if base > len(values) or values[base - 1] <= 0 or values.min() < 0:
        raise InputError(
            f"mediation.{name} must be above 0 at the Ecopath state (X/X0 = 1, or position `base` of "
            "`values`), and never negative. Change its curve."
        )
    return values, base
