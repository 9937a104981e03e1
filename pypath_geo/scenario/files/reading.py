"""From scenario files and keywords to checked keys."""

import re
import tomllib
from collections.abc import Mapping
from copy import copy, deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, ValidationError

from pypath_geo.errors import InputError, suggestion
from pypath_geo.foodweb.web import FoodWeb
from pypath_geo.grid.grid import Grid
from pypath_geo.scenario.files.recorded import Record, with_paths
from pypath_geo.scenario.keys.messages import explained
from pypath_geo.scenario.keys.names import Key
from pypath_geo.scenario.keys.settings import Settings
from pypath_geo.scenario.keys.values import plain
from pypath_geo.text import read_text, require_access

MOST_FILE_BYTES = 50_000_000
MOST_PARENTS = 100
_DATA_SUFFIXES = {".gpkg", ".shp", ".ewemdb", ".eweaccdb", ".ewesqlite", ".eiixml", ".csv", ".xlsx"}


@dataclass(frozen=True)
class Stated:
    """The valid keys of one file, call or stored scenario, with absolute paths, and the rest's problems."""

    origin: str
    keys: dict[str, Any]
    problems: tuple[str, ...] = ()
    folder: Path | None = None
    stored: bool = False


def read_file(path: Path, children: tuple[Path, ...] = ()) -> list[Stated]:
    """A scenario file, after the files that it extends; or the scenario that a result records."""
    require_access(path)
    if not path.is_file():
        wanted = f"{children[-1]}: extends: " if children else ""
        nearby = [file.name for file in path.parent.glob("*.toml")]
        hint = suggestion(path.name, nearby) if nearby else "Name a .toml file."
        raise InputError(f"{wanted}There is no scenario file {path}. {hint}")
    if any(path.samefile(child) for child in children) or len(children) > MOST_PARENTS:
        raise InputError(f"{children[-1]}: extends: this leads back to {path.name}. Remove one `extends`.")
    if path.suffix.lower() == ".gpkg":
        record = Record(path)
        stated = read_record(record, path)
        record.warn_of_changes()
        return [stated]
    stated = check_keys(parse_toml(path), str(path), path.absolute().parent)
    return with_parents(stated, (*children, path))


def read_record(record: Record, result: Path) -> Stated:
    stated = check_keys(record.keys, str(result), record.folders[0])
    return replace(stated, keys=with_paths(stated.keys, record.find), folder=result.absolute().parent)


def read_keywords(keys: Mapping[str, Any], origin: str) -> Stated:
    """A script's keys. Its objects are copied, since a loop may go on to edit them in place."""
    stated = check_keys(keys, origin)
    return replace(stated, keys=_copied(stated.keys, {}))


def _copied(value: Any, copies: dict[int, Any]) -> Any:
    """An object that is given twice is copied once, so that it is also read once."""
    if isinstance(value, dict):
        return {key: _copied(item, copies) for key, item in value.items()}
    if isinstance(value, list):
        return [_copied(item, copies) if isinstance(item, dict) else item for item in value]
    if id(value) not in copies:
        if isinstance(value, Grid):
            copies[id(value)] = grid = copy(value)
            grid.cells, grid.borders = value.cells.copy(), value.borders.copy()
        elif isinstance(value, FoodWeb | pd.DataFrame | pd.Series | np.ndarray):
            copies[id(value)] = deepcopy(value)
    return copies.get(id(value), value)


def with_parents(stated: Stated, children: tuple[Path, ...] = ()) -> list[Stated]:
    parent = stated.keys.pop("extends", None)
    if parent is not None and not isinstance(parent, Path):
        raise InputError(f"{stated.origin}: extends should be the path of a scenario file on this computer.")
    return [stated] if parent is None else [*read_file(parent, children), stated]


def parse_toml(path: Path) -> dict[str, Any]:
    if path.stat().st_size > MOST_FILE_BYTES or path.suffix.lower() in _DATA_SUFFIXES:
        raise InputError(f'{path} is not a scenario. Write a .toml file that names it, as path = "...".')
    text = read_text(path)
    text = _STRING_OR_ODD_SPACE.sub(lambda found: found[1] or " ", _QUOTED_VALUE.sub(_forward_slashes, text))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip()[:200] if number else ""
        raise InputError(
            f"{path} is not valid TOML: {error}. {f'The line is: {line}' if line else ''}\n"
            'Write key = value, each key once; text, and names with spaces or accents, in straight "quotes"; '
            "numbers with a decimal point; true and false in lower case."
        ) from error


# Text pasted from a web page or a document brings spaces that look like ordinary ones.
_STRING_OR_ODD_SPACE = re.compile(r"""("(?:\\.|[^"\\\n])*+"|'[^'\n]*')|[\xa0\u202f\u200b\u3000]""")
_QUOTED_VALUE = re.compile(r'\b(\w+)["\']?\s*=\s*"([^"\n]*\\[^"\n]*)"(?=[ \t]*(?:[,}#]|$))', re.MULTILINE)


def _forward_slashes(found: re.Match[str]) -> str:
    r"""A Windows path pasted between double quotes would be invalid, or "gis\temp.tif" would gain a tab."""
    key, value = found.groups()
    is_path = plain(key) in {
        "path",
        "extends",
        "ports",
        "open_boundary",
        "external_folder",
        "model",
        "drivers",
    }
    unescaped = "\\" in re.sub(r"\\\\|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8}", "", value)
    if unescaped and (is_path or re.search(r"\.[A-Za-z]\w{1,7}$", value)):
        return found[0].replace("\\", "/")
    return found[0]


def check_keys(keys: Mapping[str, Any], origin: str, folder: Path | None = None) -> Stated:
    """Validate keys. An invalid one is noted and left out, so that the rest can still be checked."""
    problems: list[str] = []
    while True:
        try:
            settings = Settings.model_validate(keys, context={"folder": folder or Path.cwd()})
        except ValidationError as error:
            messages = explained(error, Settings)
            problems = problems or [f"{origin}: {text}" for text in messages.values()]
            keys = _without(keys, list(messages))
        else:
            return Stated(origin, stated_keys(settings), tuple(problems), folder)


def stated_keys(value: Any) -> Any:
    """Tables as plain dicts, without the keys left at their defaults. Objects stay as they are."""
    if isinstance(value, BaseModel):
        return {key: stated_keys(item) for key, item in value if key in value.model_fields_set}
    if isinstance(value, dict):
        return {key: stated_keys(item) for key, item in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], BaseModel):
        return [stated_keys(item) for item in value]
    return value


def _without(value: Any, keys: list[Key]) -> Any:
    """A copy that lacks these keys, or the nearest enclosing keys that it has. It is always smaller."""
    if not all(_leads_into(value, key) for key in keys):
        return {}
    items = dict(value if isinstance(value, Mapping) else enumerate(value))
    for name, item in list(items.items()):
        inner = [key[1:] for key in keys if plain(key[0]) == plain(name)]
        if inner and all(_leads_into(item, key) for key in inner):
            items[name] = _without(item, inner)
        elif inner:
            del items[name]
    return items if isinstance(value, Mapping) else list(items.values())


def _leads_into(value: Any, key: Key) -> bool:
    names = value if isinstance(value, Mapping) else range(len(value)) if isinstance(value, list) else ()
    return bool(key) and plain(key[0]) in map(plain, names)
