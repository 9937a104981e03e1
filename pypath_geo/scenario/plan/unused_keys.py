"""Warnings for keys that a user stated and that change nothing."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pypath_geo.engine.inputs import Kind, Model
from pypath_geo.errors import listing, warn
from pypath_geo.grid.grid import Grid
from pypath_geo.ibm.bioenergetic.swimming import Habits
from pypath_geo.scenario.files.merging import find_name
from pypath_geo.scenario.files.reading import Stated
from pypath_geo.scenario.keys.messages import Key, key_text
from pypath_geo.scenario.keys.settings import GroupSettings
from pypath_geo.scenario.plan.context import Context, numeric_columns

_NEED_A_GRID = {
    "model": {"relative_production", "upwelling", "adjust_space", "capacity_gradient", "predict_effort"},
    "groups": {"dispersal", "capacity", "habitats", "initial", "fitness_movement", "advected", "migration"}
    | {"bad_habitat_vulnerability", "migration_pull", "migration_focus"},
    "fleets": {"effort_power", "sailing_cost", "ports", "sailing_share", "max_sailing_cost", "grounds"},
}
_NEED_PREY = {"prey_vulnerability", "feeding_time_rate", "switching_power", "rewiring", "max_consumption"}
_NAME_LAYERS = ("temperature", "zooplankton_peak_day", "spawning_grounds")


def warn_of_idle_keys(context: Context, model: Model, sources: Sequence[Stated]) -> None:
    """`sources` are as the user wrote them, before "*" is expanded."""
    for source in sources:
        by_reason: dict[str, list[str]] = {}
        for key, reason in _idle(context, model, source.keys):
            by_reason.setdefault(reason, []).append(key_text(key))
        for reason, keys in by_reason.items():
            verb = "has" if len(keys) == 1 else "have"
            warn(f"{source.origin}: {listing(keys)} {verb} no effect, because {reason}.")
    unnamed = [source.origin for source in sources if any(map(_is_nameless, source.keys.get("closures", ())))]
    if len(unnamed) > 1:
        warn(f"{unnamed[-1]}: a closure without a name replaces an earlier one. To keep both, name them.")
    if context.grid is not None and not context.source("grid", "path").stored:
        columns = context.memory.call(numeric_columns, context.grid)
        for name in context.settings.layers:
            column = find_name(name, columns)
            if column and ("layers", name) in context.used and context.source("layers", name).stored:
                warn(
                    f'The stored map "{name}" is used, and not the grid\'s column "{column}". To use the '
                    f'column, add {key_text((name,))} = {{ column = "{column}" }} under [layers].'
                )


def _is_nameless(closure: dict[str, Any]) -> bool:
    """A file lends a closure its name, and an object cannot."""
    return not closure.get("name") and not isinstance(closure.get("path"), Path | str | None)


def _idle(context: Context, model: Model, keys: dict[str, Any]) -> Iterator[tuple[Key, str]]:
    settings = context.settings
    if model.space is None:
        yield from ((key, "there is no grid") for key in _spatial_keys(keys))
    else:
        yield from _idle_in_space(context, model, keys)
    # A variant may switch a life history off, and keep its keys.
    dormant = [
        getattr(group.bioenergetic, key)
        for group in settings.groups.values()
        for key in _NAME_LAYERS
        if key in group.bioenergetic.model_fields_set
    ]
    for table in ("series", "mediation", *(["layers"] if model.space else [])):
        for name in keys.get(table, {}):
            if (table, find_name(name, getattr(settings, table))) not in context.used and name not in dormant:
                yield (table, name), "no other key refers to the name"
    if keys.get("closures") == [] and any(closure.enabled for closure in settings.closures):
        names = listing(closure.name for closure in settings.closures if closure.enabled)
        yield ("closures",), f"closures merge by name. To open {names}, give each name with enabled = false"
    if isinstance(settings.grid.path, Grid):
        for key in sorted({"layer", "crs", "tolerance_m"} & keys.get("grid", {}).keys()):
            yield ("grid", key), "a Grid is used as it stands"
    if settings.model.ecospace is None:
        for key in {"map_crs", "map_corner"} & keys.get("model", {}).keys():
            yield ("model", key), "model.ecospace names no stored scenario"
    if "mode" not in settings.stanzas.model_fields_set:
        for key in sorted({"packets", "groups"} & keys.get("stanzas", {}).keys()):
            yield ("stanzas", key), 'stanzas.mode is not "packets"'
    bioenergetic = any(group.life_history == "bioenergetic" for group in settings.groups.values())
    if settings.stanzas.mode != "packets" and model.space is not None and not bioenergetic:
        asked = {"tracks", "regions"} if settings.output.tracks else {"regions"}
        for key in sorted(asked & keys.get("output", {}).keys()):
            yield ("output", key), 'stanzas.mode is not "packets"'
    for name, group, given in _named(keys, "groups", context.group_names):
        yield from _idle_for_life_history(context, name, context.group_names[group], given)
        if model.web.kind[group] != Kind.CONSUMER:
            for key in sorted(_NEED_PREY & given.keys()):
                if given[key] != GroupSettings.model_fields[key].default:
                    yield ("groups", name, key), "only consumers feed"
        elif isinstance(given.get("prey_vulnerability"), dict):
            for prey, position, _ in _named(given, "prey_vulnerability", context.group_names):
                if not model.web.diet[position, group]:
                    yield ("groups", name, "prey_vulnerability", prey), "the diet has no such link"


def _idle_for_life_history(
    context: Context, written: str, name: str, given: dict[str, Any]
) -> Iterator[tuple[Key, str]]:
    """A variant that states "biomass" keeps its parent's other keys without a word."""
    group = context.settings.groups.get(name, GroupSettings())
    if "life_history" not in group.model_fields_set:
        for key in sorted({"packets", "bioenergetic"} & given.keys()):
            yield ("groups", written, key), "the group has no `life_history`"
    if group.life_history != "bioenergetic":
        return
    if "max_consumption" in given:
        yield ("groups", written, "max_consumption"), "a bioenergetic group has its `max_ration`"
    for key in given.get("bioenergetic", {}):
        if context.grid is None and key in Habits.__dataclass_fields__:
            yield ("groups", written, "bioenergetic", key), "there is no grid"
        elif key.startswith("migration_") and group.bioenergetic.spawning_grounds is None:
            yield ("groups", written, "bioenergetic", key), "the group has no `spawning_grounds`"


