"""Numbers from the columns of a table, or from a user's own array."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pypath_geo.errors import InputError, listing, suggestion, warn
from pypath_geo.layers.nodata import blank_codes

_BLANKS = ["", "na", "n/a", "nan", "null", "none", "-"]


def find_column(table: pd.DataFrame, column: str, name: str) -> pd.Series:
    """A column by name, in any letter case: shapefiles and some programs change it."""
    known = [key for key in table.columns if table[key].dtype.name != "geometry"]
    matches = [column] if column in known else [k for k in known if str(k).lower() == str(column).lower()]
    if len(matches) != 1:
        raise InputError(f'{name} has no column "{column}". {suggestion(column, known)}')
    return table[matches[0]]


def column_values(table: pd.DataFrame, columns: Sequence[str], name: str) -> NDArray[np.float64]:
    """[column, row], with NaN for no data."""
    return _without_codes(np.array([_numbers(find_column(table, key, name), name) for key in columns]), name)


def array_values(source: object, count: int, name: str) -> NDArray[np.float64]:
    """[step, cell] from one number, a value per cell, or several rows of those."""
    if source is None:
        raise InputError("A layer must be a path, a GeoDataFrame or a number per cell, not None.")
    try:
        if isinstance(source, pd.Series):
            source = in_cell_order(source, count, name).to_numpy(float, na_value=np.nan)
        values: NDArray[np.float64] = np.ma.filled(np.ma.array(source, dtype=float, copy=True), np.nan)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a path, a GeoDataFrame or a number per cell ({error}).") from error
    if values.ndim == 0:
        values = np.full(count, values)
    if values.ndim > 2 or values.shape[-1] != count or not values.size:
        raise InputError(
            f"{name} has the shape {values.shape}, but the grid has {count:,} cells. "
            f"Give one value per cell, or (12, {count}) for the months of the year."
        )
    return _without_codes(np.atleast_2d(values), name)


def in_cell_order(table: pd.Series | pd.DataFrame, count: int, name: str) -> pd.Series | pd.DataFrame:
    """By label when the index is named `cell`, and otherwise by position."""
    index = table.index
    if index.name == "cell":
        if not index.is_unique or not index.isin(range(count)).all():
            raise InputError(f"{name} has repeated cells, or cells outside 0 to {count - 1}. Check its grid.")
        return table.reindex(range(count))
    if len(table) != count:
        raise InputError(f"{name} has {len(table):,} rows, but the grid has {count:,} cells. Give one each.")
    if not index.is_monotonic_increasing and set(index) == set(range(count)):
        raise InputError(
            f"{name} has a shuffled index, so the order of its cells is unclear. If the index holds "
            "cell numbers, use .sort_index(); if the rows are in the grid's order, .reset_index(drop=True)."
        )
    return table


def _numbers(column: pd.Series, name: str) -> NDArray[np.float64]:
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(float, na_value=np.nan)
    text = column.astype("string").str.strip().fillna("")
    # "1,234" could be either a thousand or one, so a comma is a decimal mark only where that is plain.
    if not text.str.fullmatch(r"-?[1-9]\d{0,2},\d{3}|[^,]*").all():
        text = text.str.replace(",", ".")
    numbers = pd.to_numeric(text, errors="coerce")
    words = text[numbers.isna() & ~text.str.lower().isin(_BLANKS)]
    if len(words):
        raise InputError(
            f'{name}: column "{column.name}" holds text ({listing(words.unique(), 5)}), which has no mean. '
            f"For the share of one class, replace column with where = \"{column.name} = '{words.iloc[0]}'\"."
        )
    return numbers.to_numpy(float, na_value=np.nan)


def _without_codes(values: NDArray[np.float64], name: str) -> NDArray[np.float64]:
    if codes := blank_codes(values):
        warn(f"{name} holds {listing(f'{code:g}' for code in codes)}, which was taken to mean no data.")
    return values
