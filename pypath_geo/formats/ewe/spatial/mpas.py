"""A stored scenario's MPAs as closures, with the schedule of EwE's MPA dynamics tool."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote_plus

import pandas as pd
from defusedxml.ElementTree import fromstring

from pypath_geo.errors import InputError, listing, suggestion, warn
from pypath_geo.formats.ewe.database import Row
from pypath_geo.formats.ewe.ecopath import distinct
from pypath_geo.formats.ewe.keys import KeyBuilder, StoredScenario
from pypath_geo.formats.ewe.spatial.maps import unpacked
from pypath_geo.formats.labels import matches, plain
from pypath_geo.formats.tables import table_from_text, where
from pypath_geo.text import read_text

_LONGEST_SCHEDULE = 2**24  # bytes
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_CLOSED = dict.fromkeys("1yv+t", True) | dict.fromkeys("0nx-f", False)
_DATES = (
    r"(?P<year>\d{4})[-/](?P<month>0?[1-9]|1[0-2])(?:[-/]0?1)?",
    r"(?P<month>0?[1-9]|1[0-2])[-/](?P<year>\d{4})",
)

Rules = dict[int | str, bool]  # whether each month (from 1) is closed, and whether each fleet is barred


class Mpa(NamedTuple):
    row: Row
    rules: Rules
    edits: list[tuple[int, Rules]]  # each with the month of the run from which it holds


def read_mpas(builder: KeyBuilder, stored: StoredScenario) -> dict[str, Mpa]:
    rows, mpas = stored.rows("MPA"), {}
    for name, row in zip(distinct((row.text("MPAName") for row in rows), "MPA"), rows, strict=True):
        exempt = {link.integer("FleetID") for link in stored.rows("MPAFishery", MPAID=row.integer("MPAID"))}
        free = [fleet for fleet, link in stored.fleet_rows.items() if link.integer("FleetID") in exempt]
        rules: Rules = {month: row.text("MPAmonth")[month - 1 : month] != "1" for month in range(1, 13)}
        mpas[name] = Mpa(row, rules | {fleet: fleet not in free for fleet in builder.fleets.values()}, [])
    if schedule := _chosen_schedule(builder, stored):
        _add_edits(builder, mpas, *schedule)
    return mpas


def closures_of(builder: KeyBuilder, name: str, mpa: Mpa) -> list[dict[str, Any]]:
    """The keys of one closure for each run of years with the same rules, without its area."""
    years = list(_years(mpa, list(builder.fleets.values())))
    closures = []
    for months_by_fleets, same in groupby(range(len(years)), years.__getitem__):
        span = list(same)
        first, last = builder.start + span[0], builder.start + span[-1]
        for fleets, months in months_by_fleets.items():
            closure: dict[str, Any] = {"fleets": list(fleets)} if len(fleets) < len(builder.fleets) else {}
            closure |= {"months": months} if len(months) < 12 else {}
            closure |= {"first_year": first} if span[0] > 0 else {}
            closure |= {"last_year": last} if span[-1] < len(years) - 1 else {}
            closures.append(closure)
    if len(closures) == 1:
        return [{"name": name} | closures[0]]
    names = distinct((f"{name} from {one.get('first_year', builder.start)}" for one in closures), name)
    return [{"name": title} | closure for title, closure in zip(names, closures, strict=True)]


def _years(mpa: Mpa, fleets: list[str]) -> Iterator[dict[tuple[str, ...], list[int]]]:
    """For each year until the rules have settled, the months in which each set of fleets is kept out."""
    rules, edits = dict(mpa.rules), defaultdict(list)
    for month, edit in mpa.edits:
        edits[month].append(edit)
    for year in range(max(edits, default=0) // 12 + 2):
        closed = defaultdict(list)
        for month in range(1, 13):
            for edit in edits.get(12 * year + month - 1, []):
                rules |= edit
            if rules[month] and (barred := tuple(fleet for fleet in fleets if rules[fleet])):
                closed[barred].append(month)
        yield closed


def _chosen_schedule(builder: KeyBuilder, stored: StoredScenario) -> tuple[str, str] | None:
    """Its text, and what to call it. The model does not record whether its own is switched on."""
    wanted = builder.study.mpa_schedule
    if isinstance(wanted, Path):
        return read_text(wanted), str(wanted)
    key = f"mpadynamics_{stored.row.integer('ScenarioID')}"
    rows = [row for row in builder.db.rows("Auxillary") if row.text("ValueID").lower() == key]
    text = "" if wanted is False or not rows else _stored_text(rows[0])
    if wanted and not text.strip():
        raise InputError(
            f"{builder.db.path} stores no MPA schedule for this scenario. Set mpa_schedule to its CSV file."
        )
    if wanted is None and text.strip():
        builder.skip("settings", "the MPA schedule (model.mpa_schedule = true applies it)")
    return (text, f"The MPA schedule in {builder.db.path.name}") if wanted else None


def _stored_text(row: Row) -> str:
    settings = row.text("Settings")
    settings = settings if settings.startswith("<") else unquote_plus(settings)
    fragment = re.sub(r"^<\?xml[^>]*>", "", settings)
    try:
        items = fromstring(f"<settings>{fragment}</settings>").iter("item")
    except (ValueError, SyntaxError):
        raise row.error("Settings", "is damaged") from None
    text = next((item.get("value", "") for item in items if item.get("key", "").lower() == "csv"), "")
    return "\n".join(unpacked(row, "Settings", text, _LONGEST_SCHEDULE).splitlines())


def _add_edits(builder: KeyBuilder, mpas: dict[str, Mpa], text: str, source: str) -> None:
    table = _until_blank_line(text, source)
    step, day, mpa = matches(["Timestep", "Date", "MPA"], list(table.columns))
    if mpa is None or not (step or day) or table.columns.has_duplicates:
        raise InputError(f'{source} needs the columns "MPA" and "Date" or "Timestep", and no heading twice.')
    fleets = list(builder.fleets.values())
    columns = {heading: _rule(heading, fleets) for heading in table if heading not in (step, day, mpa)}
    if unread := [heading for heading, rule in columns.items() if rule is None]:
        warn(
            f'{source}: these columns are not applied: {listing(unread)}. Head a month "m1" or "Jan", and a '
            'fleet "fleet1" or "fleet" and its name.'
        )
    early, unclear = [], []
    for row, cells in table.iterrows():
        month = _month(where(table, row), cells.get(step, ""), cells.get(day, ""), builder.start)
        said = {rule: cells[heading] for heading, rule in columns.items() if rule and cells[heading]}
        unclear += [word for word in said.values() if word[0].lower() not in _CLOSED]
        edit = {rule: _CLOSED[word[0].lower()] for rule, word in said.items() if word[0].lower() in _CLOSED}
        target = _named(where(table, row), cells[mpa], mpas)
        if month < 0:
            early.append(row)
        else:
            # EwE works out the closed cells before it applies the month's edits.
            target.edits.append((month + builder.study.match_ewe, edit))
    if unclear:
        warn(f"{source}: these values change nothing: {listing(dict.fromkeys(unclear))}. Write 1 or 0.")
    if table[list(columns)].map(plain).isin(["na", "nan"]).any(axis=None):
        warn(f'{source}: as in EwE, NA reads as "no", which opens the MPA. Leave a cell blank for no change.')
    if early:
        warn(f"{source}: as in EwE, rows dated before {builder.start} are dropped: {listing(early)}.")
    in_first_year = any(month < 12 for one in mpas.values() for month, _ in one.edits)
    if in_first_year and builder.table("time").get("spin_up_years"):
        warn(f"{source} changes an MPA in the first year, which the spin-up repeats. EwE's spin-up does not.")


def _until_blank_line(text: str, source: str) -> pd.DataFrame:
    table = table_from_text(text, source)
    if table.empty:
        raise InputError(f"{source} has no rows. Add one for each change to an MPA.")
    blanks = [number for number, line in enumerate(text.split("\n"), 1) if not line.strip()]
    if ends := [number for number in blanks if table.index[0] < number < table.index[-1]]:
        warn(f"{source}: as in EwE, nothing is read after the empty line {ends[0]}. Remove it to go on.")
        return table[table.index < ends[0]]
    return table


def _rule(heading: str, fleets: list[str]) -> int | str | None:
    """The month or the fleet that a column is about."""
    word = plain(heading)
    if found := re.fullmatch(r"m?(0?[1-9]|1[0-2])", word):
        return int(found[1])
    if (found := re.fullmatch(r"f(?:leet)?([0-9]{1,4})", word)) and 1 <= int(found[1]) <= len(fleets):
        return fleets[int(found[1]) - 1]
    if word.startswith("fleet"):
        return matches([heading[5:].strip()], fleets)[0]
    return _MONTHS.index(word[:3]) + 1 if word[:3] in _MONTHS and not matches([heading], fleets)[0] else None


def _month(place: str, step: str, day: str, start: int) -> int:
    """The month of the run, from 0."""
    if found := re.fullmatch(r"([0-9]{1,5})([.,]0*)?", step):
        return int(found[1]) - 1
    for found in (re.fullmatch(pattern, day, re.ASCII) for pattern in _DATES):
        if found and not step:
            return 12 * (int(found["year"]) - start) + int(found["month"]) - 1
    raise InputError(f'{place}: "{step or day}" is no date or time step. Write a month as 1995-07.')


def _named(place: str, cell: str, mpas: dict[str, Mpa]) -> Mpa:
    number = re.fullmatch(r"([0-9]{1,4})([.,]0*)?", cell)
    if number and 1 <= int(number[1]) <= len(mpas):
        return list(mpas.values())[int(number[1]) - 1]
    if (name := matches([cell], list(mpas))[0]) is None:
        raise InputError(f'{place}: the scenario has no MPA "{cell}". {suggestion(cell, mpas)}')
    return mpas[name]