def _idle_in_space(context: Context, model: Model, keys: dict[str, Any]) -> Iterator[tuple[Key, str]]:
    assert model.space is not None
    if keys.get("currents") and not any(group.advected for group in model.groups):
        yield ("currents",), "no group has advected = true"
    if keys.get("closures") and not (model.space.predict_effort and model.fleets):
        yield ("closures",), "model.predict_effort is false" if model.fleets else "the model has no fleets"
    for name, given in keys.get("groups", {}).items():
        if given.get("advected") and model.space.currents is None:
            yield ("groups", name, "advected"), "there are no [currents]"
    for name, group, given in _named(keys, "groups", context.group_names):
        if model.groups[group].migration is None:
            for key in sorted({"migration_pull", "migration_focus"} & given.keys()):
                yield ("groups", name, key), "the group has no `migration` layer"
    for name, fleet, given in _named(keys, "fleets", context.fleet_names):
        if "max_sailing_cost" in given and model.fleets[fleet].sailing_cost is None:
            yield ("fleets", name, "max_sailing_cost"), "the fleet has no `sailing_cost` or `ports`"
        for group_name, group, _ in _named(given, "price", context.group_names):
            if not model.fleets[fleet].landings[group]:
                yield ("fleets", name, "price", group_name), "the fleet does not land that group"


def _spatial_keys(keys: dict[str, Any]) -> Iterator[Key]:
    yield from ((table,) for table in ("layers", "closures", "currents") if keys.get(table))
    yield from (("grid", key) for key in keys.get("grid", {}) if key != "path")
    yield from (("output", key) for key in keys.get("output", {}))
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
