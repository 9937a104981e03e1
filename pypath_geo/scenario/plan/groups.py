"""Each group's behaviour, habitat and vulnerabilities."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import partial, reduce
from typing import Any

import numpy as np

from pypath_geo.engine.effects import MOST_KILLED
from pypath_geo.engine.inputs import Field, Group, Kind, Migration, Model, Rewiring
from pypath_geo.errors import InputError, listing, warn
from pypath_geo.layers.units import ZERO_CELSIUS, is_kelvin
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.files.problems import Problems
from pypath_geo.scenario.keys.groups import GroupSettings
from pypath_geo.scenario.keys.names import Names, find_name, key_text
from pypath_geo.scenario.keys.responses import ResponseSettings
from pypath_geo.scenario.keys.values import ALL
from pypath_geo.scenario.plan.fields import derive, first_year, series_field
from pypath_geo.scenario.plan.layers import Layers
from pypath_geo.scenario.plan.time_series import TimeSeries

_SPATIAL = {"name", "dispersal", "migration", "capacity", "mortality", "initial"}
_SCALARS = [field.name for field in fields(Group) if field.name not in _SPATIAL]
_COLDEST_KELVIN = 200
_COLDEST_SEA = -3  # °C
_MOST_COVER = 1.01  # shares are often rounded


def resolve_group(
    name: str,
    kind: int,
    given: GroupSettings,
    match_ewe: bool,
    layers: Layers,
    series: TimeSeries,
    problems: Problems,
) -> Group:
    keys: dict[str, Any] = {key: getattr(given, key) for key in _SCALARS}
    usual_dispersal = 10.0 if kind == Kind.DETRITUS else 300.0
    keys["dispersal"] = usual_dispersal if given.dispersal is None else given.dispersal
    if layers.grid is not None:
        keys["capacity"] = _capacity(name, given, match_ewe, layers, series, problems)
        killers = _responses(name, given, "mortality", layers, series, problems)
        keys["mortality"] = derive(_share_killed, *killers) if killers else None
        if given.initial is not None:
            with problems.at("groups", name, "initial"):
                keys["initial"] = layers.positive_somewhere(given.initial)(0)
        if given.migration is not None:
            with problems.at("groups", name, "migration"):
                area = layers.amount(given.migration)
                if not any(month.any() for month in first_year(area)):
                    raise InputError(f'the layer "{given.migration}" is 0 in every cell and month.')
                if not given.migration_pull and not all(month.all() for month in first_year(area)):
                    problems.warn("nothing draws the group into its area. Set migration_pull, say to 0.5.")
                keys["migration"] = Migration(area, given.migration_pull, given.migration_focus)
    return Group(name, **keys)


def vulnerabilities(
    usual: float, groups: Mapping[str, GroupSettings], names: Names, problems: Problems
) -> Floats:
    """[prey, predator]."""
    links = np.full((len(names.groups), len(names.groups)), usual)
    for name, given in groups.items():
        predator, by_prey = names.group(name), given.prey_vulnerability
        if not isinstance(by_prey, dict):
            links[:, predator] = by_prey or links[:, predator]
            continue
        links[:, predator] = by_prey.get(ALL, links[:, predator])
        for prey in filter(ALL.__ne__, by_prey):
            with problems.at("groups", name, "prey_vulnerability", prey):
                links[names.group(prey), predator] = by_prey[prey]
    return links


def resolve_rewiring(model: Model, groups: Mapping[str, GroupSettings], names: Names) -> tuple[Rewiring, ...]:
    found = []
    for name, given in groups.items():
        g = names.group(name)
        if given.rewiring and given.rewiring.power > 1 and np.count_nonzero(model.web.diet[:, g]) > 1:
            found.append(Rewiring(g, **dict(given.rewiring)))
    if both := [model.groups[one.group].name for one in found if model.groups[one.group].switching_power]:
        warn(f"Rewiring takes the place of switching_power for {listing(both)}. Set that to 0.")
    return tuple(found)


def response_curve(response: ResponseSettings, series: TimeSeries) -> Callable[[Floats], Floats]:
    """The response as a function of x."""
    if response.steps is not None:
        values = series.numbers(response.steps.values)
        steps = response.steps.model_copy(update={"values": np.maximum(values, 0)})
        response = response.model_copy(update={"steps": steps})
    return partial(_respond, response.curves()[0], 0.0 if response.target == "mortality" else 1.0)


def _respond(curve: Callable[[Floats], Floats], no_effect: float, x: Floats) -> Floats:
    y = curve(x)
    return np.where(np.isnan(y), no_effect, y)


def _responses(
    name: str, given: GroupSettings, target: str, layers: Layers, series: TimeSeries, problems: Problems
) -> list[Field]:
    """The responses of this kind that act cell by cell. Mortality from a series is an effect instead."""
    found = []
    for position, response in enumerate(given.responses):
        if response.target != target or (target == "mortality" and response.layer is None):
            continue
        with problems.at("groups", name, "responses", position):
            curve = response_curve(response, series)
            if response.layer is None:
                found.append(series_field(curve(series.get(str(response.series), -np.inf)), layers.cells))
                continue
            x, units = layers.get(response.layer), layers.units(response.layer)
            if is_kelvin(units) and response.span()[1] < _COLDEST_KELVIN < x(0).mean():
                problems.warn(f'the layer "{response.layer}" is in kelvin, and is turned into °C for it.')
                x, units = derive(partial(np.add, -ZERO_CELSIUS), x), "°C"
            if not _both_stored(name, response.layer, problems):
                if target == "capacity":
                    _check_sign(response.layer, x(0), curve, layers, problems)
                _check_reach(response, x, units, series.calendar.months, problems)
            found.append(derive(curve, x))
    return found


def _check_reach(response: ResponseSettings, x: Field, units: str, months: int, problems: Problems) -> None:
    """Other units, or another layer than was meant, leave a response with nothing to respond to."""
    (first, last), low, high = response.span(), np.inf, -np.inf
    for month in [*range(min(12, months)), *range(max(0, months - 12), months)] if x.varies else [0]:
        low, high = min(low, x(month).min()), max(high, x(month).max())
        if low <= last and first <= high:
            return
    problems.warn(
        f'its curve lies from {first:.4g} to {last:.4g}, but the layer "{response.layer}" from {low:.4g} to '
        f"{high:.4g}{f' {units}' if units else ''}, so it is the same everywhere. Check the units of both."
    )


def _both_stored(group: str, layer: str, problems: Problems) -> bool:
    return problems.source("groups", group, "responses").stored and problems.source("layers", layer).stored


def _check_sign(
    layer: str, x: Floats, curve: Callable[[Floats], Floats], layers: Layers, problems: Problems
) -> None:
    """Depth comes both ways up. The wrong way, a response is nil or flat wherever there is sea."""
    # Polar water is negative too, and published responses can be tiny all over a positive layer.
    elevation = np.median(x) < _COLDEST_SEA
    sea = x[x < 0] if elevation else x
    given, flipped = curve(sea), curve(-sea)
    if not flipped.any():
        return
    span = f'the layer "{layer}" runs from {x.min():.4g} to {x.max():.4g}, where this response'
    entry = layers.entries.get(find_name(layer, layers.entries) or layer)
    own = f"{key_text((layer,))} = {{ scale = -1 }}"
    edit = f"add {own}" if entry is None else f"{'remove' if entry.scale < 0 else 'give it'} scale = -1"
    fix = f"Its sign looks reversed: under [layers], {edit}, or change the response."
    if given.max() <= (1e-3 * flipped.max() if elevation else 0):
        raise InputError(f"{span} makes capacity zero. {fix}")
    if elevation and np.ptp(flipped) > 0 and np.ptp(given) < 0.5 * np.ptp(flipped):
        problems.warn(f"{span} hardly varies. {fix}")


def _capacity(
    name: str, given: GroupSettings, match_ewe: bool, layers: Layers, series: TimeSeries, problems: Problems
) -> Field | None:
    factors = []
    if given.capacity is not None:
        with problems.at("groups", name, "capacity"):
            factors.append(layers.amount(given.capacity))
    covers = {}
    for habitat in given.habitats:
        with problems.at("groups", name, "habitats", habitat):
            covers[habitat] = layers.amount(habitat)
            most = covers[habitat](0).max()
            if most > _MOST_COVER and not problems.source("groups", name, "habitats", habitat).stored:
                warn(
                    f'The habitat "{habitat}" reaches {most:.3g}, but a habitat is the share of a cell '
                    "that it covers, from 0 to 1. As it is, more of it is always better. For a quantity "
                    "such as salinity, use `responses` instead."
                )
    if covers:
        factors.append(derive(partial(_weighted_sum, [given.habitats[h] for h in covers]), *covers.values()))
    factors += _responses(name, given, "capacity", layers, series, problems)
    if not factors:
        return None
    capacity = derive(_product, *factors)
    if not capacity(0).any():
        with problems.at("groups", name):
            message = f"{name} has a capacity of zero in every cell at the start"
            if not match_ewe:
                raise InputError(f"{message}. Check that its layers, habitats and responses overlap.")
            warn(f"{message[0].upper()}{message[1:]}, so it is spread evenly, as in EwE.")
        return None
    return capacity


def _weighted_sum(weights: list[float], *layers: Floats) -> Floats:
    return reduce(np.add, (weight * layer for weight, layer in zip(weights, layers, strict=True)))


def _product(*factors: Floats) -> Floats:
    return np.ascontiguousarray(reduce(np.multiply, factors))


def _share_killed(*shares: Floats) -> Floats:
    return np.minimum(reduce(np.add, shares), MOST_KILLED)
