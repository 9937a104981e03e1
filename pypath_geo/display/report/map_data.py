"""What the report's interactive map draws, as JSON-ready data."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import shapely
from geopandas import GeoSeries

from pypath_geo.display.outlines import closure_outlines, outlines
from pypath_geo.display.page.wording import period_label
from pypath_geo.display.report.packing import UNCLEAR, packed, three_digits
from pypath_geo.geometry.projection import fitting_crs, projected
from pypath_geo.progress import Progress
from pypath_geo.results import scales
from pypath_geo.results.comparing.closures import Closure, closures_of, is_among
from pypath_geo.results.comparing.matching import Matched, Period, percent_change
from pypath_geo.results.maps import bulk
from pypath_geo.results.noise import has_chance, may_be_chance, noise_of_change
from pypath_geo.results.reader import held_open, require_cells
from pypath_geo.results.result import Result
from pypath_geo.results.variables import describe

MOST_BYTES = 18_000_000  # of map values; past it, frames are left out
MOST_CELLS = 50_000  # past it, the map is drawn on squares
_MOST_VALUES = 80_000_000  # held in memory on the way
_SIDE = 16_000  # the map's longer side, in its whole-numbered units
_DECADES = 12  # below a column's largest value, after which it shows as zero


def map_data(matched: Matched, common: list[Closure], progress: Progress) -> tuple[dict[str, Any], list[str]]:
    """The data, and notes on what was left out of it. The `common` closures are drawn faintly."""
    geometry, cells = _geometry(matched, common)
    notes = []
    if len(matched.area) > MOST_CELLS:
        notes.append(f"The grid has over {MOST_CELLS:,} cells, so each square shows the cell at its centre.")
    maps = (2 * len(matched.results) - 1) * sum(len(_shown(matched, name)) for name in matched.variables)
    periods = _spaced(matched.periods, _MOST_VALUES // max(1, maps * len(cells)))
    variables = []
    with held_open(matched.results):
        for done, variable in enumerate(matched.variables):
            progress(0.9 * done / len(matched.variables), f"Mapping {describe(variable).title.lower()}")
            if columns := _columns(matched, variable, periods, cells):
                variables.append(
                    {"key": variable, **describe(variable, matched.currency)._asdict(), "columns": columns}
                )

    for about in variables:
        about["chance"] = (
            "" if matched.noise == "none" else "marked" if _has_noise(matched, about["key"]) else "included"
        )
    columns = [column for variable in variables for column in variable["columns"]]
    codes = [column.pop("codes") for column in columns]
    kept = list(range(len(periods)))
    while True:
        texts = [[packed(rows[kept]) for rows in column] for column in codes]
        size = sum(len(text) for column in texts for text in column)
        if size <= MOST_BYTES or len(kept) == 1:
            break
        kept = _spaced(range(len(periods)), int(0.92 * len(kept) * MOST_BYTES / size))
    for column, text in zip(columns, texts, strict=True):
        column["values"], column["percents"] = text[: len(matched.results)], text[len(matched.results) :]
    if len(kept) < len(matched.periods):
        notes.append(
            f"To keep this file small enough to e-mail, the maps are thinned to {len(kept)} of the "
            f"{len(matched.periods)} frames. Charts and tables use them all."
        )
    data = {
        "geometry": geometry,
        "scenarios": matched.labels,
        "frames": [period_label(periods[index].start, periods[index].end) for index in kept],
        "variables": variables,
        "ramps": {scale: scales.colours(scale, 129) for scale in scales.RAMPS},
        "noData": [scales.NO_DATA, scales.NO_PERCENT_LABEL],
        "unclear": [scales.UNCLEAR, scales.UNCLEAR_LABELS["measured"]],
        "classes": {
            "edges": scales.PERCENT_EDGES,
            "ticks": scales.PERCENT_TICKS,
            "colours": scales.PERCENT_COLOURS,
        },
    }
    return data, notes


def _has_noise(matched: Matched, variable: str) -> bool:
    """Whether there is chance, and all of it is measured."""
    with_chance = filter(has_chance, matched.results)
    return matched.noise == "measured" and all(
        f"{variable}_noise" in one.variables.index for one in with_chance
    )


def _spaced(items: Sequence[Any], most: int) -> list[Any]:
    """Evenly spaced, always with the last."""
    picks = np.linspace(len(items) - 1, 0, np.clip(most, 1, len(items))).round().astype(int)
    return [items[index] for index in picks[::-1]]


def _shown(matched: Matched, variable: str) -> list[str]:
    """Each map's name. What is zero throughout is left out."""
    names = list(compress(matched.names(variable), matched.largest(variable) > 0))
    adds_up = variable.startswith("fleet_") and describe(variable).total_units  # unlike quantiles and chances
    return ["All fleets", *names] if adds_up and len(names) > 1 else names


