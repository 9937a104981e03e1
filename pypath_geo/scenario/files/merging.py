"""Precedence: how the keys of a stored scenario, parent files and a file become one set."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pypath_geo.errors import suggestion
from pypath_geo.scenario.files.reading import Stated
from pypath_geo.scenario.keys.names import find_name, key_text
from pypath_geo.scenario.keys.values import ALL

# Stating one key of a pair takes the place of the other, from a weaker source.
_ALTERNATIVES = {
    "fleets": ("sailing_cost", "ports"),
    "closures": ("path", "cover"),
    "mediation": ("points", "values"),
}
# A stronger source's table takes the place of a weaker one's, where others are merged.
_WHOLE_TABLES = {
    "effort",
    "effort_multiplier",
    "price_multiplier",
    "cost_multiplier",
    "zone_shares",
    "values",
    "regions",
}


def spell_out(source: Stated, groups: Sequence[str], fleets: Sequence[str]) -> Stated:
    """One source with "*" expanded, groups and fleets named as in the model, and closures keyed by name."""
    keys, problems = dict(source.keys), list(source.problems)
    for table, known in (("groups", groups), ("fleets", fleets)):
        given = keys.get(table, {})
        common = given.get(ALL, {})
        if table == "groups" and "vulnerability" in keys.get("model", {}):
            common = _merge_entry(table, {"prey_vulnerability": keys["model"]["vulnerability"]}, common)
        keys[table] = dict.fromkeys(known, common) if common else {}
        for name, entry in given.items():
            if found := find_name(name, known):
                keys[table][found] = _merge_entry(table, keys[table].get(found, {}), entry)
            elif name != ALL and groups:
                problems.append(
                    f'{source.origin}: {key_text((table, name))}: the model has no {table[:-1]} "{name}". '
                    + suggestion(name, known)
                )
    keys["closures"] = {}
    for closure in source.keys.get("closures", []):
        path = closure.get("path")
        stem = Path(path).stem if isinstance(path, Path | str) else closure.get("cover") or "Closure"
        name, count = closure.get("name") or stem, 1
        if closure.get("name") and name in keys["closures"]:
            problems.append(f'{source.origin}: two closures are named "{name}". Give each its own name.')
        while name in keys["closures"]:
            count += 1
            name = f"{stem} {count}"
        keys["closures"][name] = closure
    return replace(source, keys=keys, problems=tuple(problems))


def merge(sources: Sequence[Stated]) -> dict[str, Any]:
    """Sources from `spell_out`, weakest first, as one scenario."""
    merged: dict[str, Any] = {}
    for source in sources:
        for key, value in source.keys.items():
            if key in {"groups", "fleets", "layers", "series", "mediation", "closures"}:
                entries = merged.setdefault(key, {})
                for name, entry in value.items():
                    known = _inherited_name(name, entries, value)
                    entries[known] = _merge_entry(key, entries.get(known, {}), entry)
            elif isinstance(value, dict):
                merged[key] = _merge_entry(key, merged.get(key, {}), value)
            else:
                merged[key] = value
    merged["closures"] = [{**entry, "name": name} for name, entry in merged.get("closures", {}).items()]
    return {key: value for key, value in merged.items() if value not in ({}, [])}


def _merge_entry(table: str, weak: dict[Any, Any], strong: dict[Any, Any]) -> dict[Any, Any]:
    if table == "series" and not ("values" in weak and "values" in strong):
        return strong
    if table in {"layers", "grid", "closures"} and _other_kind_of_source(weak, strong):
        options = {"layer", "crs", "where"} if table != "layers" else set(weak)
        weak = {key: value for key, value in weak.items() if key not in options}
    pair = _ALTERNATIVES.get(table, ())
    displaced = pair if any(strong.get(key) is not None for key in pair) else ()
    merged = {key: value for key, value in weak.items() if key not in displaced}
    for key, value in strong.items():
        old = merged.get(key)
        if key == "prey_vulnerability" and isinstance(old, float):
            old = {ALL: old}
        tables = isinstance(old, dict) and isinstance(value, dict)
        replaces = not tables or key in _WHOLE_TABLES or ALL in value
        merged[key] = value if replaces else _updated(old, value)
    return merged


def _updated(weak: Any, strong: dict[str, Any]) -> dict[str, Any]:
    """A table by name, in which "cod" takes the place of an inherited "Cod"."""
    spelled = {_inherited_name(name, weak, strong): name for name in strong}
    return {spelled.get(name, name): value for name, value in weak.items()} | strong


def _inherited_name(name: str, weak: dict[str, Any], strong: dict[str, Any]) -> str:
    return name if name in weak else find_name(name, set(weak) - set(strong)) or name


def _other_kind_of_source(weak: dict[str, Any], strong: dict[str, Any]) -> bool:
    """Options meant for a stored map or a GeoPackage must not be applied to the raster that replaces it."""
    old, new = weak.get("path"), strong.get("path")
    if isinstance(old, Path | str) and isinstance(new, Path | str):
        return Path(old).suffix.lower() != Path(new).suffix.lower()
    return "path" in strong or "source" in strong or ("column" in strong and not isinstance(old, Path | str))
