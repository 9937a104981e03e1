"""Figures for parts of the map: management areas, or the inside and surroundings of closures."""

import json
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from scipy import sparse
from scipy.special import entr

from pypath_geo.results.overlay import Partition, around_closure, open_parts
from pypath_geo.results.reader import (
    ResultReader,
    columns_of,
    held_open,
    meaning_of,
    require_cells,
    values_of,
)
from pypath_geo.results.variables import describe

ZONE_COLUMNS = {"layer": "closure", "region": "zone"}
_COLUMNS = ["layer", "region", "start_date", "variable", "name", "value", "units"]

Closed = tuple[int, ...]  # rows of a result's closures


def closure_zones(results: Sequence[ResultReader], near_km: float) -> dict[str, Partition]:
    """The zones around every closure of one result, or of a baseline and another, by its name."""
    outlines: dict[str, GeoDataFrame] = {}
    for result in results:
        for name, rows in [] if result.closures is None else result.closures.groupby("name", sort=False):
            label, rows = name, rows[rows.geometry.notna()]
            if name in outlines and not outlines[name].union_all().equals(rows.union_all()):
                label = f"{name} (redrawn)"
            if len(rows):
                outlines[label] = rows
    return {name: around_closure(rows, near_km) for name, rows in outlines.items()}


def regional_figures(
    result: ResultReader, layers: Mapping[str, Partition], periods: Sequence[Sequence[int]]
) -> pd.DataFrame:
    """A row for each layer, region, period (a list of frames), variable and name."""
    if not layers:
        return pd.DataFrame(columns=_COLUMNS).astype({"value": float})
    sharing = _Sharing(result, layers)
    places = [(layer, region) for layer, partition in layers.items() for region in partition.labels]
    area = sharing.areas(()).sum(axis=1)
    rows = []
    for frames in periods:
        start = result.frames["start_date"].iloc[frames[0]]
        with held_open([result]):
            totals = dict(sharing.totals(frames))
        figures = [("area", "", "km²", area), *_indicators(result.groups, totals)]
        for variable, table in totals.items():
            figures += [
                (variable, name, meaning_of(result, variable).total_units, table[name]) for name in table
            ]
        for variable, name, units, values in figures:
            rows += [
                (*place, start, variable, name, value, units)
                for place, value, size in zip(places, values, area, strict=True)
                if size > 0
            ]
    return pd.DataFrame(rows, columns=_COLUMNS)


class _Sharing:
    """Shares cells among regions by area, except that a fleet fishes only the open part of a cell."""

    def __init__(self, result: ResultReader, layers: Mapping[str, Partition]) -> None:
        self._result, self._cells, self._layers = result, require_cells(result), layers
        self._closures = result.table("closures")
        self._rules = [
            (row.Index, json.loads(row.fleets), set(json.loads(row.months)), row.first_year, row.last_year)
            for row in self._closures.itertuples()
            if row.geometry is not None
        ]
        self._areas: dict[Closed, sparse.csr_array] = {(): self._spread(self._cells)}

    def areas(self, closed: Closed) -> sparse.csr_array:
        """[region, cell] in km², for a fleet that is kept out of these closures."""
        if closed not in self._areas:
            parts = open_parts(self._cells, self._closures.iloc[list(closed)])
            others = ~self._cells.index.isin(parts.index)
            whole = self._areas[()]
            self._areas[closed] = (whole * others + self._spread(parts)).tocsr() if len(parts) else whole
        return self._areas[closed]

    def totals(self, frames: Sequence[int]) -> Iterator[tuple[str, pd.DataFrame]]:
        """Each variable that adds up, as [region, name]."""
        for variable in self._result.variables.index:
            if describe(variable).total_units:
                total = sum(self._frame_total(variable, frame) for frame in frames) / len(frames)
                yield variable, pd.DataFrame(total, columns=columns_of(self._result, variable).index)

    def _frame_total(self, variable: str, frame: int) -> np.ndarray:
        result = self._result
        values = np.nan_to_num(values_of(result, variable, [frame]))
        meaning = describe(variable)
        if meaning.per == "fleet" and meaning.scale == "amount":
            fleets = zip(columns_of(result, variable).index, values, strict=True)
            return np.column_stack([self.areas(self._closed(fleet, frame)) @ row for fleet, row in fleets])
        if variable != "catch" or "fleet_catch" not in result.variables.index:
            return self.areas(()) @ values.T
        # A cell's catch of each group is taken to lie where its fleets' catch lies.
        caught = np.nan_to_num(values_of(result, "fleet_catch", [frame])) + 1e-300
        fleets = zip(columns_of(result, "fleet_catch").index, caught / caught.sum(axis=0), strict=True)
        return sum(self.areas(self._closed(fleet, frame)) * part for fleet, part in fleets) @ values.T

    def _closed(self, fleet: str, frame: int) -> Closed:
        """The closures that keep this fleet out for the whole frame."""
        start, end = self._result.frames.iloc[frame]
        months = set(range(start.month, end.month if end.year == start.year else 13))
        return tuple(
            row
            for row, fleets, season, first, last in self._rules
            if fleet in fleets
            and months <= season
            and (pd.isna(first) or first <= start.year)
            and (pd.isna(last) or start.year <= last)
        )

    def _spread(self, shapes: GeoDataFrame) -> sparse.csr_array:
        """[region, cell]: the whole area of each shape's cell, shared as the shape is."""
        shares = sparse.vstack([partition.shares(shapes) for partition in self._layers.values()])
        area = self._cells["area_km2"].to_numpy()[shapes.index]
        size = (len(shapes), len(self._cells))
        return (shares @ sparse.csr_array((area, (np.arange(len(shapes)), shapes.index)), shape=size)).tocsr()


def _indicators(
    groups: pd.DataFrame, totals: Mapping[str, pd.DataFrame]
) -> Iterator[tuple[str, str, str, pd.Series]]:
    if "catch" in totals and "trophic_level" in groups:
        catch = totals["catch"]
        levels = (catch * groups["trophic_level"].reindex(catch.columns)).sum(axis=1)
        yield "trophic_level_of_catch", "", "", levels / catch.sum(axis=1)
    if "biomass" in totals:
        detritus = groups.index[groups["type"] == 2] if "type" in groups else []
        living = totals["biomass"].drop(columns=detritus, errors="ignore")
        yield "diversity", "", "Shannon index", entr(living.div(living.sum(axis=1), axis=0)).sum(axis=1)
