"""Reading a result's maps. The functions serve the modules that draw, add up or export them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import date

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from pypath_geo.errors import InputError, suggestion
from pypath_geo.foodweb.currency import WET_WEIGHT
from pypath_geo.results import maps
from pypath_geo.results.tables import UNDO, ResultTables
from pypath_geo.results.variables import Variable, describe

When = int | str | date | None


class ResultReader(ResultTables):
    """The part of `Result` that gives the stored maps."""

    _remembered: dict[tuple[str, int], np.ndarray] | None = None

    def map(self, variable: str | None = None, when: When = None) -> GeoDataFrame:
        """Return one map as a GeoDataFrame of the cells, with a column for each group or fleet.

        The defaults are biomass and the last frame. If `when` is a year, the map is that year's mean.
        """
        cells, variable = require_cells(self), variable or default_variable(self)
        columns = _checked_columns(self, variable, None)
        values = pd.DataFrame(values_of(self, variable, frames_at(self, when)).T, columns=columns)
        own = cells.drop(columns=["geometry", *columns], errors="ignore")
        table = pd.concat([own, values], axis=1)
        return GeoDataFrame(table, geometry=cells.geometry)

    def means(self, variable: str | None = None) -> pd.DataFrame:
        """Return the area-weighted means of a variable over the map, by default of biomass.

        The table has a row for each frame, by its start date, and a column for each group or fleet. For a map
        of percentage changes, it holds the change in the total.
        """
        variable = variable or default_variable(self)
        names = pd.Index(names_of(self, variable), name="name")
        return pd.DataFrame(self._means(variable), pd.Index(self.frames["start_date"]), names, copy=True)

    def _means(self, variable: str) -> np.ndarray:
        """[frame, name]."""
        return self._frame_means[variable]

    def _values(self, variable: str, frame: int, names: Sequence[str]) -> np.ndarray:
        """[name, cell]."""
        columns, remembered = self._column_names[variable], self._remembered
        if variable in self._store.arrays:
            values = self._store.arrays[variable][frame]
        elif remembered is None:
            return self._read(variable, frame, [columns[name] for name in names])
        elif (variable, frame) in remembered:
            values = remembered[variable, frame]
        else:
            values = remembered[variable, frame] = self._read(variable, frame, list(columns.values()))
        rows = {name: row for row, name in enumerate(columns)}
        return values[[rows[name] for name in names]]

    def _read(self, variable: str, frame: int, columns: Sequence[str]) -> np.ndarray:
        cells = len(require_cells(self))
        with self._store.reading() as db:
            values = maps.read_values(db, variable, columns, frame, cells)
        if values.shape[1] != cells:
            start = self.frames["start_date"].iloc[frame].date()
            raise InputError(
                f"{self} has been edited: rows of its {variable} map from {start} are missing or "
                f"out of order. {UNDO}"
            )
        return values


@contextmanager
def held_open(results: Sequence[ResultReader]) -> Iterator[None]:
    """Keep the files open through many reads."""
    with ExitStack() as stack:
        for result in results:
            if result.path:
                stack.enter_context(result._store.reading())
        yield


@contextmanager
def read_once(results: Sequence[ResultReader]) -> Iterator[None]:
    """Keep each map that is read, for as long as several things are worked out from one period."""
    fresh = [result for result in results if result._remembered is None]
    try:
        for result in fresh:
            result._remembered = {}
        with held_open(results):
            yield
    finally:
        for result in fresh:
            result._remembered = None


def require_cells(result: ResultReader) -> GeoDataFrame:
    """The cells, or an error that says that there are none."""
    if result.cells is None:
        raise InputError(f"{result} was run without a grid, so it has no maps. Use its timeseries.")
    return result.cells


def meaning_of(result: ResultReader, variable: str, name: str | None = None) -> Variable:
    """With units in the result's currency. Those of an indicator depend on its `name`."""
    return describe(variable, result.run.get("currency", WET_WEIGHT), name)


def default_variable(result: ResultReader) -> str:
    """Biomass, or in a result without it the first variable."""
    known = result.variables.index
    return "biomass" if known.empty or "biomass" in known else known[0]


def variable_to_show(result: ResultReader) -> str:
    """The default of a picture. A comparison shows what is clear, unless its noise is unknown."""
    wanted = "biomass_percent" if result.run.get("noise") == "unknown" else "biomass_clear"
    return wanted if wanted in result.variables.index else default_variable(result)


