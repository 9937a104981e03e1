"""Scenario keys as TOML that reads as if written by hand."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit

from pypath_geo.outputs import whole_file
from pypath_geo.scenario.files.reading import read_record
from pypath_geo.scenario.files.recorded import Record, with_paths
from pypath_geo.scenario.keys.settings import Settings
from pypath_geo.scenario.keys.values import written

# Each entry of these gets a heading of its own; those of other tables take one line.
_HEADED_ENTRIES = {"groups", "fleets", "mediation"}
_LINE = 100


def to_toml(settings: Mapping[str, Any], folder: Path | None = None) -> str:
    """Paths are written relative to `folder`. An object is written as its type, such as "<Grid>"."""
    order = list(Settings.model_fields)
    keys = sorted(settings, key=lambda key: order.index(key) if key in order else len(order))
    blocks = [_block("", {key: settings[key] for key in keys if not _is_table(settings[key])}, folder)]
    for key in keys:
        value = settings[key]
        if key in _HEADED_ENTRIES:
            blocks += [_block(f"[{key}.{_key(name)}]", entry, folder) for name, entry in value.items()]
        elif isinstance(value, Mapping):
            blocks.append(_block(f"[{key}]", value, folder))
        elif _is_table(value):
            blocks += [_block(f"[[{key}]]", entry, folder) for entry in value]
    return "\n".join(block for block in blocks if block)


def save_scenario(result: Path, file: Path, overwrite: bool) -> None:
    """Write a result's scenario as one file that extends no other, with its mixing length stated.

    Only paths inside the file's folder are relative, so that this folder can be moved.
    """
    record, folder = Record(result), file.absolute().parent.resolve()

    def spelled(path: Path) -> str:
        path = path.parent.resolve() / path.name
        return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()

    keys = with_paths(read_record(record, result).keys, spelled)
    if "mixing_length_km" in record.run:
        keys.setdefault("grid", {})["mixing_length_km"] = float(record.run["mixing_length_km"])
    with whole_file(file, overwrite) as draft:
        draft.write_text(to_toml(keys), encoding="utf-8")


def _is_table(value: Any) -> bool:
    return isinstance(value, Mapping) or (isinstance(value, list) and any(map(_is_table, value)))


def _block(heading: str, table: Mapping[str, Any], folder: Path | None) -> str:
    lines = []
    for key, value in table.items():
        if value is not None:
            text = _value(value, folder)
            if _is_table(value) and isinstance(value, list) and len(text) > _LINE:
                text = "[\n" + "".join(f"    {_value(item, folder)},\n" for item in value) + "]"
            lines.append(f"{_key(key)} = {text}\n")
    return "".join([heading + "\n"] * bool(heading and lines) + lines)


def _key(key: object) -> str:
    return tomlkit.key(str(key)).as_string()


def _value(value: Any, folder: Path | None) -> str:
    if isinstance(value, Mapping):
        pairs = [f"{_key(key)} = {_value(item, folder)}" for key, item in value.items() if item is not None]
        return f"{{ {', '.join(pairs)} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(_value(item, folder) for item in value)}]"
    value = written(value, folder)
    return repr(value).removesuffix(".0") if isinstance(value, float) else tomlkit.item(value).as_string()
