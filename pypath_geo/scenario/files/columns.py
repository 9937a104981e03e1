"""Dated values and maps as a value for each month of the run, in steps or interpolated.

Months are counted as 12 x year + month - 1.
"""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from pypath_geo.errors import InputError, suggestion
from pypath_geo.formats.labels import matches, plain
from pypath_geo.formats.tables import numbers, where
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.plan.fields import LayerField

_DATE = re.compile(r"(\d{1,4})(?:[.,]0|[-/](0?[1-9]|1[0-2])(?:[-/][0-3]?\d(?:[ T][\d:.]+Z?)?)?)?", re.ASCII)


def course(dated: Mapping[int, float], months: range, interpolate: bool) -> Floats:
    """NaN before the first value. The last one holds."""
    when, values = np.transpose(sorted(dated.items()))
    if interpolate:
        return np.asarray(np.interp(months, when, values, left=np.nan))
    return np.asarray(np.r_[np.nan, values][np.searchsorted(when, months, side="right")])


def dated_column(table: pd.DataFrame, column: str) -> dict[int, float]:
    """A CSV column by the table's `year` (with any `month`) or `date`. Empty cells are passed over."""
    path, headings = table.attrs["source"], list(table.columns)
    wanted = [column, "year", "date", "month"]
    for name in wanted:
        if sum(plain(other) == plain(name) for other in headings) > 1 and headings.count(name) != 1:
            raise InputError(f'{path} has two columns "{name}". Keep one.')
    heading, year, date, month = matches(wanted, headings)
    if heading is None:
        raise InputError(f'{path} has no column "{column}". {suggestion(column, headings)}')
    if (clock := date or year) is None:
        raise InputError(
            f'{path} has no column "year" or "date". Add one. For EwE\'s time series use [drivers], and '
            "for one undated value a month use [series]."
        )
    months = numbers(table[[month]])[month] if month else None
    dated = {}
    for row, value in numbers(table[[heading]])[heading].dropna().items():
        found = _DATE.fullmatch(text := table[clock][row])
        if not found:
            raise InputError(f'{where(table, row)}: "{text}" is no date. Write 1995, or 1995-07 for a month.')
        number = int(found[2] or 1) if found[2] or months is None else months[row]
        if number not in range(1, 13):
            raise InputError(f'{where(table, row)}: "{table[month][row]}" is no month. Give it as 1 to 12.')
        if (when := 12 * int(found[1]) + int(number) - 1) in dated:
            raise InputError(
                f'{where(table, row)}: {text} has a value already. Keep one, or add a column "month".'
            )
        dated[when] = float(value)
    if not dated:
        raise InputError(f'{path} has no numbers in the column "{heading}". Fill it in.')
    return dated


class Interpolated:
    """A layer of dated maps, each reached at the start of its own period."""

    varies = True

    def __init__(self, field: LayerField) -> None:
        self._field = field
        self._pair: tuple[int, Floats, Floats] | None = None

    def __call__(self, month: int) -> Floats:
        layer, now = self._field.layer, 12 * self._field.start_year + month
        dates = layer.timeline.months
        if not dates[0] <= now < dates[-1]:
            return self._field(month)
        step = int(np.searchsorted(dates, now, side="right")) - 1
        if self._pair is None or self._pair[0] != step:
            self._pair = step, layer.values(step), layer.values(step + 1)
        _, before, after = self._pair
        return before + (after - before) * (now - dates[step]) / (dates[step + 1] - dates[step])
