"""Each fleet's catch, effort, prices and access to the cells."""

from typing import Any

import numpy as np

from pypath_geo.engine.inputs import Constant, Field, Fleet
from pypath_geo.errors import InputError
from pypath_geo.foodweb.web import FoodWeb
from pypath_geo.geometry.vectors import read_features
from pypath_geo.grid.distance import distance_by_water
from pypath_geo.grid.grid import Grid
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.keys.settings import FleetSettings
from pypath_geo.scenario.keys.values import ALL
from pypath_geo.scenario.plan.closures import Closure, open_share
from pypath_geo.scenario.plan.context import Context
from pypath_geo.scenario.plan.time_series import by_year

_DEFAULTS = FleetSettings()


def resolve_fleet(context: Context, name: str, closures: list[Closure]) -> Fleet:
    given = context.settings.fleets.get(name, _DEFAULTS)
    keys = dict(context.memory.call(_ecopath_fleet, context.web, name))
    keys["price"] = np.full_like(keys["price"], given.price.get(ALL, keys["price"]))
    for group in given.price.keys() - {ALL}:
        with context.at("fleets", name, "price", group):
            keys["price"][context.group(group)] = given.price[group]
    if given.sailing_share is not None:
        keys["sailing_share"] = given.sailing_share
    effort = np.ones(context.months)
    with context.at("fleets", name, "effort"):
        effort = given.effort_multiplier * _effort(context, given.effort)
    if context.grid is not None:
        keys |= _access(context, context.grid, name, given, closures)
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


def _effort(context: Context, given: float | dict[int, float] | str) -> Floats:
    if isinstance(given, str):
        return context.series(given)
    if not isinstance(given, dict):
        return np.full(context.months, given)
    last = context.start + context.settings.time.years - 1
    if given and min(given) > last:
        context.doubt(f"it has no effect, because the run ends in {last}. Check time.start and time.years.")
    elif given and max(given) < 1000 < context.start:
        context.doubt(f"its keys are calendar years, and all lie before the start in {context.start}.")
    return by_year(given, context.start, context.months)


def _access(
    context: Context, grid: Grid, name: str, given: FleetSettings, closures: list[Closure]
) -> dict[str, Any]:
    cost = grounds = None
    if given.ports is not None:
        with context.at("fleets", name, "ports"):
            if given.sailing_cost is not None:
                raise InputError("give either `ports` or `sailing_cost`, not both.")
            cost = context.memory.call(_km_from_ports, grid, given.ports)
    elif given.sailing_cost is not None:
        with context.at("fleets", name, "sailing_cost"):
            cost = _unchanging(context, given.sailing_cost)
    if given.grounds:
        with context.at("fleets", name, "grounds"):
            shares = [_unchanging(context, layer) for layer in given.grounds]
            grounds = np.minimum(np.sum(shares, axis=0), 1)
            if np.max(shares) > 2:
                context.doubt(
                    "shares above 1 count as 1. If they are percentages, give the layer scale = 0.01."
                )
            if not grounds.any():
                context.doubt("it is 0 in every cell, so the fleet catches nothing.")
    too_far: list[Field] = []
    if cost is not None and given.max_sailing_cost is not None:
        too_far.append(Constant((cost >= given.max_sailing_cost).astype(float)))
    own = [closure for closure in closures if context.fleet(name) in closure.fleets]
    return {"sailing_cost": cost, "grounds": grounds, "open_share": open_share(context, grid, own, too_far)}


def _unchanging(context: Context, layer: str) -> Floats:
    field = context.amount(layer)
    if field.varies:
        context.doubt(f'it cannot change through the run, so the first month of "{layer}" is used.')
    return field(0)


def _km_from_ports(grid: Grid, ports: object) -> Floats:
    return distance_by_water(grid, read_features(ports))
