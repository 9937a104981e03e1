"""Rewrite the key tables of scenario.md from the schema: python docs/make_scenario_reference.py"""

import json
from pathlib import Path
from typing import Any, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from pypath_geo.scenario.keys.messages import tables_in
from pypath_geo.scenario.keys.settings import Settings
from pypath_geo.scenario.keys.values import Column

PAGE = Path(__file__).with_name("scenario.md")
MARK = "<!-- The rest is generated from pypath_geo/scenario/keys/ by docs/make_scenario_reference.py. -->"


def page() -> str:
    """The page's own text, then the current tables."""
    written = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    parts = [*sections("Top level", Settings), *sections("Numbers from a file", Column)]
    return "\n\n".join([written + MARK, "## Keys", *parts]) + "\n"


def sections(title: str, table: type[BaseModel]) -> list[str]:
    rows, inner = [], []
    for key, field in table.model_fields.items():
        if field.description:
            rows.append(f"| `{key}` | {default(field)} | {one_line(field.description)} |")
        for other in tables_in(field.annotation):
            if other is not Column:
                inner += sections(heading(key, field.annotation) if table is Settings else f"`{key}`", other)
    text = "\n".join(["| key | default | meaning |", "|---|---|---|", *rows])
    return [f"### {title}", one_line(table.__doc__ or ""), text, *inner]


def heading(key: str, annotation: Any) -> str:
    origin = get_origin(annotation)
    return {dict: f"`[{key}.NAME]`", list: f"`[[{key}]]`"}.get(origin, f"`[{key}]`")


def default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    return "" if field.default in (None, {}, []) else f"`{json.dumps(field.default).removesuffix('.0')}`"


def one_line(text: str) -> str:
    return " ".join(text.split())


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
