"""pydantic's validation errors, in the user's terms."""

import re
from typing import Any, get_args

import numpy as np
import pandas as pd
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from pypath_geo.errors import suggestion
from pypath_geo.scenario.keys.names import Key, key_text
from pypath_geo.scenario.keys.settings import Settings


def explained(error: ValidationError, schema: type[BaseModel]) -> dict[Key, str]:
    """A message for the first error of each key."""
    messages: dict[Key, str] = {}
    for detail in error.errors():
        messages.setdefault(_key(detail), _explain(detail, schema))
    return messages


def _key(detail: ErrorDetails) -> Key:
    """Where an error is, without the labels that pydantic gives to the members of a union."""
    label = re.compile(r"<\w+>|\[key\]|str|int|(function|list|constrained).*[\[-].*")
    unknown = detail["loc"][-1:] if detail["type"] == "extra_forbidden" else ()
    return tuple(part for part in detail["loc"] if part in unknown or not label.fullmatch(str(part)))


def _explain(detail: ErrorDetails, schema: type[BaseModel]) -> str:
    key, kind, given = _key(detail), detail["type"], detail["input"]
    if kind == "extra_forbidden":
        return f"{key_text(key)} is not a known key. {_key_hint(key, schema)}"
    if kind == "missing" and isinstance(key[-1], int):
        return f"{key_text(key[:-1])} has too few numbers."
    if kind == "missing":
        return f"{key_text(key)} is missing. Add it."
    if kind == "invalid_key":
        return f"{key_text(key[:-1])} should have words as its keys, not numbers."
    if "[key]" in detail["loc"] and ("effort" in key or "forcing" in key):
        return f"{key_text(key[:-1])} should have years as its keys, not {given!r}."
    need = re.sub(
        r"^(Value error,|Input|Value|List|Tuple) |, unable to .*|, got a .*| after valid.*", "", detail["msg"]
    )
    need = re.sub(r"valid (dictionary.*|tuple)", lambda m: "list" if m[1] == "tuple" else "table", need)
    need = need.replace("valid string", "text in quotes").replace("valid integer", "whole number")
    need = need.replace("a valid boolean", "true or false").replace("a text", "text").replace("valid ", "")
    return f"{key_text(key) or 'The scenario'} {need}{_instead(given, kind)}."


def _instead(given: Any, kind: str) -> str:
    """What was given, with the way out for a script's own objects."""
    if isinstance(given, str | int | float | list):
        return f", not {given!r:.60}"
    if not isinstance(given, pd.Series | pd.DataFrame | np.ndarray) or not kind.endswith("_type"):
        return ""
    found = ", not an array" if isinstance(given, np.ndarray) else f", not a {type(given).__name__}"
    if kind == "string_type":
        return f"{found}. Give it a name under `layers`, and use that name here"
    return f"{found}. For a table by year or by name, give a dict, as .to_dict() makes"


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
        if name in {"layers", "series", "mediation", "groups", "fleets", "sources"}:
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
