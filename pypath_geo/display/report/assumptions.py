"""The settings of a run, as the report lists them."""

import json
from collections.abc import Iterator
from typing import Any

from pypath_geo.results.result import Result


def settings(result: Result) -> dict[str, str]:
    """The resolved scenario, as dotted keys."""
    return dict(_flattened(json.loads(result.run.get("scenario", "{}")), ""))


def _flattened(value: Any, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = dict(enumerate(value, 1))
    if isinstance(value, dict):
        for name, part in value.items():
            yield from _flattened(part, f"{key}.{name}" if key else str(name))
    else:
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        yield key, text if len(text) < 200 else f"{text[:200]}…"
