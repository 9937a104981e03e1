"""Writing a scenario as TOML. QGIS's Python has no library for that."""

from __future__ import annotations

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, Iterator, Mapping

_SECTIONS_BY_NAME = ("groups", "fleets")
EMPTY = ()  # an empty list that is written, to remove an inherited one


def to_toml(settings: Mapping[str, Any], folder: Path) -> str:
    """Keys that are None or empty are left out. Paths inside `folder` are written relative to it."""
    return "\n".join(_lines(_pruned(settings), folder)) + "\n"


def to_line(key: str, value: Any) -> str:
    return _pairs({key: value}, Path())[0]


def _pruned(value: Any) -> Any:
    if isinstance(value, Mapping):
        items = ((key, _pruned(item)) for key, item in value.items())
        return {key: item for key, item in items if item not in (None, {}, [])}
    return [_pruned(item) for item in value] if isinstance(value, list) else value


def _lines(settings: Mapping[str, Any], folder: Path) -> Iterator[str]:
    def section(heading: str, table: Mapping[str, Any]) -> list[str]:
        return ["", heading, *_pairs(table, folder)]

    plain = {key: value for key, value in settings.items() if not isinstance(value, (dict, list))}
    yield from _pairs(plain, folder)
    for key, value in settings.items():
        if key in _SECTIONS_BY_NAME and isinstance(value, dict):
            for name, table in value.items():
                yield from section(f"[{key}.{_key(name)}]", table)
        elif isinstance(value, list):
            for table in value:
                yield from section(f"[[{key}]]", table)
        elif isinstance(value, dict):
            yield from section(f"[{key}]", value)


def _pairs(table: Mapping[str, Any], folder: Path) -> list[str]:
    return [f"{_key(key)} = {_value(value, folder)}" for key, value in table.items()]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _scalar(key)


def _value(value: Any, folder: Path) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_pairs(value, folder)) + " }"
    if isinstance(value, (list, tuple)):
        return "[" + ", ".join(_value(item, folder) for item in value) + "]"
    if isinstance(value, Path):
        with suppress(ValueError):
            value = value.relative_to(folder)
        value = value.as_posix()
    return _scalar(value)


def _scalar(value: Any) -> str:
    """JSON's strings, numbers and booleans are TOML's too, but for one control character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
