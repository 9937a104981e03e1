"""Each fleet's catch, effort, prices and access to the cells."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pypath_geo.engine.inputs import Constant, Costs, Field, Fleet, Investment, Zones
from pypath_geo.errors import InputError, listing
from pypath_geo.foodweb.web import FoodWeb
from pypath_geo.geometry.vectors import read_features
from pypath_geo.grid.distance import nearest_by_water
from pypath_geo.grid.grid import Grid
from pypath_geo.numerics.arrays import Floats, Ints
from pypath_geo.scenario.files.cache import Cache
from pypath_geo.scenario.files.problems import Problems
from pypath_geo.scenario.keys.fleets import FleetSettings
from pypath_geo.scenario.keys.names import Names, find_name
from pypath_geo.scenario.keys.values import ALL
from pypath_geo.scenario.plan.fields import first_year
from pypath_geo.scenario.plan.fishing.closures import Closure, open_share
from pypath_geo.scenario.plan.layers import Layers
from pypath_geo.scenario.plan.time_series import Calendar, TimeSeries

_PORT_NAMES = ("name", "port", "port_name", "harbour", "harbor")  # the first of these columns names a port
_MOST_ZONES = 1000
_SUSPECT_COST = 2  # times the landed value; a percentage was probably meant


class Ports(NamedTuple):
    names: list[str]
    km: Floats  # from the nearest, by cell
    nearest: Ints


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
    if given.effort_dynamics and fleet.value > 0:
        with problems.at("fleets", name, "effort_dynamics"):
            return replace(fleet, investment=_investment(given, fleet.costs))
    elif given.effort_dynamics:
        with problems.at("fleets", name, "effort_dynamics"):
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


def with_access(
    fleet: Fleet,
    given: FleetSettings,
    closures: list[Closure],
    grid: Grid,
    calendar: Calendar,
    layers: Layers,
    cache: Cache,
    problems: Problems,
) -> Fleet:
    """The fleet with its sailing costs and grounds, and kept out of `closures`."""
    name, cost, grounds = fleet.name, None, None
    if given.ports is not None:
        with problems.at("fleets", name, "ports"):
            if given.sailing_cost is not None:
                raise InputError("give either `ports` or `sailing_cost`, not both.")
            cost = cache.call(_ports, grid, given.ports).km
    elif given.sailing_cost is not None:
        with problems.at("fleets", name, "sailing_cost"):
            cost = _unchanging(given.sailing_cost, layers, problems)
    if given.grounds:
        with problems.at("fleets", name, "grounds"):
            shares = [_unchanging(layer, layers, problems) for layer in given.grounds]
            grounds = np.minimum(np.sum(shares, axis=0), 1)
            if np.max(shares) > 2:
                problems.warn(
                    "shares above 1 count as 1. If they are percentages, give the layer scale = 0.01."
                )
            if not grounds.any():
                problems.warn("it is 0 in every cell, so the fleet catches nothing.")
    too_far: list[Field] = []
    if cost is not None and given.max_sailing_cost is not None:
        too_far.append(Constant((cost >= given.max_sailing_cost).astype(float)))
        fleet = replace(fleet, in_reach=1 - too_far[0](0))
    if given.observed_effort is not None:
        with problems.at("fleets", name, "observed_effort"):
            fleet = replace(
                fleet, observed_effort=_observed(given.observed_effort, grounds, layers, problems)
            )
    if given.stay_with_port:
        with problems.at("fleets", name, "stay_with_port"):
            if given.ports is None or given.effort_zones:
                raise InputError(
                    "it needs `ports`, and takes the place of `effort_zones`. Give only the ports."
                )
            if cost is not None:
                fleet = replace(fleet, zones=Zones(cache.call(_ports, grid, given.ports).nearest))
    elif given.effort_zones:
        with problems.at("fleets", name, "effort_zones"):
            numbers, *others = (_unchanging(layer, layers, problems) for layer in given.effort_zones)
            if others:
                numbers = np.argmax([np.full_like(numbers, 1e-6), numbers, *others], axis=0).astype(float)
            fleet = replace(fleet, zones=_zones(numbers, given.zone_shares, problems))
    still_open = open_share(grid, closures, too_far, calendar, cache)
    return replace(fleet, sailing_cost=cost, grounds=grounds, open_share=still_open)


def _unchanging(layer: str, layers: Layers, problems: Problems) -> Floats:
    field = layers.amount(layer)
    if field.varies:
        problems.warn(f'it cannot change through the run, so the first month of "{layer}" is used.')
    return field(0)


def _observed(layer: str, grounds: Floats | None, layers: Layers, problems: Problems) -> Floats:
    """The mean of its first year."""
    field, entry = layers.amount(layer), layers.entries.get(find_name(layer, layers.entries) or "")
    if entry and isinstance(entry.path, Path) and "totals" not in entry.model_fields_set:
        problems.warn(
            f'each cell takes the mean of what "{layer}" has there, which misplaces hours by pixel or point. '
            "For those, give the layer totals = true. If it is effort per area already, state totals = false."
        )
    observed = np.mean(first_year(field), axis=0)
    worked = observed if grounds is None else observed * (grounds > 0)
    if not worked.any():
        raise InputError(f'the layer "{layer}" is 0 wherever the fleet can work. Check its file and column.')
    if (lost := 1 - worked.sum() / observed.sum()) > 0.05:
        problems.warn(f"about {lost:.0%} of it lies outside the fleet's `grounds`, and is left out.")
    return np.asarray(worked / worked.max())


def _zones(numbers: Floats, shares: Mapping[int, float], problems: Problems) -> Zones:
    whole = np.rint(numbers)
    if (mixed := abs(numbers - whole) > 1e-6).any():
        raise InputError(
            f"zones are whole numbers, but the layer has {numbers[mixed][0]:g} in cell {mixed.argmax()}. "
            "A cell across two zones gets their mean. Name a layer of cover for each zone instead."
        )
    zones, of_cell = np.unique(whole, return_inverse=True)
    if len(zones) > _MOST_ZONES:
        raise InputError(
            f"the layer has {len(zones):,} values, which are too many to be zones. Name another."
        )
    if not shares:
        return Zones(of_cell)
    if missing := [f"{zone:.0f}" for zone in zones if zone not in shares]:
        raise InputError(
            f"zone_shares lacks zone {listing(missing)}. Give each zone its share, which may be 0."
        )
    stated = np.array([shares[zone] for zone in zones])
    if abs(stated.sum() - 1) > 0.005:
        problems.warn(
            f"the shares of the map's zones add up to {stated.sum():.3g}, which multiplies the effort."
        )
    return Zones(of_cell, stated)


def _ports(grid: Grid, source: object) -> Ports:
    """Points that share a name are one port."""
    points = read_features(source)
    column = next(filter(None, (find_name(name, map(str, points.columns)) for name in _PORT_NAMES)), None)
    titles = points[column] if column else [None] * len(points)
    numbers, names = pd.factorize(
        pd.Series([(pd.notna(one) and str(one).strip()) or f"Port {n}" for n, one in enumerate(titles, 1)])
    )
    km, nearest = nearest_by_water(grid, points)
    return Ports(names.tolist(), km, numbers[nearest])


def home_ports(fleets: Mapping[str, FleetSettings], grid: Grid, cache: Cache) -> pd.DataFrame:
    """A row for each fleet and port, with the cells that are nearest to it as a JSON list."""
    rows = [
        (name, *port)
        for name, given in fleets.items()
        if given.ports is not None
        for port in cache.call(_waters, cache.call(_ports, grid, given.ports))
    ]
    return pd.DataFrame(rows, columns=["fleet", "port", "cells"])


def _waters(ports: Ports) -> list[tuple[str, str]]:
    return [
        (ports.names[port], json.dumps(np.flatnonzero(ports.nearest == port).tolist(), separators=(",", ":")))
        for port in np.unique(ports.nearest)
    ]
