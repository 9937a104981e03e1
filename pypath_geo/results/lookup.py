"""Finding frames, columns and values in a result, for the modules that draw, add up or export them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import date
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from pypath_geo.errors import InputError, suggestion
from pypath_geo.results.maps import read_values

if TYPE_CHECKING:
    from pypath_geo.results.result import Result

When = int | str | date | None


@contextmanager
def held_open(results: Sequence["Result"]) -> Iterator[None]:
    """Keep the files open through many reads."""
    with ExitStack() as stack:
        for result in results:
            stack.enter_context(result._store.reading())
        yield


def require_cells(result: "Result") -> GeoDataFrame:
    """The cells, or an error that says that there are none."""
    if result.cells is None:
        raise InputError(f"{result} was run without a grid, so it has no maps. Use its timeseries.")
    return result.cells


def default_variable(result: "Result") -> str:
    """Biomass, or in a result without it the first variable."""
    known = result.variables.index
    return "biomass" if known.empty or "biomass" in known else known[0]


def columns_of(result: "Result", variable: str, names: Sequence[str] | None = None) -> pd.DataFrame:
    """The rows of `variable_columns` for some or all groups or fleets, indexed by name."""
    _column_names(result, variable, names)
    columns = result._store.columns[variable]
    return columns if names is None else columns.loc[list(names)]


def frames_at(result: "Result", when: When) -> list[int]:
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
        span = f"{starts[0].astype('datetime64[M]')} to {(ends[-1] - 1).astype('datetime64[M]')}"
        raise InputError(f"{result} has no frame for {when}. It runs from {span}.")
    if not parts[3] and (starts[touched][0] < first or ends[touched][-1] > last):
        raise InputError(
            f"{result} holds yearly frames, so it has no map of {when}. "
            f'Ask for {parts[1]}, or run with output.every = "month".'
        )
    return np.flatnonzero(touched).tolist()


def periods_of(result: "Result", when: When) -> list[list[int]]:
    """The frames of one time together, or by default each frame alone."""
    return [[frame] for frame in result.frames.index] if when is None else [frames_at(result, when)]


def values_of(
    result: "Result", variable: str, frames: Sequence[int], names: Sequence[str] | None = None
) -> np.ndarray:
    """[column, cell] means over frames, leaving out NaN. Without a grid there is one cell."""
    stored = _column_names(result, variable, names)
    if result.cells is None:
        means = result.means(variable).iloc[list(frames)].mean()
        return (means if names is None else means[list(names)]).to_numpy()[:, None]
    cells = len(result.cells)
    with result._store.reading() as db:
        if len(frames) == 1:
            return read_values(db, variable, stored, frames[0], cells)
        total, known = np.zeros((2, len(stored), cells))
        for frame in frames:
            values = read_values(db, variable, stored, frame, cells)
            present = ~np.isnan(values)
            total += np.where(present, values, 0)
            known += present
    return np.divide(total, known, out=np.full_like(total, np.nan), where=known > 0)


def _column_names(result: "Result", variable: str, names: Sequence[str] | None) -> list[str]:
    stored = result._store.column_names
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
