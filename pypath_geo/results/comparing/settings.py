"""The settings of a run that can change its answer, in a form that is equal for equal runs."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import PurePosixPath
from typing import Any

from pypath_geo.formats.tables import TABLE_SUFFIXES
from pypath_geo.results.reader import ResultReader
from pypath_geo.scenario.files.provenance import SIDE_FILES, SOURCE_KEYS
from pypath_geo.scenario.keys.fleets import FleetSettings
from pypath_geo.scenario.keys.groups import GroupSettings
from pypath_geo.scenario.keys.layers import LayerSettings
from pypath_geo.scenario.keys.names import Key, key_text
from pypath_geo.scenario.keys.settings import Settings

NAMED_INPUTS = ("layers", "series", "mediation")
# These cannot change an answer, or are compared by what the result holds of them.
_LEFT_OUT = {
    *((table,) for table in ("name", "extends", "seed", "output", "closures")),
    *(("grid", key) for key in ("path", "layer", "crs")),
    ("indicators", "names"),
    ("model", "currency"),
    ("time", "years"),
    ("fishery", "discount_rate"),
}
_ENTRIES = {"groups": GroupSettings, "fleets": FleetSettings}


@dataclass(frozen=True)
class Input:
    """A file or an object, which is known by its content and not by where it lay."""

    name: str = field(compare=False)
    checksums: tuple[str, ...]


class RunSettings:
    def __init__(self, result: ResultReader) -> None:
        self._run = result.run
        self._checksums: dict[str, str] = json.loads(result.run.get("checksums", "{}"))
        self._keys: dict[str, Any] = json.loads(result.run.get("scenario", "{}"))
        # An EwE file's own settings are not recorded, so what a key left out stands for is then unknown.
        self.is_stored = bool({"ecosim", "ecospace"} & self._keys.get("model", {}).keys())
        self.covers = {closure["cover"] for closure in self._keys.get("closures", []) if closure.get("cover")}

    @cached_property
    def values(self) -> dict[Key, Any]:
        """By keys such as ("time", "start"), ("groups", "Cod", "dispersal") and ("layers", "depth")."""
        values = {
            key: value
            for key, value in _split(self._with_inputs(self._keys, ()))
            if key[:1] not in _LEFT_OUT and key not in _LEFT_OUT
        }
        if "mixing_length_km" in self._run:  # to the digits that its warning gives
            values["grid", "mixing_length_km"] = float(f"{float(self._run['mixing_length_km']):.3g}")
        if not self.is_stored:  # model.vulnerability is recorded again for every group
            everywhere = values.get(("model", "vulnerability"))
            values = {
                key: value
                for key, value in values.items()
                if key[-1] != "prey_vulnerability" or value != everywhere
            }
        return values

    def get(self, key: Key) -> Any:
        """The stated value, or else the default; None if there is none, or it is unknown."""
        if key in self.values or self.is_stored or key[0] in NAMED_INPUTS:
            return self.values.get(key)
        table = _ENTRIES[key[0]]() if key[0] in _ENTRIES else getattr(Settings(), str(key[0]), None)
        return table if len(key) == 1 else getattr(table, str(key[-1]), None)

    def uses(self, name: str) -> bool:
        """Whether a setting other than a closure may refer to this layer, series or column of the grid."""
        if re.search(rf"(?<!\w){re.escape(repr(name.strip().casefold())[1:-1])}(?!\w)", self._text):
            return True
        has_defaults = self.is_stored or any(key[-1] == "life_history" for key in self.values)
        return has_defaults and name not in self.covers

    @cached_property
    def _text(self) -> str:
        return repr([value for value in self.values.values() if not isinstance(value, Input)]).casefold()

    def _with_inputs(self, value: Any, at: Key) -> Any:
        if isinstance(value, dict):
            defaults = LayerSettings().__dict__ if len(at) == 2 and at[0] == "layers" else {}
            stated = {key: part for key, part in value.items() if defaults.get(key, ...) != part}
            return {key: self._with_inputs(part, (*at, key)) for key, part in stated.items()}
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return [self._with_inputs(part, (*at, position)) for position, part in enumerate(value)]
        if isinstance(value, str) and at[-1] in SOURCE_KEYS and at[0] != "stanzas":
            return self._input(value, at)
        return value

    def _input(self, text: str, at: Key) -> Input:
        if key_text(at) in self._checksums:
            return Input("", (self._checksums[key_text(at)],))
        path, sums = PurePosixPath(text), []
        folder = path.parent if at == ("model", "path") and path.suffix.lower() in TABLE_SUFFIXES else path
        for name, checksum in self._checksums.items():
            file = PurePosixPath(name.casefold())
            is_beside = PurePosixPath(name).parent == path.parent
            if PurePosixPath(name).parent == folder or (is_beside and _in_series(file.name, path.name)):
                sums.append(f"{file.name} {checksum}")  # the name says which table or date it is
            elif name == text or (
                is_beside and file.stem == path.stem.casefold() and file.suffix in SIDE_FILES
            ):
                sums.append(checksum)
        return Input(path.name, tuple(sorted(sums)) or (text,))


def _in_series(name: str, pattern: str) -> bool:
    return "*" in pattern and fnmatchcase(name, pattern.casefold().replace("[", "[[]"))


def _split(keys: dict[str, Any]) -> Iterator[tuple[Key, Any]]:
    for table, entries in keys.items():
        if not isinstance(entries, dict):
            yield (table,), entries
        elif table in _ENTRIES:
            yield from (((table, name, key), own[key]) for name, own in entries.items() for key in own)
        else:
            yield from (((table, key), value) for key, value in entries.items())
