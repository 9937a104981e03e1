"""The closures and settings of the runs, in words."""

import calendar
import json
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from pypath_geo.display.page.wording import joined
from pypath_geo.results.result import Result


def closure_rules(result: Result) -> dict[str, str]:
    """What each closure forbids, in words."""
    rules = {}
    for row in [] if result.closures is None else result.closures.itertuples():
        fleets, months = json.loads(row.fleets), json.loads(row.months)
        everyone = set(fleets) >= set(json.loads(result.run["fleets"]))
        season = "all year" if len(months) == 12 else "in " + joined([calendar.month_name[m] for m in months])
        years = [
            f", {word} {year:.0f}"
            for word, year in (("from", row.first_year), ("until the end of", row.last_year))
            if pd.notna(year)
        ]
        rules[row.name] = f"closed to {'all fleets' if everyone else joined(fleets)} {season}{''.join(years)}"
    return rules


def common_closures(results: Sequence[Result]) -> dict[str, str]:
    """The rules of the closures that several results all have alike, and that so explain no difference."""
    if len(results) < 2:
        return {}
    first, *others = map(_rules_and_outlines, results)
    return {name: own[0] for name, own in first.items() if all(own == other.get(name) for other in others)}


def _rules_and_outlines(result: Result) -> dict[str, tuple[str, Any]]:
    rules = closure_rules(result)
    rows = [] if result.closures is None else result.closures.itertuples()
    return {row.name: (rules[row.name], row.geometry) for row in rows}


def settings(result: Result) -> dict[str, str]:
    """The resolved scenario, as dotted keys."""
    return dict(_flattened(json.loads(result.run.get("scenario", "{}")), ""))


def differences(results: Sequence[Result]) -> dict[str, list[str]]:
    """Each setting in which the results differ, other than their names and closures."""
    tables = [settings(result) for result in results]
    keys = dict.fromkeys(key for table in tables for key in table)
    rows = {key: [table.get(key, "") for table in tables] for key in keys}
    return {
        key: row
        for key, row in rows.items()
        if len(set(row)) > 1 and key.split(".")[0] not in ("name", "closures")
    }


def _flattened(value: Any, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = dict(enumerate(value, 1))
    if isinstance(value, dict):
        for name, part in value.items():
            yield from _flattened(part, f"{key}.{name}" if key else str(name))
    else:
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        yield key, text if len(text) < 200 else f"{text[:200]}…"
