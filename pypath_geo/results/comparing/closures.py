"""Which closures two runs share, and what each forbids."""

import calendar
import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd
from geopandas import GeoDataFrame

from pypath_geo.errors import joined
from pypath_geo.geometry.antimeridian import reprojected_near
from pypath_geo.results.reader import ResultReader

_SLIVER = 1e-5  # of a closure's area; saving or reprojecting its outline moves less


class Closure(NamedTuple):
    name: str
    label: str
    rule: str  # such as "closed to all fleets all year, from 2030"
    outline: Any


def closures_of(result: ResultReader, on: ResultReader | None = None) -> list[Closure]:
    """In the order of the result's table, and in the CRS of the result `on`."""
    table = result.closures
    if table is None or table.empty:
        return []
    outlines, cells = table.geometry.to_numpy().copy(), None if on is None else on.cells
    if cells is not None and cells.crs != table.crs and (drawn := table.geometry.notna().to_numpy()).any():
        outlines[drawn] = reprojected_near(table.geometry[drawn], cells.geometry)
    fleets = json.loads(result.run["fleets"])
    rows = zip(table.itertuples(), outlines, strict=True)
    return [Closure(row.name, row.label, _rule(row, fleets), outline) for row, outline in rows]


def is_among(closure: Closure, others: list[Closure]) -> bool:
    """Whether one of the others closes the same ground in the same way, under whatever name."""
    return any(closure.rule == other.rule and same_outline(closure, other) for other in others)


def same_outline(ours: Closure, theirs: Closure) -> bool:
    if ours.outline is None or theirs.outline is None:  # it covers less than half of every cell
        return ours.outline is theirs.outline and ours.name == theirs.name
    return bool(
        ours.outline == theirs.outline
        or ours.outline.symmetric_difference(theirs.outline).area <= _SLIVER * ours.outline.area
    )


def common_closures(results: Sequence[ResultReader]) -> list[Closure]:
    """Those of the first that all the others have too, and that so explain no difference."""
    first, *others = (closures_of(result, on=results[0]) for result in results)
    return [closure for closure in first if others and all(is_among(closure, own) for own in others)]


def compared_closures(base: ResultReader, other: ResultReader) -> GeoDataFrame | None:
    """The closures that only the baseline has, as `lifted`, and then the other run's, which may be `new`."""
    if base.closures is None or other.closures is None:
        return None
    before, after = closures_of(base), closures_of(other, on=base)
    lifted = [position for position, closure in enumerate(before) if not is_among(closure, after)]
    own = pd.DataFrame(other.closures).assign(
        geometry=[closure.outline for closure in after],
        new=[not is_among(closure, before) for closure in after],
        lifted=False,
    )
    parts = [pd.DataFrame(base.closures).iloc[lifted].assign(new=False, lifted=True), own]
    table = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
    return GeoDataFrame(
        table.drop(columns="geometry"), geometry=list(table["geometry"]), crs=base.closures.crs
    )


def _rule(row: Any, all_fleets: list[str]) -> str:
    fleets, months = sorted(set(json.loads(row.fleets))), sorted(set(json.loads(row.months)))
    who = "all fleets" if set(fleets) >= set(all_fleets) else joined(fleets)
    season = "all year" if len(months) == 12 else "in " + joined([calendar.month_name[m] for m in months])
    limits = ("from", row.first_year), ("until the end of", row.last_year)
    years = "".join(f", {words} {year:.0f}" for words, year in limits if pd.notna(year))
    fishing = f"closed to {who} {season}" if fleets and months else "open to all fleets"
    effects = [
        *(f"{factor:.10g} times the habitat for {name}" for name, factor in json.loads(row.habitat).items()),
        *(
            f"{rate:.10g} a year more mortality for {name}"
            for name, rate in json.loads(row.mortality).items()
        ),
    ]
    return fishing + (f", with {joined(effects)}" if effects else "") + years
