"""Values for every month of a run."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pypath_geo.errors import InputError, suggestion
from pypath_geo.formats.labels import matches
from pypath_geo.formats.tables import numbers, where
from pypath_geo.numerics.arrays import Floats


def by_year(schedule: Mapping[int, float], start: int, months: int) -> Floats:
    """Each value holds from its year on, and 1 holds before the first."""
    values = np.ones(months)
    for year, value in sorted(schedule.items()):
        values[max(0, 12 * (year - start)) :] = value
    return values


def monthly(values: Floats, seasonal: bool, months: int) -> Floats:
    month = np.arange(months)
    return values[month % len(values) if seasonal else np.minimum(month, len(values) - 1)]


def column_numbers(table: pd.DataFrame, column: str) -> Floats:
    """A column of a CSV table, down to its last filled cell."""
    path = table.attrs["source"]
    (heading,) = matches([column], list(table.columns))
    if heading is None:
        raise InputError(f'{path} has no column "{column}". {suggestion(column, table.columns)}')
    if list(table.columns).count(heading) > 1:
        raise InputError(f'{path} has two columns "{heading}". Keep one.')
    values = numbers(table[[heading]])[heading]
    if values.isna().all():
        raise InputError(f'{path} has no numbers in the column "{heading}". Fill it in.')
    values = values.loc[: values.last_valid_index()]
    if values.isna().any():
        row = values.index[values.isna()][0]
        raise InputError(f'{where(table, row)}, column "{heading}" has no number. Fill the gap.')
    return values.to_numpy(float)
