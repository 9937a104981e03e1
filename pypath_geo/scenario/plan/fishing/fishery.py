"""What ties the fleets together: markets, harvest control rules and the penalty on fishing mortality."""

from dataclasses import replace
from typing import Any

import numpy as np

from pypath_geo.engine.forcing.forcer import FISHING
from pypath_geo.engine.inputs import HarvestRule, Market, Model, Penalty
from pypath_geo.errors import InputError
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.files.problems import Problems
from pypath_geo.scenario.keys.effects import MediationSettings
from pypath_geo.scenario.keys.fleets import FisherySettings, HarvestRuleSettings
from pypath_geo.scenario.keys.names import Names, known_name
from pypath_geo.scenario.keys.settings import Settings
from pypath_geo.scenario.keys.values import ALL
from pypath_geo.scenario.plan.driving.effects import lookup_table
from pypath_geo.scenario.plan.time_series import Calendar, TimeSeries

MOST_RELATIVE_BIOMASS = 20  # a rule that begins above this multiple of Ecopath's was given in other units


def with_fishery(
    model: Model, settings: Settings, names: Names, series: TimeSeries, problems: Problems
) -> Model:
    rules = []
    for position, given in enumerate(settings.harvest_rules):
        with problems.at("harvest_rules", position):
            rules.append(_harvest_rule(given, model, names, series.calendar, problems))
    return replace(
        model,
        markets=_markets(model, settings, names, series, problems),
        harvest_rules=tuple(rules),
        penalty=_penalty(settings.fishery, model, names, problems),
    )


def fleet_terms(model: Model) -> dict[str, dict[str, Any]]:
    """What a reader of the result must know of each fleet that has any of it."""
    terms = {
        fleet.name: {
            "costs": fleet.costs and {"fixed": fleet.costs.fixed, "variable": fleet.costs.variable},
            "leaving_share": fleet.leaving_share,
            "effort_dynamics": bool(fleet.investment),
            "zones": bool(fleet.zones),
            "observed_effort": fleet.observed_effort is not None,
            "price_elasticity": any(market.sellers[f].any() for market in model.markets),
            "harvest_rule": any(f in rule.fleets for rule in model.harvest_rules),
            "penalty": bool(model.penalty),
        }
        for f, fleet in enumerate(model.fleets)
    }
    stated = {name: {key: value for key, value in own.items() if value} for name, own in terms.items()}
    return {name: own for name, own in stated.items() if own}


def _markets(
    model: Model, settings: Settings, names: Names, series: TimeSeries, problems: Problems
) -> tuple[Market, ...]:
    """One for each mediation, and for each group and elasticity."""
    landings = np.array([fleet.landings for fleet in model.fleets])
    markets: dict[str | tuple[int, float], Market | None] = {}
    for fleet, given in settings.fleets.items():
        f, stated = names.fleet(fleet), given.price_elasticity
        keys = dict.fromkeys(np.flatnonzero(landings[f]).tolist(), ALL) if ALL in stated else {}
        for group in filter(ALL.__ne__, stated):
            with problems.at("fleets", fleet, "price_elasticity", group):
                if landings[f, names.group(group)]:
                    keys[names.group(group)] = group
                elif not landings[:, names.group(group)].any():
                    problems.warn("it has no effect, because no fleet lands that group.")
        for g, key in keys.items():
            with problems.at("fleets", fleet, "price_elasticity", key):
                curves, sellers = stated[key], np.zeros_like(landings)
                if isinstance(curves, list):
                    own: list[Any] = [known_name(name, settings.mediation, "mediation") for name in curves]
                    for name in (name for name in own if name not in markets):
                        markets[name] = _curve(
                            name, settings.mediation[name], landings, names, series, problems
                        )
                else:
                    own = [(g, curves)] if curves else []
                    weights = np.ones_like(landings) * (np.arange(len(names.groups)) == g)
                    markets |= {one: Market(weights, sellers, curves) for one in own if one not in markets}
                for market in filter(None, (markets[one] for one in own)):
                    market.sellers[f, g] += 1
    return tuple(filter(None, markets.values()))


def _curve(
    name: str,
    given: MediationSettings,
    landings: Floats,
    names: Names,
    series: TimeSeries,
    problems: Problems,
) -> Market | None:
    if given.groups or given.fleets or not given.landings:
        raise InputError(
            f"a price follows landings. Give mediation.{name} `landings`, such as "
            "{ Trawlers = { Cod = 1 } }, and neither `groups` nor `fleets`."
        )
    weights = np.zeros_like(landings)
    for fleet, groups in given.landings.items():
        for group, weight in groups.items():
            weights[names.fleet(fleet), names.group(group)] = weight
    if not (weights * landings).any():
        problems.warn(f"it has no effect, because the model has none of the landings of mediation.{name}.")
        return None
    return Market(weights, np.zeros_like(landings), 0.0, *lookup_table(name, given, series))


def _harvest_rule(
    given: HarvestRuleSettings, model: Model, names: Names, calendar: Calendar, problems: Problems
) -> HarvestRule:
    g, points = names.group(given.group), np.array(given.points)
    catching = [f for f, fleet in enumerate(model.fleets) if fleet.catch[g] > 0]
    if given.fleets is None:
        fleets = catching
    else:
        fleets = sorted(
            {names.fleet(name) for name in (names.fleets if ALL in given.fleets else given.fleets)}
        )
    if not fleets:
        raise InputError(
            f"it binds no fleet. Name some in `fleets`, or a group that is caught, unlike {given.group}."
        )
    if given.sets == "fishing_mortality" and not set(fleets) & set(catching):
        raise InputError(f'none of its fleets catches {given.group}. Name others, or use sets = "effort".')
    if points[points[:, 0] > 0, 0].min(initial=np.inf) > MOST_RELATIVE_BIOMASS:
        raise InputError(
            "the first number of each point is a multiple of the Ecopath biomass, such as 0.5. Divide tonnes "
            "by those of the model's year."
        )
    months = np.flatnonzero(calendar.within(given.first_year, given.last_year))
    if not len(months):
        problems.warn(f"it has no effect, because none of its years lies in the run, {calendar}.")
    if any(one.group == g and one.variable in FISHING for one in model.forcings):
        problems.warn(f"the fishing of {given.group} is also forced, and the forcing has the last word.")
    span = range(months[0], months[-1] + 1) if len(months) else range(0)
    interval = 12 if given.every == "year" else 1
    return HarvestRule(g, points, given.sets, np.array(fleets), span, interval, given.max_effort)


def _penalty(given: FisherySettings, model: Model, names: Names, problems: Problems) -> Penalty | None:
    if not given.target_f:
        return None
    if not (model.space and model.space.predict_effort and model.fleets):
        with problems.at("fishery", "target_f"):
            problems.warn(
                "it has no effect, because no effort is predicted on a grid. Use [[harvest_rules]]."
            )
        return None
    target = np.full(len(names.groups), given.target_f.get(ALL, np.inf))
    for group in filter(ALL.__ne__, given.target_f):
        with problems.at("fishery", "target_f", group):
            target[names.group(group)] = given.target_f[group]
            if not any((fleet.landings + fleet.discards)[names.group(group)] for fleet in model.fleets):
                problems.warn("it has no effect, because no fleet catches that group.")
    return Penalty(
        target, given.penalty_power, given.penalty_first_month, given.port_weight, given.penalty_relaxation
    )
