"""Where each fleet can fish: its grounds, ports, zones, observed pattern and closures."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypath_geo.engine.inputs import Constant, Field, Fleet, Zones
from pypath_geo.errors import InputError, listing
from pypath_geo.geometry.vectors import read_features
from pypath_geo.grid.distance import nearest_by_water
from pypath_geo.grid.grid import Grid
from pypath_geo.numerics.arrays import Floats, Ints
from pypath_geo.scenario.files.cache import Cache
from pypath_geo.scenario.files.problems import Problems
from pypath_geo.scenario.keys.fleets import FleetSettings
from pypath_geo.scenario.keys.names import find_name
from pypath_geo.scenario.plan.fields import first_year
from pypath_geo.scenario.plan.fishing.closures import Closure, open_share
from pypath_geo.scenario.plan.layers import Layers
from pypath_geo.scenario.plan.time_series import Calendar

_PORT_NAMES = ("name", "port", "port_name", "harbour", "harbor")  # the first of these columns names a port
_MOST_ZONES = 1000


class Ports(NamedTuple):
    names: list[str]
    km: Floats  # from the nearest, by cell
    nearest: Ints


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
