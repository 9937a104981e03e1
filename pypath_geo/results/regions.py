"""Figures for parts of the map: management areas, or the inside and surroundings of closures."""

import json
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from scipy import sparse

from pypath_geo.foodweb.currency import WET_WEIGHT
from pypath_geo.results.noise import has_chance, mean_errors
from pypath_geo.results.overlay import Partition, around_closure, open_parts
from pypath_geo.results.reader import ResultReader, names_of, read_once, require_cells, values_of
from pypath_geo.results.variables import describe

ZONE_COLUMNS = {"layer": "closure", "region": "zone"}
_COLUMNS = ["layer", "region", "start_date", "variable", "name", "value", "units", "error"]

Closed = tuple[int, ...]  # rows of a result's closures


def closure_zones(results: Sequence[ResultReader], near_km: float) -> dict[str, Partition]:
    """The zones around every closure of one result, or of a baseline and another, by its name."""
    outlines: dict[str, GeoDataFrame] = {}
    for result in results:
        for name, rows in [] if result.closures is None else result.closures.groupby("name", sort=False):
            rows = rows[rows.geometry.notna()]
            if name in outlines and not outlines[name].union_all().equals(rows.union_all()):
                same_label = rows["label"] == outlines[name]["label"].iloc[0]
                name, rows = (
                    f"{name} (redrawn)",
                    rows.assign(label=rows["label"].mask(same_label, rows["label"] + " (redrawn)")),
                )
            if len(rows):
                outlines[name] = rows
    return {name: around_closure(rows, near_km, rows["label"].iloc[0]) for name, rows in outlines.items()}


def regional_figures(
    result: ResultReader, layers: Mapping[str, Partition], periods: Sequence[Sequence[int]]
) -> pd.DataFrame:
    """A row for each layer, region, period (a list of frames), variable and name."""
    figures = RegionalFigures(result, layers, result.run.get("currency", WET_WEIGHT))
    for frames in periods:
        figures.add(frames)
    return figures.table().drop(columns="error")


class RegionalFigures:
    """Gathers `regional_figures` a period at a time, each with an upper bound on its standard `error`."""

    def __init__(self, result: ResultReader, layers: Mapping[str, Partition], currency: str) -> None:
        self._result, self._currency = result, currency
        self._places = [(layer, region) for layer, partition in layers.items() for region in partition.labels]
        self._sharing = _Sharing(result, layers) if layers else None
        self._variables = [name for name in result.variables.index if describe(name).total_units]
        self._periods: list[Sequence[int]] = []
        self._totals: dict[
            str, list[np.ndarray]
        ] = {}  # of variables and their noise, as [period][place, name]

    def add(self, frames: Sequence[int]) -> None:
        if self._sharing is None:
            return
        self._periods.append(frames)
        with read_once([self._result]):
            for variable in self._variables:
                for source in filter(
                    self._result.variables.index.__contains__, (variable, f"{variable}_noise")
                ):
                    total = sum(self._sharing.total(variable, source, frame) for frame in frames) / len(
                        frames
                    )
                    self._totals.setdefault(source, []).append(np.asarray(total))

    def table(self) -> pd.DataFrame:
        if self._sharing is None:
            return pd.DataFrame(columns=_COLUMNS).astype({"value": float, "error": float})
        result, area = self._result, self._sharing.areas(()).sum(axis=1)
        totals = {variable: np.array(self._totals[variable]) for variable in self._variables}
        shape = len(self._periods), len(area), 1
        # Each is a variable with its names and units, and its values and errors as [period, place, name].
        figures = [("area", [""], "km²", np.broadcast_to(area[:, None], shape), np.zeros(shape))]
        for variable, units, values in _indicators(result, totals):
            figures.append(
                (
                    variable,
                    [""],
                    units,
                    values[..., None],
                    np.full(shape, np.nan if has_chance(result) else 0),
                )
            )
        for variable, values in totals.items():
            units = describe(variable, self._currency).total_units
            figures.append((variable, names_of(result, variable), units, values, self._errors(variable)))
        kinds = np.array(
            [(variable, name, units) for variable, names, units, *_ in figures for name in names], object
        )
        values, errors = (
            np.concatenate([figure[part] for figure in figures], axis=2)[:, area > 0] for part in (3, 4)
        )
        period, kind, place = np.indices(values.swapaxes(1, 2).shape).reshape(3, -1)
        starts = result.frames["start_date"].to_numpy()[[frames[0] for frames in self._periods]]
        columns = [
            *np.array(self._places, object)[area > 0][place].T,
            starts[period],
            *kinds[kind, :2].T,
            values[period, place, kind],
            kinds[kind, 2],
            errors[period, place, kind],
        ]
        return pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True))).infer_objects()

    def _errors(self, variable: str) -> np.ndarray:
        """A region errs by no more than its cells together, nor than the whole map and the other cells."""
        by_frame = (
            mean_errors(self._result, variable).to_numpy() * require_cells(self._result)["area_km2"].sum()
        )
        whole = np.array([by_frame[list(frames)].mean(axis=0) for frames in self._periods])[:, None]
        if f"{variable}_noise" not in self._totals:
            return np.repeat(whole, len(self._places), axis=1)
        own = np.array(self._totals[f"{variable}_noise"])
        everywhere = own[:, [layer == self._places[0][0] for layer, _ in self._places]].sum(
            axis=1, keepdims=True
        )
        return np.minimum(own, whole + np.maximum(everywhere - own, 0))