def names_of(result: ResultReader, variable: str) -> list[str]:
    """A variable's groups or fleets."""
    _checked_columns(result, variable, [])
    return list(result._column_names[variable])


def columns_of(result: ResultReader, variable: str, names: Sequence[str] | None = None) -> pd.DataFrame:
    """The rows of `variable_columns` for some or all groups or fleets, indexed by name."""
    _checked_columns(result, variable, names)
    columns = result._columns[variable]
    return columns if names is None else columns.loc[list(names)]


def frames_at(result: ResultReader, when: When) -> list[int]:
    """The frames that make up a year or a month, or the one that holds a date."""
    if result.frames.empty:
        raise InputError(f"{result} has no frames.")
    if when is None:
        return [len(result.frames) - 1]
    starts, ends = (result.frames[column].to_numpy("datetime64[D]") for column in ("start_date", "end_date"))
    parts = re.fullmatch(r"(\d{1,4})(?:-(0?[1-9]|1[0-2])(-\d\d.*)?)?", str(when).strip())
    if parts is None:
        raise InputError(f'"{when}" is not a time. Give a year such as 2039, or a month as "2039-07".')
    first = np.datetime64(f"{int(parts[1]):04}-{int(parts[2] or 1):02}")
    last = first + np.timedelta64(1 if parts[2] else 12, "M")
    touched = (starts < last) & (ends > first)
    if not touched.any():
        last_day = ends[-1] - np.timedelta64(1, "D")
        span = f"{starts[0].astype('datetime64[M]')} to {last_day.astype('datetime64[M]')}"
        raise InputError(f"{result} has no frame for {when}. It runs from {span}.")
    if not parts[3] and (starts[touched][0] < first or ends[touched][-1] > last):
        raise InputError(
            f"{result} holds yearly frames, so it has no map of {when}. "
            f'Ask for {parts[1]}, or run with output.every = "month".'
        )
    return np.flatnonzero(touched).tolist()


def periods_of(result: ResultReader, when: When) -> list[list[int]]:
    """The frames of one time together, or by default each frame alone."""
    return [[frame] for frame in result.frames.index] if when is None else [frames_at(result, when)]


def values_of(
    result: ResultReader, variable: str, frames: Sequence[int], names: Sequence[str] | None = None
) -> np.ndarray:
    """[column, cell] means over frames, leaving out NaN. Without a grid there is one cell."""
    _checked_columns(result, variable, names)
    names = names_of(result, variable) if names is None else list(names)
    if result.cells is None:
        return result.means(variable).iloc[list(frames)].mean()[names].to_numpy()[:, None]
    if len(frames) == 1:
        return result._values(variable, frames[0], names)
    if not variable.endswith("_clear"):
        return _mean_over(result, variable, frames, names)[0]
    # One month in twelve may well stand out by chance, so most must.
    percent, known = _mean_over(result, f"{variable.removesuffix('_clear')}_percent", frames, names)
    return np.where(2 * _mean_over(result, variable, frames, names)[1] > known, percent, np.nan)


def _mean_over(
    result: ResultReader, variable: str, frames: Sequence[int], names: Sequence[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The means, and how many frames have a value."""
    total, known = np.zeros((2, len(names), len(require_cells(result))))
    with held_open([result]):
        for frame in frames:
            values = result._values(variable, frame, names)
            present = ~np.isnan(values)
            total += np.where(present, values, 0)
            known += present
    return np.divide(total, known, out=np.full_like(total, np.nan), where=known > 0), known


def _checked_columns(result: ResultReader, variable: str, names: Sequence[str] | None) -> list[str]:
    stored = result._column_names
    if variable not in stored:
        owners = [other for other in result.variables.index if variable in stored[other]]
        hint = suggestion(variable, result.variables.index)
        if owners:
            hint = f'It is a group or fleet. Name a variable first, such as "{owners[0]}".'
        elif str(variable)[:4].isdecimal():
            hint = f'For a time, name a variable first, such as "{default_variable(result)}".'
        raise InputError(f'{result} has no variable "{variable}". {hint}')
    columns = stored[variable]
    for name in () if names is None else names:
        if name not in columns:
            raise InputError(f'{result} has no {variable} of "{name}". {suggestion(name, columns)}')
    return [columns[name] for name in (columns if names is None else names)]
