"""Each fleet's catch, effort, prices and costs."""

from dataclasses import replace
from typing import Any

import numpy as np

from pypath_geo.engine.inputs import Costs, Fleet, Investment
from pypath_geo.errors import InputError
from pypath_geo.foodweb.web import FoodWeb
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.files.cache import Cache
from pypath_geo.scenario.files.problems import Problems
from pypath_geo.scenario.keys.fleets import FleetSettings
from pypath_geo.scenario.keys.names import Names
from pypath_geo.scenario.keys.values import ALL
from pypath_geo.scenario.plan.time_series import TimeSeries

_SUSPECT_COST = 2  # times the landed value; a percentage was probably meant


def resolve_fleet(
    name: str,
    given: FleetSettings,
    web: FoodWeb,
    names: Names,
    series: TimeSeries,
    cache: Cache,
    problems: Problems,
) -> Fleet:
    """The fleet, free to fish anywhere."""
    keys = dict(cache.call(_ecopath_fleet, web, name))
    keys["price"] = np.full_like(keys["price"], given.price.get(ALL, keys["price"]))
    for group in filter(ALL.__ne__, given.price):
        with problems.at("fleets", name, "price", group):
            keys["price"][names.group(group)] = given.price[group]
    if given.sailing_share is not None:
        keys["sailing_share"] = given.sailing_share
    effort = np.ones(series.calendar.months)
    with problems.at("fleets", name, "effort"):
        effort = _monthly(given.effort, series, problems)
        if given.effort_dynamics and (effort != 1).any():
            problems.warn("it has no effect, because effort_dynamics replaces it. Use effort_multiplier.")
            effort = np.ones_like(effort)
    with problems.at("fleets", name, "effort_multiplier"):
        effort = effort * _monthly(given.effort_multiplier, series, problems)
    stated = {"fixed": given.fixed_cost, "variable": given.variable_cost}
    costs = {key: keys["costs"][key] if share is None else share for key, share in stated.items()}
    known = not np.isnan(list(costs.values())).all()
    keys["costs"] = Costs(**{key: float(np.nan_to_num(costs[key])) for key in costs}) if known else None
    keys |= {"leaving_share": given.leaving_share, "jobs_per_value": given.jobs_per_million / 1e6}
    for key in "price_multiplier", "cost_multiplier":
        with problems.at("fleets", name, key):
            keys[key] = _monthly(getattr(given, key), series, problems)
    _check_costs(name, given, keys["costs"], problems)
    fleet = Fleet(name, effort=effort, effort_power=given.effort_power, **keys)
    if given.effort_dynamics:
        with problems.at("fleets", name, "effort_dynamics"):
            if fleet.value > 0:
                return replace(fleet, investment=_investment(given, fleet.costs))
            problems.warn("the fleet lands nothing of value, so its effort stays at Ecopath's.")
    return fleet


def _check_costs(name: str, given: FleetSettings, costs: Costs | None, problems: Problems) -> None:
    if costs is None and given.cost_multiplier != 1:
        with problems.at("fleets", name, "cost_multiplier"):
            problems.warn("it has no effect, because the fleet's costs are unknown. Set variable_cost.")
    for key, share in ("fixed_cost", given.fixed_cost), ("variable_cost", given.variable_cost):
        if share and share >= _SUSPECT_COST:
            with problems.at("fleets", name, key):
                problems.warn(
                    f"that is {share:.0%} of the landed value. For {share:g}%, state {share / 100:g}."
                )
    own = [one.keys.get("fleets", {}).get(name, {}) for one in problems.sources if not one.stored]
    priced, costed = (
        max((at for at, keys in enumerate(own) if keys.keys() & wanted), default=0)
        for wanted in ({"price"}, {"fixed_cost", "variable_cost"})
    )
    if costs and priced > costed:
        with problems.at("fleets", name, "price"):
            problems.warn(
                "costs are shares of the value landed at these prices, so they change too. To change only "
                "the prices, use price_multiplier."
            )


def _investment(given: FleetSettings, costs: Costs | None) -> Investment:
    if costs is None:
        raise InputError(
            'effort can answer to profit only if costs are known. Set variable_cost, such as "60%".'
        )
    if costs.variable >= 1:
        raise InputError(
            f"the variable costs are {costs.variable:.0%} of the landed value, which leaves no profit to "
            "invest from at the start. Set variable_cost below 1."
        )
    if given.capacity_growth < -given.depreciation:
        raise InputError(
            "capacity cannot shrink faster than it wears out. Raise capacity_growth or depreciation."
        )
    return Investment(given.effort_response, given.capacity_used, given.depreciation, given.capacity_growth)


def _ecopath_fleet(web: FoodWeb, name: str) -> dict[str, Any]:
    tables = {
        "landings": web.landings,
        "discards": web.discards,
        "discard_mortality": web.discard_mortality,
        "discard_fate": web.discard_fate,
        "price": web.prices,
    }
    columns = {
        key: np.array(t[name].reindex(web.groups.index, fill_value=0), float) for key, t in tables.items()
    }
    costs = {key: float(web.fleets[f"{key}_cost"][name]) for key in ("fixed", "variable")}
    return {**columns, "costs": costs, "sailing_share": float(web.fleets["sailing_share"][name])}


def _monthly(given: float | dict[int, float] | str, series: TimeSeries, problems: Problems) -> Floats:
    if isinstance(given, str):
        return series.get(given)
    calendar = series.calendar
    years, last = list(given) if isinstance(given, dict) else [], calendar.last_year
    if years and min(years) > last:
        problems.warn(f"it has no effect, because the run ends in {last}. Check time.start and time.years.")
    elif years and max(years) < 1000 < calendar.start:
        problems.warn(f"its keys are calendar years, and all lie before the start in {calendar.start}.")
    return calendar.by_year(given)
