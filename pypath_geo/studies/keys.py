"""Scenario keys written as text, such as `groups.Cod.responses[1].normal[2]`, and how to change them."""

import re
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from pypath_geo.engine.inputs import Kind
from pypath_geo.errors import InputError, InputWarning, suggestion
from pypath_geo.scenario.files.merging import merge
from pypath_geo.scenario.keys.names import Key, find_name, key_text, known_name
from pypath_geo.scenario.keys.values import ALL, plain
from pypath_geo.scenario.plan.resolution import Plan
from pypath_geo.scenario.scenario import Scenario, plan_of

# Keys of a group that only studies have. A scenario states them as an effect by a constant series.
MULTIPLIERS = ("search_rate", "other_mortality")
_OF_CONSUMERS = {"prey_vulnerability", "search_rate", "switching_power", "max_consumption", "predator_effect"}
_OF_CONSUMERS |= {"feeding_time_rate", "max_feeding_time", "feeding_time_mortality"}
_BY_NAME = ("groups", "fleets", "layers", "series", "mediation", "closures")
_MERGED_TABLES = {"prey_vulnerability", "price", "habitats"}
_PART = re.compile(r"""\s*(?:"([^"]+)"|'([^']+)'|([^."'\[\]]+))\s*((?:\[\d{1,6}\])*)(?:\.(?!$)|$)""")


class Keys:
    """The keys of one scenario."""

    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        self._scenario, self._plan = scenario, plan
        self._stated = merge(plan.sources)
        self._stated["closures"] = {entry["name"]: entry for entry in self._stated.get("closures", [])}

    def named(self, text: str) -> list[Key]:
        """The key, spelt as in the model. With "*", one for each group or fleet that it applies to."""
        table, *rest = _parts(text)
        table, names = plain(table), self._plan.names
        if table not in _BY_NAME:
            return [(table, *map(plain, rest))]
        if len(rest) < 2:
            raise InputError(f'"{text}" names no value. Write it like "groups.Cod.dispersal".')
        name, field, *inner = rest
        known = {"groups": names.groups, "fleets": names.fleets}.get(table)
        known = list(self._stated.get(table, {})) if known is None else known
        keys = [(table, one, plain(field), *inner) for one in known]
        if name != ALL:
            return [keys[known.index(known_name(str(name), known, table.removesuffix("s")))]]
        if not (keys := [key for key in keys if self._applies(key)]):
            raise InputError(f'"{text}" applies to none of the scenario\'s {table}.')
        return keys

    def current(self, key: Key) -> float | None:
        """The scenario's own number, if it has one. For several feeding links, their geometric mean."""
        names, model = self._plan.names, self._plan.model
        value = _found(self._stated, key)
        if key[0] == "groups":
            group = names.group(str(key[1]))
            if key[2] in MULTIPLIERS:
                value = _found(self._stated, ("series", _series_name(key), "values", 0)) or 1
            elif key[2] == "prey_vulnerability":
                prey = [names.group(str(key[3]))] if key[3:] else np.flatnonzero(model.web.diet[:, group])
                value = np.exp(np.log(model.vulnerability[prey, group]).mean()) if len(prey) else None
            elif len(key) == 3:
                value = getattr(model.groups[group], str(key[2]), None)
        elif value is None:
            value = _found(self._plan.settings.model_dump(exclude={"layers", "grid", "closures"}), key)
        return float(value) if isinstance(value, int | float) else None

    def changes(self, values: Iterable[tuple[Key, Any]]) -> dict[str, Any]:
        """The keys of a variant in which these keys have these values."""
        changes: dict[str, Any] = {}
        for key, value in sorted(values, key=lambda pair: len(pair[0])):
            if key[0] == "groups" and key[2] in MULTIPLIERS and len(key) == 3:
                self._multiply(changes, key, value)
            else:
                self._set(changes, key, value)
        if "closures" in changes:
            changes["closures"] = [{"name": name, **entry} for name, entry in changes["closures"].items()]
        return changes

    def check(self, values: Iterable[tuple[Key, Any]]) -> None:
        """Raise InputError if the scenario cannot take these values, or if they would change nothing."""
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                notes = plan_of(self._scenario.variant(**self.changes(values)), for_running=False).warnings
            for note in notes:
                if note.startswith("Scenario.variant") and "no effect" in note:
                    raise InputError(note)
        except InputError as error:
            raise InputError(str(error).replace("Scenario.variant: ", "")) from error

    def _applies(self, key: Key) -> bool:
        if any(isinstance(part, int) for part in key):
            return _found(self._stated, key) is not None
        if key[0] != "groups":
            return True
        names, web = self._plan.names, self._plan.model.web
        group = names.group(str(key[1]))
        if key[2] == "prey_vulnerability" and key[3:]:
            return bool(web.diet[names.group(str(key[3])), group])
        if key[2] in _OF_CONSUMERS:
            return bool(web.diet[:, group].any())
        return key[2] != "other_mortality" or web.kind[group] != Kind.DETRITUS

    def _multiply(self, changes: dict[str, Any], key: Key, value: Any) -> None:
        if self._plan.model.match_ewe and self._plan.model.space is not None:
            raise InputError(f"{key_text(key)} has no effect on a grid with match_ewe. Set that to false.")
        if not self._applies(key):
            raise InputError(f"{key_text(key)} has no effect, because the group has no such rate.")
        if not (isinstance(value, int | float) and value > 0):
            raise InputError(f"{key_text(key)} is a multiplier, and should be above 0, not {value!r}.")
        changes.setdefault("series", {})[_series_name(key)] = {"values": [value]}
        effects = changes.setdefault("effects", _copied(self._stated.get("effects", [])))
        if (effect := {"by": _series_name(key), "on": key[2], "group": key[1]}) not in effects:
            effects.append(effect)

    def _set(self, changes: dict[str, Any], key: Key, value: Any) -> None:
        # A variant replaces lists and year tables whole, so it has to repeat the rest of them.
        whole = 3 if key[0] in _BY_NAME and key[0] != "series" else 2
        place: Any = changes
        for depth, part in enumerate(key, 1):
            step = _step(place, part, key[:depth])
            if depth == len(key):
                place[step] = value
            elif isinstance(place, dict) and step not in place:
                repeat = depth == whole and part not in _MERGED_TABLES
                place[step] = _copied(_found(self._stated, key[:depth]) or {}) if repeat else {}
            if depth < len(key) and isinstance(place[step], float):
                rest = {"prey_vulnerability": ALL, "effort": self._plan.calendar.start}.get(str(part))
                place[step] = place[step] if rest is None else {rest: place[step]}
            place = place[step]


