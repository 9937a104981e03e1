"""Warnings for keys that a user stated and that change nothing."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pypath_geo.engine.inputs import Kind, Model
from pypath_geo.errors import listing, warn
from pypath_geo.grid.grid import Grid
from pypath_geo.scenario.files.loading import OUTSIDE_KEYS
from pypath_geo.scenario.files.problems import Problems, stated_depth
from pypath_geo.scenario.files.reading import Stated
from pypath_geo.scenario.keys.groups import GroupSettings
from pypath_geo.scenario.keys.life_histories import BUILT_IN
from pypath_geo.scenario.keys.names import Key, Names, find_name, key_text
from pypath_geo.scenario.keys.settings import Settings
from pypath_geo.scenario.plan.layers import Layers
from pypath_geo.scenario.plan.populations import PacketPlan
from pypath_geo.scenario.plan.time_series import TimeSeries

_NEED_A_GRID = {
    "model": {"relative_production", "upwelling", "adjust_space", "capacity_gradient", "predict_effort"},
    "groups": {"dispersal", "capacity", "habitats", "initial", "fitness_movement", "advected", "migration"}
    | {"bad_habitat_vulnerability", "migration_pull", "migration_focus"},
    "contaminant": {"dispersal", "initial_pattern"},
    "fleets": {"effort_power", "sailing_cost", "ports", "sailing_share", "max_sailing_cost", "grounds"}
    | {"observed_effort", "effort_zones", "zone_shares", "stay_with_port", "leaving_share"},
}
_NEED_PREY = {"prey_vulnerability", "feeding_time_rate", "switching_power", "rewiring", "max_consumption"}


def warn_of_unused_keys(
    sources: Sequence[Stated],
    model: Model,
    packet_plans: Sequence[PacketPlan],
    settings: Settings,
    names: Names,
    layers: Layers,
    series: TimeSeries,
    problems: Problems,
) -> None:
    """`sources` are as the user wrote them, before "*" is expanded."""
    used: dict[str, Collection[str | None]] = {
        "series": series.used,
        "mediation": {find_name(one.by, {*settings.series, *settings.mediation}) for one in settings.effects}
        | {find_name(name, settings.mediation) for name in _price_curves(settings)},
        **({"layers": layers.used} if model.space else {}),
    }
    also_used = [("output", "every")] if settings.indicators.names else []
    for source in sources:
        keys = source.keys
        gridless = ((key, "there is no grid") for key in _spatial_keys(keys) if key not in also_used)
        unused = [
            *(_unused_in_space(keys, model, names) if model.space else gridless),
            *_unused_names(keys, used, settings),
            *_unused_options(keys, settings),
            *(_unused_records(keys, packet_plans, settings.output.tracks) if model.space else ()),
            *_unused_in_groups(keys, model, packet_plans, settings, names),
        ]
        by_reason: dict[str, list[str]] = {}
        for key, reason in unused:
            by_reason.setdefault(reason, []).append(key_text(key))
        for reason, texts in by_reason.items():
            verb = "has" if len(texts) == 1 else "have"
            warn(f"{source.origin}: {listing(texts)} {verb} no effect, because {reason}.")
    unnamed = [source.origin for source in sources if any(map(_is_nameless, source.keys.get("closures", ())))]
    if len(unnamed) > 1:
        warn(f"{unnamed[-1]}: a closure without a name replaces an earlier one. To keep both, name them.")
    if layers.grid is not None and not problems.source("grid", "path").stored:
        for name in settings.layers:
            column = find_name(name, layers.columns)
            if column and name in layers.used and problems.source("layers", name).stored:
                warn(
                    f'The stored map "{name}" is used, and not the grid\'s column "{column}". To use the '
                    f'column, add {key_text((name,))} = {{ column = "{column}" }} under [layers].'
                )


def _price_curves(settings: Settings) -> list[str]:
    stated = [given for fleet in settings.fleets.values() for given in fleet.price_elasticity.values()]
    return [name for given in stated if isinstance(given, list) for name in given]


def _is_nameless(closure: dict[str, Any]) -> bool:
    """A file lends a closure its name, and an object cannot."""
    return not closure.get("name") and not isinstance(closure.get("path"), Path | str | None)


def _unused_names(
    keys: dict[str, Any], used: Mapping[str, Collection[str | None]], settings: Settings
) -> Iterator[tuple[Key, str]]:
    # A variant may switch a life history off, and keep its keys.
    tables = [getattr(group, name) for group in settings.groups.values() for name in BUILT_IN]
    kept = [getattr(table, key) for table in tables for key in table.model_fields_set]
    for table, asked_for in used.items():
        for name in keys.get(table, {}):
            if find_name(name, getattr(settings, table)) not in asked_for and name not in kept:
                yield (table, name), "no other key refers to the name"


def _unused_options(keys: dict[str, Any], settings: Settings) -> Iterator[tuple[Key, str]]:
    if keys.get("closures") == [] and any(closure.enabled for closure in settings.closures):
        closed = listing(closure.name for closure in settings.closures if closure.enabled)
        yield ("closures",), f"closures merge by name. To open {closed}, give each name with enabled = false"
    if isinstance(settings.grid.path, Grid):
        for key in sorted({"layer", "crs", "tolerance_m"} & keys.get("grid", {}).keys()):
            yield ("grid", key), "a Grid is used as it stands"
    if settings.model.ecospace is None:
        of_the_map = {"map_crs", "map_corner", "map_landmark", *OUTSIDE_KEYS}
        for key in sorted(of_the_map & keys.get("model", {}).keys()):
            yield ("model", key), "model.ecospace names no stored scenario"
    elif settings.model.external_data is None and "external_folder" in keys.get("model", {}):
        yield ("model", "external_folder"), "model.external_data names no XML file of datasets"
    if "mode" not in settings.stanzas.model_fields_set:
        for key in sorted({"packets", "groups"} & keys.get("stanzas", {}).keys()):
            yield ("stanzas", key), 'stanzas.mode is not "packets"'


def _unused_records(
    keys: dict[str, Any], packet_plans: Sequence[PacketPlan], tracks: int
) -> Iterator[tuple[Key, str]]:
    recorded = [one for one in packet_plans if one.stocks]
    if not recorded and "regions" in keys.get("output", {}):
        yield ("output", "regions"), 'stanzas.mode is not "ages" or "packets"'
    if not any(one.packets for one in recorded) and tracks and "tracks" in keys.get("output", {}):
        yield ("output", "tracks"), 'stanzas.mode is not "packets"'


def _unused_in_groups(
    keys: dict[str, Any], model: Model, packet_plans: Sequence[PacketPlan], settings: Settings, names: Names
) -> Iterator[tuple[Key, str]]:
    of_life_histories = [pair for one in packet_plans for pair in one.unused_keys.items()]
    for name, group, given in _named(keys, "groups", names.groups):
        # A variant that states "biomass" keeps its parent's other keys without a word.
        if "life_history" not in settings.groups.get(names.groups[group], GroupSettings()).model_fields_set:
            for key in sorted({"packets", *BUILT_IN} & given.keys()):
                yield ("groups", name, key), "the group has no `life_history`"
        for (_, owner, *inner), reason in of_life_histories:
            if owner == names.groups[group] and stated_depth(given, tuple(inner)) == len(inner):
                yield ("groups", name, *inner), reason
        if model.web.kind[group] != Kind.CONSUMER:
            for key in sorted(_NEED_PREY & given.keys()):
                if given[key] != GroupSettings.model_fields[key].default:
                    yield ("groups", name, key), "only consumers feed"
        elif isinstance(given.get("prey_vulnerability"), dict):
            for prey, position, _ in _named(given, "prey_vulnerability", names.groups):
                if not model.web.diet[position, group]:
                    yield ("groups", name, "prey_vulnerability", prey), "the diet has no such link"


def _unused_in_space(keys: dict[str, Any], model: Model, names: Names) -> Iterator[tuple[Key, str]]:
    assert model.space is not None
    if keys.get("currents") and not (model.contaminant or any(group.advected for group in model.groups)):
        yield ("currents",), "no group has advected = true"
    closes = any(one.get("fleets") != [] for one in keys.get("closures", ()))
    if closes and not (model.space.predict_effort and model.fleets):
        reason = "model.predict_effort is false" if model.fleets else "the model has no fleets"
        builds = any(one.get("habitat") or one.get("mortality") for one in keys["closures"])
        yield ("closures", "fleets") if builds else ("closures",), reason
    for name, given in keys.get("groups", {}).items():
        if given.get("advected") and model.space.currents is None:
            yield ("groups", name, "advected"), "there are no [currents]"
    for name, group, given in _named(keys, "groups", names.groups):
        if model.groups[group].migration is None:
            for key in sorted({"migration_pull", "migration_focus"} & given.keys()):
                yield ("groups", name, key), "the group has no `migration` layer"
    for name, fleet, given in _named(keys, "fleets", names.fleets):
        if "max_sailing_cost" in given and model.fleets[fleet].sailing_cost is None:
            yield ("fleets", name, "max_sailing_cost"), "the fleet has no `sailing_cost` or `ports`"
        if "zone_shares" in given and ((zones := model.fleets[fleet].zones) is None or zones.shares is None):
            yield ("fleets", name, "zone_shares"), "the fleet has no `effort_zones`"
        for key in sorted({"observed_effort", "effort_zones", "stay_with_port"} & given.keys()):
            if not model.space.predict_effort:
                yield ("fleets", name, key), "model.predict_effort is false"
        for group_name, group, _ in _named(given, "price", names.groups):
            if not model.fleets[fleet].landings[group]:
                yield ("fleets", name, "price", group_name), "the fleet does not land that group"


def _spatial_keys(keys: dict[str, Any]) -> Iterator[Key]:
    yield from ((table,) for table in ("layers", "closures", "currents") if keys.get(table))
    yield from (("grid", key) for key in keys.get("grid", {}) if key != "path")
    yield from (
        ("contaminant", key) for key in keys.get("contaminant", {}) if key in _NEED_A_GRID["contaminant"]
    )
    yield from (("output", key) for key in keys.get("output", {}) if key != "noise")
    yield from (("model", key) for key in keys.get("model", {}) if key in _NEED_A_GRID["model"])
    for table in ("groups", "fleets"):
        for name, given in keys.get(table, {}).items():
            yield from ((table, name, key) for key in given if key in _NEED_A_GRID[table])
            for position, response in enumerate(given.get("responses", ())):
                if response.get("layer") or response.get("on") == "capacity":
                    yield table, name, "responses", position


def _named(keys: dict[str, Any], table: str, known: list[str]) -> Iterator[tuple[str, int, Any]]:
    """The entries of a table other than "*": each with its name as written, and its position in the model."""
    for name, given in keys.get(table, {}).items():
        if found := find_name(name, known):
            yield name, known.index(found), given