def _columns(
    matched: Matched, variable: str, periods: list[Period], cells: np.ndarray
) -> list[dict[str, Any]]:
    """Each column's `codes` are [map, frame, cell]: every result's values, then the later ones' changes."""
    shown, count = _shown(matched, variable), len(matched.results)
    if not shown:
        return []

    used = matched.largest(variable) > 0
    names = list(compress(matched.names(variable), used))

    def with_total(values: np.ndarray) -> np.ndarray:
        return np.concatenate([values.sum(axis=0)[None], values]) if len(shown) > len(names) else values

    typical, largest = (
        with_total(matched.typical(variable, names)),
        with_total(matched.largest(variable)[used]),
    )
    least = np.maximum(np.floor(np.log10(largest)) - _DECADES, -200)
    codes = np.empty((len(shown), 2 * count - 1, len(periods), len(cells)), np.int16)
    low, high = np.full((2, len(shown)), np.nan)
    has_noise = count > 1 and _has_noise(matched, variable)
    for frame, period in enumerate(periods):
        values = [
            with_total(matched.values(which, variable, period, names)).take(cells, axis=1)
            for which in range(count)
        ]
        errors = [
            np.broadcast_to(
                with_total(matched.errors(which, variable, period, names)), (len(shown), len(matched.area))
            )[:, cells]
            for which in range(count if has_noise else 0)
        ]
        for which, table in enumerate(values):
            codes[:, which, frame] = three_digits(table, least[:, None])
            lows, highs = bulk(table)
            low, high = np.fmin(low, lows), np.fmax(high, highs)
            if which:
                change = percent_change(values[0], table, typical)
                percents = three_digits(change, -1)
                if has_noise:
                    unclear = may_be_chance(table - values[0], noise_of_change(errors[0], errors[which]))
                    percents[unclear & ~np.isnan(change)] = UNCLEAR
                codes[:, count + which - 1, frame] = percents
    high = np.where(high > low, high, largest)
    return [
        {
            "name": name,
            **_own_meaning(matched, variable, name),
            "least": int(least[i]),
            "range": scales.round_range(describe(variable).scale, np.nan_to_num(low[i]), high[i]),
            "codes": codes[i],
        }
        for i, name in enumerate(shown)
    ]


def _own_meaning(matched: Matched, variable: str, name: str) -> dict[str, str]:
    """An indicator goes by its title, and has its own units."""
    if describe(variable).per != "indicator":
        return {}
    return {
        "name": describe("indicators", column=name).title,
        "units": describe(variable, matched.currency, name).units,
    }


def _geometry(matched: Matched, common: list[Closure]) -> tuple[dict[str, Any], np.ndarray]:
    """The outlines, and which cell each one shows."""
    frame = require_cells(matched.base)
    crs = fitting_crs(frame.geometry)
    shapes, cells = projected(frame.geometry, crs), np.arange(len(frame))
    if len(shapes) > MOST_CELLS:
        shapes, cells = _squares(shapes)
    order = np.argsort(GeoSeries(shapes).hilbert_distance().to_numpy())  # neighbours pack well together
    shapes, cells = shapes[order], cells[order]
    west, south, east, north = shapely.total_bounds(shapes)
    unit = max(east - west, north - south) / _SIDE

    def drawable(shapes: np.ndarray) -> dict[str, Any]:
        # Closures may reach far beyond the map, and so beyond 16 bits.
        reach = _SIDE * unit / 2
        shapes = shapely.clip_by_rect(shapes, west - reach, south - reach, east + reach, north + reach)
        rings = outlines(shapely.simplify(shapes, unit))
        xy = np.rint((rings.xy - [west, north]) / [unit, -unit])
        return {"xy": packed(xy), "sizes": rings.ring_sizes.tolist(), "counts": rings.ring_counts.tolist()}

    def closures(result: Result, is_common: bool) -> dict[str, Any]:
        rows: Any = result.closures
        wanted = [is_among(closure, common) == is_common for closure in closures_of(result, on=matched.base)]
        return drawable(closure_outlines(rows[np.array(wanted, bool)], crs))

    geometry = {
        "size": [(east - west) / unit, (north - south) / unit],
        "kmPerUnit": unit / 1000,
        "cells": drawable(shapes),
        "numbers": cells.tolist(),
        "closures": [closures(result, False) for result in matched.results],
        "commonClosures": closures(matched.base, True),
    }
    return geometry, cells


def _squares(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    west, south, east, north = shapely.total_bounds(shapes)
    area = max(shapely.area(shapes).sum(), (east - west) * (north - south) / 100)
    side = np.sqrt(area / (0.8 * MOST_CELLS))
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(west, east, side), np.arange(south, north, side)))
    centres = shapely.points(x + side / 2, y + side / 2)
    square, cell = shapely.STRtree(shapes).query(centres, predicate="intersects")
    square, first = np.unique(square, return_index=True)
    return shapely.box(x[square], y[square], x[square] + side, y[square] + side), cell[first]
