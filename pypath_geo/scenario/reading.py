"""From scenario files and keywords to checked keys."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from pypath_geo.errors import InputError, suggestion
from pypath_geo.scenario.schema import Settings
from pypath_geo.scenario.values import plain
from pypath_geo.text import read_text

MOST_FILE_BYTES = 50_000_000
MOST_PARENTS = 100

Key = tuple[str | int, ...]


@dataclass(frozen=True)
class Stated:
    """The valid keys of one file, call or stored scenario, with absolute paths, and the rest's faults."""

    origin: str
    keys: dict[str, Any]
    problems: tuple[str, ...] = ()
    folder: Path | None = None
    stored: bool = False


def read_file(path: Path, children: tuple[Path, ...] = ()) -> list[Stated]:
    """A scenario file, after the files that it extends."""
    if not path.is_file():
        wanted = f"{children[-1]}: extends: " if children else ""
        nearby = [file.name for file in path.parent.glob("*.toml")]
        hint = suggestion(path.name, nearby) if nearby else "Name a .toml file."
        raise InputError(f"{wanted}There is no scenario file {path}. {hint}")
    if any(path.samefile(child) for child in children) or len(children) > MOST_PARENTS:
        raise InputError(f"{children[-1]}: extends: this leads back to {path.name}. Remove one `extends`.")
    stated = check_keys(parse_toml(path), str(path), path.absolute().parent)
    return with_parents(stated, (*children, path))


def with_parents(stated: Stated, children: tuple[Path, ...] = ()) -> list[Stated]:
    parent = stated.keys.pop("extends", None)
    if parent is not None and not isinstance(parent, Path):
        raise InputError(f"{stated.origin}: extends should be the path of a scenario file on this computer.")
    return [stated] if parent is None else [*read_file(parent, children), stated]


def parse_toml(path: Path) -> dict[str, Any]:
    if path.stat().st_size > MOST_FILE_BYTES or path.suffix.lower() in {
        ".gpkg",
        ".ewemdb",
        ".eiixml",
        ".csv",
    }:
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
    is_path = plain(key) in {"path", "extends", "ports", "open_boundary", "model", "drivers"}
    unescaped = "\\" in re.sub(r"\\\\|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8}", "", value)
    if unescaped and (is_path or re.search(r"\.[A-Za-z]\w{1,7}$", value)):
        return found[0].replace("\\", "/")
    return found[0]


def check_keys(keys: Mapping[str, Any], origin: str, folder: Path | None = None) -> Stated:
    """Validate keys. A faulty one is noted and left out, so that the rest can still be checked."""
    problems: list[str] = []
    while True:
        try:
            settings = Settings.model_validate(keys, context={"folder": folder or Path.cwd()})
        except ValidationError as error:
            faults = explained(error, Settings)
            problems = problems or [f"{origin}: {text}" for text in faults.values()]
            keys = _without(keys, list(faults))
        else:
            return Stated(origin, stated_keys(settings), tuple(problems), folder)


def explained(error: ValidationError, schema: type[BaseModel]) -> dict[Key, str]:
    """The first fault of each key, in the user's terms."""
    faults: dict[Key, str] = {}
    for fault in error.errors():
        faults.setdefault(_key(fault), _explain(fault, schema))
    return faults


def stated_keys(value: Any) -> Any:
    """Tables as plain dicts, without the keys left at their defaults. Objects stay as they are."""
    if isinstance(value, BaseModel):
        return {key: stated_keys(item) for key, item in value if key in value.model_fields_set}
    if isinstance(value, dict):
        return {key: stated_keys(item) for key, item in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], BaseModel):
        return [stated_keys(item) for item in value]
    return value


def key_text(key: Key) -> str:
    """A key as it is written in a file. Positions in lists count from 1."""
    parts = [
        f"[{part + 1}]"
        if isinstance(part, int)
        else f".{part}"
        if f"_{part}".isidentifier()
        else f'."{part}"'
        for part in key
    ]
    return "".join(parts).removeprefix(".")


def _key(fault: ErrorDetails) -> Key:
    """Where a fault is, without the labels that pydantic gives to the members of a union."""
    label = re.compile(r"<\w+>|\[key\]|str|int|(function|list|constrained).*[\[-].*")
    unknown = fault["loc"][-1:] if fault["type"] == "extra_forbidden" else ()
    return tuple(part for part in fault["loc"] if part in unknown or not label.fullmatch(str(part)))


def _explain(fault: ErrorDetails, schema: type[BaseModel]) -> str:
    key, kind, given = _key(fault), fault["type"], fault["input"]
    if kind == "extra_forbidden":
        return f"{key_text(key)} is not a known key. {_key_hint(key, schema)}"
    if kind == "missing" and isinstance(key[-1], int):
        return f"{key_text(key[:-1])} has too few numbers."
    if kind == "missing":
        return f"{key_text(key)} is missing. Add it."
    if "[key]" in fault["loc"] and ("effort" in key or "forcing" in key):
        return f"{key_text(key[:-1])} should have years as its keys, not {given!r}."
    need = re.sub(
        r"^(Value error,|Input|Value|List|Tuple) |, unable to .*|, got a .*| after valid.*", "", fault["msg"]
    )
    need = re.sub(r"valid (dictionary.*|tuple)", lambda m: "list" if m[1] == "tuple" else "table", need)
    need = need.replace("valid string", "text in quotes").replace("valid integer", "whole number")
    need = need.replace("a valid boolean", "true or false").replace("a text", "text").replace("valid ", "")
    shown = f", not {given!r:.60}" if isinstance(given, str | int | float | list) else ""
    return f"{key_text(key) or 'The scenario'} {need}{shown}."


def tables_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        return [annotation]
    return [table for part in get_args(annotation) for table in tables_in(part)]


def _key_hint(key: Key, schema: type[BaseModel]) -> str:
    """The nearest key of the same table, or the table that this key belongs in."""
    table = schema
    parts = [part for part in key[:-1] if isinstance(part, str)]
    while parts:
        name = parts.pop(0)
        table = tables_in(table.model_fields[name].annotation)[0]
        if name in {"layers", "series", "mediation", "groups", "fleets"}:
            parts = parts[1:]
    if key[-1] in schema.model_fields and key[-1] not in {"groups", "fleets"}:
        return "It belongs at the top of the file, before any [table]."
    for name, field in table.model_fields.items() if table is not Settings else ():
        if isinstance(field.default, BaseModel) and key[-1] in type(field.default).model_fields:
            return f"It belongs under [{key_text((*key[:-1], name))}]."
    homes = [
        f"[{name}]"
        for name, field in schema.model_fields.items()
        if any(key[-1] in other.model_fields for other in tables_in(field.annotation))
    ]
    return f"It belongs under {homes[0]}." if len(homes) == 1 else suggestion(key[-1], table.model_fields)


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
