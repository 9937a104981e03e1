"""Each fleet's catch, effort, prices and access to the cells."""

from dataclasses import replace
from typing import Any

import numpy as np

from pypath_geo.engine.inputs import Constant, Field, Fleet
from pypath_geo.errors import InputError
from pypath_geo.foodweb.web import FoodWeb
from pypath_geo.geometry.vectors import read_features
from pypath_geo.grid.distance import distance_by_water
from pypath_geo.grid.grid import Grid
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.files.cache import Cache
from pypath_geo.scenario.files.problems import Problems
from pypath_geo.scenario.keys.fleets import FleetSettings
from pypath_geo.scenario.keys.names import Names
from pypath_geo.scenario.keys.values import ALL
from pypath_geo.scenario.plan.closures import Closure, open_share
from pypath_geo.scenario.plan.layers import Layers
from pypath_geo.scenario.plan.time_series import Calendar, TimeSeries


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
    for group in given.price.keys() - {ALL}:
        with problems.at("fleets", name, "price", group):
            keys["price"][names.group(group)] = given.price[group]
    if given.sailing_share is not None:
        keys["sailing_share"] = given.sailing_share
    effort = np.ones(series.calendar.months)
    with problems.at("fleets", name, "effort"):
        effort = _effort(given.effort, series, problems)
    with problems.at("fleets", name, "effort_multiplier"):
        effort = effort * _effort(given.effort_multiplier, series, problems)
    return Fleet(name, effort=effort, effort_power=given.effort_power, **keys)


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
    return {**columns, "sailing_share": float(web.fleets["sailing_share"][name])}


def _effort(given: float | dict[int, float] | str, series: TimeSeries, problems: Problems) -> Floats:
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
            cost = cache.call(_km_from_ports, grid, given.ports)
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
    still_open = open_share(grid, closures, too_far, calendar, cache)
    return replace(fleet, sailing_cost=cost, grounds=grounds, open_share=still_open)


def _unchanging(layer: str, layers: Layers, problems: Problems) -> Floats:
    field = layers.amount(layer)
    if field.varies:
        problems.warn(f'it cannot change through the run, so the first month of "{layer}" is used.')
    return field(0)


def _km_from_ports(grid: Grid, ports: object) -> Floats:
    return distance_by_water(grid, read_features(ports))