def _parts(text: str) -> list[str | int]:
    parts: list[str | int] = []
    at = 0
    while at < len(text) or not parts:
        if not (found := _PART.match(text, at)):
            raise InputError(f'"{text}" is not a key. Write it like "groups.Cod.responses[1].normal[2]".')
        parts.append(found[1] or found[2] or found[3].strip())
        parts += [int(position) - 1 for position in re.findall(r"\d+", found[4])]
        at = found.end()
    return parts


def _series_name(key: Key) -> str:
    return f"{key[1]} {key[2]}"


def _step(place: Any, part: str | int, key: Key) -> Any:
    """What to index `place` with."""
    if isinstance(part, int):
        if not (isinstance(place, list) and 0 <= part < len(place)):
            raise InputError(f"the scenario has no {key_text(key)}. State it there; positions count from 1.")
        return part
    if not isinstance(place, dict):
        hint = "Give a position first, such as [1]." if isinstance(place, list) else "It is a single value."
        raise InputError(f'{key_text(key[:-1])} has no part "{part}". {hint}')
    if part.isdecimal() and (key[-2:-1] == ("effort",) or (key[0] == "series" and len(key) == 3)):
        return int(part)
    if "responses" in key[:-1] and find_name(part, place) is None:
        raise InputError(f"the scenario has no {key_text(key)}. {suggestion(part, place)}")
    return find_name(part, map(str, place)) or part


def _found(keys: Any, key: Key) -> Any:
    try:
        for depth, part in enumerate(key, 1):
            keys = list(keys) if isinstance(keys, tuple) else keys
            keys = keys[_step(keys, part, key[:depth])]
    except (InputError, KeyError):
        return None
    return keys


def _copied(value: Any) -> Any:
    """Tables and lists are copied so that they can be changed. Objects are shared."""
    if isinstance(value, Mapping):
        return {key: _copied(item) for key, item in value.items()}
    return [_copied(item) for item in value] if isinstance(value, list | tuple) else value
