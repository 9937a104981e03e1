"""Series and mediation that multiply a group's rates."""

import numpy as np

from pypath_geo.engine.effects import MOST_KILLED
from pypath_geo.engine.inputs import Effect, Kind, Mediation, Web
from pypath_geo.errors import InputError
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.keys.settings import EffectSettings
from pypath_geo.scenario.plan.context import Context
from pypath_geo.scenario.plan.groups import response_curve

_MEDIATION_STEPS = 12_000


def resolve_effects(context: Context, web: Web) -> tuple[Effect, ...]:
    effects = []
    for position, given in enumerate(context.settings.effects):
        with context.at("effects", position):
            effects += _effect(context, web, given)
    for name, behaviour in context.settings.groups.items():
        group, killed = context.group(name), []
        for position, response in enumerate(behaviour.responses):
            if response.series is None or response.target == "capacity":
                continue
            with context.at("groups", name, "responses", position):
                y = response_curve(context, response)(context.series(response.series, -np.inf))
                if response.target == "mortality":
                    killed.append(y)
                elif web.kind[group] != Kind.DETRITUS:
                    on_links = web.kind[group] == Kind.CONSUMER
                    effects.append(Effect("search_rate" if on_links else "production", y, group))
        if killed:
            effects.append(Effect("mortality", np.minimum(np.sum(killed, axis=0), MOST_KILLED), group))
    return tuple(effects)


def _effect(context: Context, web: Web, given: EffectSettings) -> list[Effect]:
    settings = context.settings
    name = context.name(given.by, {*settings.series, *settings.mediation}, "series or mediation")
    if name in settings.series and name in settings.mediation:
        raise InputError(f'"{name}" is both a series and a mediation. Rename one.')
    by: Floats | Mediation = (
        context.series(name) if name in settings.series else _mediation(context, web, name)
    )
    group = context.group(given.group)
    prey = None if given.prey is None else context.group(given.prey)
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
        context.doubt(f"this has no effect, because {lack}.")
    return [Effect(given.on, by, group, prey)] if fits else []


def _mediation(context: Context, web: Web, name: str) -> Mediation:
    given = context.settings.mediation[name]
    context.used.add(("mediation", name))
    groups, fleets = np.zeros(len(context.group_names)), np.zeros(len(context.fleet_names))
    for group, weight in given.groups.items():
        groups[context.group(group)] = weight
    for fleet, weight in given.fleets.items():
        fleets[context.fleet(fleet)] = weight
    if groups @ web.biomass + fleets.sum() <= 0:
        raise InputError(f"mediation.{name} needs a positive weight under `groups` or `fleets`.")
    if given.points is not None and given.values is None:
        x, y = np.transpose(given.points)
        base = max(1, int(_MEDIATION_STEPS / max(x[-1], 1)))
        values = np.interp(np.arange(1, _MEDIATION_STEPS + 1) / base, x, y)
    elif given.values is not None and given.points is None:
        values, base = context.numbers(given.values), given.base
    else:
        raise InputError(f"mediation.{name} needs its curve, as either `points` or `values`.")
    if base > len(values) or values[base - 1] <= 0 or values.min() < 0:
        raise InputError(
            f"mediation.{name} must be above 0 at the Ecopath state (X/X0 = 1, or position `base` of "
            "`values`), and never negative. Change its curve."
        )
    return Mediation(values, base, groups, fleets)
