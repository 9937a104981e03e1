"""Each group's behaviour, habitat and vulnerabilities."""

from collections.abc import Callable
from dataclasses import fields
from functools import partial, reduce
from typing import Any

import numpy as np

from pypath_geo.engine.effects import MOST_KILLED
from pypath_geo.engine.inputs import Field, Group, Kind, Migration, Web
from pypath_geo.errors import InputError, warn
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.files.merging import find_name
from pypath_geo.scenario.keys.messages import key_text
from pypath_geo.scenario.keys.settings import GroupSettings, ResponseSettings
from pypath_geo.scenario.keys.values import ALL
from pypath_geo.scenario.plan.context import Context
from pypath_geo.scenario.plan.fields import derive, first_year, series_field

_SPATIAL = {"name", "dispersal", "migration", "capacity", "mortality", "initial"}
_SCALARS = [field.name for field in fields(Group) if field.name not in _SPATIAL]
_DEFAULTS = GroupSettings()
_COLDEST_SEA = -3  # °C


def resolve_group(context: Context, name: str, kind: int) -> Group:
    given = context.settings.groups.get(name, _DEFAULTS)
    keys: dict[str, Any] = {key: getattr(given, key) for key in _SCALARS}
    usual_dispersal = 10.0 if kind == Kind.DETRITUS else 300.0
    keys["dispersal"] = usual_dispersal if given.dispersal is None else given.dispersal
    if context.grid is not None:
        keys["capacity"] = _capacity(context, name, given, len(context.grid))
        killers = _responses(context, name, given, "mortality", len(context.grid))
        keys["mortality"] = derive(_share_killed, *killers) if killers else None
        if given.initial is not None:
            with context.at("groups", name, "initial"):
                keys["initial"] = somewhere(context, given.initial)(0)
        if given.migration is not None:
            with context.at("groups", name, "migration"):
                area = context.amount(given.migration)
                if not any(month.any() for month in first_year(area)):
                    raise InputError(f'the layer "{given.migration}" is 0 in every cell and month.')
                if not given.migration_pull and not all(month.all() for month in first_year(area)):
                    context.doubt("nothing draws the group into its area. Set migration_pull, say to 0.5.")
                keys["migration"] = Migration(area, given.migration_pull, given.migration_focus)
    return Group(name, **keys)


def somewhere(context: Context, layer: str) -> Field:
    """A layer on any scale, which therefore has to be positive somewhere at the start."""
    field = context.amount(layer)
    if not field(0).any():
        raise InputError(f'the layer "{layer}" is 0 in every cell. Check its file, column and `where`.')
    return field


def vulnerabilities(context: Context, web: Web) -> Floats:
    """[prey, predator]."""
    links = np.full(web.diet.shape, context.settings.model.vulnerability)
    for name, given in context.settings.groups.items():
        predator, by_prey = context.group(name), given.prey_vulnerability
        if not isinstance(by_prey, dict):
            links[:, predator] = by_prey or links[:, predator]
            continue
        links[:, predator] = by_prey.get(ALL, links[:, predator])
        for prey in by_prey.keys() - {ALL}:
            with context.at("groups", name, "prey_vulnerability", prey):
                links[context.group(prey), predator] = by_prey[prey]
    return links


def response_curve(context: Context, response: ResponseSettings) -> Callable[[Floats], Floats]:
    """The response as a function of x."""
    if response.steps is not None:
        values = context.numbers(response.steps.values)
        steps = response.steps.model_copy(update={"values": np.maximum(values, 0)})
        response = response.model_copy(update={"steps": steps})
    return partial(_respond, response.curves()[0], 0.0 if response.target == "mortality" else 1.0)


def _respond(curve: Callable[[Floats], Floats], no_effect: float, x: Floats) -> Floats:
    y = curve(x)
    return np.where(np.isnan(y), no_effect, y)


def _responses(context: Context, name: str, given: GroupSettings, target: str, cells: int) -> list[Field]:
    """The responses of this kind that act cell by cell. Mortality from a series is an effect instead."""
    found = []
    for position, response in enumerate(given.responses):
        if response.target != target or (target == "mortality" and response.layer is None):
            continue
        with context.at("groups", name, "responses", position):
            curve = response_curve(context, response)
            if response.layer is None:
                found.append(series_field(curve(context.series(str(response.series), -np.inf)), cells))
                continue
            x = context.layer(response.layer)
            if target == "capacity" and not _both_stored(context, name, response.layer):
                _check_sign(context, response.layer, x(0), curve)
            found.append(derive(curve, x))
    return found


def _both_stored(context: Context, group: str, layer: str) -> bool:
    return context.source("groups", group, "responses").stored and context.source("layers", layer).stored


def _check_sign(context: Context, layer: str, x: Floats, curve: Callable[[Floats], Floats]) -> None:
    """Depth comes both ways up. The wrong way, a response is nil or flat wherever there is sea."""
    # Polar water is negative too, and published responses can be tiny all over a positive layer.
    elevation = np.median(x) < _COLDEST_SEA
    sea = x[x < 0] if elevation else x
    given, flipped = curve(sea), curve(-sea)
    if not flipped.any():
        return
    span = f'the layer "{layer}" runs from {x.min():.4g} to {x.max():.4g}, where this response'
    entry = context.settings.layers.get(find_name(layer, context.settings.layers) or layer)
    own = f"{key_text((layer,))} = {{ scale = -1 }}"
    edit = f"add {own}" if entry is None else f"{'remove' if entry.scale < 0 else 'give it'} scale = -1"
    fix = f"Its sign looks reversed: under [layers], {edit}, or change the response."
    if given.max() <= (1e-3 * flipped.max() if elevation else 0):
        raise InputError(f"{span} makes capacity zero. {fix}")
    if elevation and np.ptp(flipped) > 0 and np.ptp(given) < 0.5 * np.ptp(flipped):
        context.doubt(f"{span} hardly varies. {fix}")


def _capacity(context: Context, name: str, given: GroupSettings, cells: int) -> Field | None:
    factors = []
    if given.capacity is not None:
        with context.at("groups", name, "capacity"):
            factors.append(context.amount(given.capacity))
    covers = {}
    for habitat in given.habitats:
        with context.at("groups", name, "habitats", habitat):
            covers[habitat] = context.amount(habitat)
    if covers:
        factors.append(derive(partial(_weighted_sum, [given.habitats[h] for h in covers]), *covers.values()))
    factors += _responses(context, name, given, "capacity", cells)
    if not factors:
        return None
    capacity = derive(_product, *factors)
    if not capacity(0).any():
        with context.at("groups", name):
            message = f"{name} has a capacity of zero in every cell at the start"
            if not context.settings.model.match_ewe:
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