class _Sharing:
    """Shares cells among regions by area, except that a fleet fishes only the open part of a cell."""

    def __init__(self, result: ResultReader, layers: Mapping[str, Partition]) -> None:
        self._result, self._cells, self._layers = result, require_cells(result), layers
        self._closures = result.table("closures")
        self._dates = result.frames.to_numpy("datetime64[D]").tolist()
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

    def total(self, variable: str, source: str, frame: int) -> np.ndarray:
        """[region, name] of the map `source`, which is the variable or its noise."""
        result = self._result
        values = np.nan_to_num(values_of(result, source, [frame]))
        meaning = describe(variable)
        if meaning.per == "fleet" and meaning.scale == "amount":
            fleets = zip(names_of(result, variable), values, strict=True)
            return np.column_stack([self.areas(self._closed(fleet, frame)) @ row for fleet, row in fleets])
        if variable not in ("catch", "contaminant_landed") or "fleet_catch" not in result.variables.index:
            return self.areas(()) @ values.T
        # A cell's catch of each group is taken to lie where its fleets' catch lies.
        caught = np.nan_to_num(values_of(result, "fleet_catch", [frame])) + 1e-300
        shares: dict[Closed, np.ndarray] = {}
        for fleet, part in zip(names_of(result, "fleet_catch"), caught / caught.sum(axis=0), strict=True):
            closed = self._closed(fleet, frame)
            shares[closed] = shares.get(closed, 0) + part
        return np.sum([self.areas(closed) @ (values * part).T for closed, part in shares.items()], axis=0)

    def _closed(self, fleet: str, frame: int) -> Closed:
        """The closures that keep this fleet out for the whole frame."""
        start, end = self._dates[frame]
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
    result: ResultReader, totals: Mapping[str, np.ndarray]
) -> Iterator[tuple[str, str, np.ndarray]]:
    """Each one's name and units, and its values as [period, place]."""
    groups = result.groups
    if "catch" in totals and "trophic_level" in groups:
        levels = groups["trophic_level"].reindex(names_of(result, "catch")).fillna(0).to_numpy()
        yield "trophic_level_of_catch", "", _shares(totals["catch"]) @ levels
    if "biomass" in totals:
        from scipy.special import entr  # slow to load

        detritus = groups.index[groups["type"] == 2] if "type" in groups else []
        living = totals["biomass"][..., [name not in detritus for name in names_of(result, "biomass")]]
        yield "diversity", "Shannon index", np.nansum(entr(_shares(living)), axis=-1)


def _shares(amounts: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return amounts / amounts.sum(axis=-1, keepdims=True)
