"""Columns of numbers in CSV files."""

import re

import pandas as pd

from pypath_geo.errors import InputError, suggestion
from pypath_geo.formats.labels import matches, plain
from pypath_geo.formats.tables import numbers, where
from pypath_geo.layers.timeline import months_of_labels
from pypath_geo.numerics.arrays import Floats

_DATE = re.compile(r"(\d{1,4})(?:[.,]0|[-/](0?[1-9]|1[0-2])(?:[-/][0-3]?\d(?:[ T][\d:.]+Z?)?)?)?", re.ASCII)
_MONTH_IN_WORDS = re.compile(r"[\d. -]*[A-Za-z]{3,9}[\d., -]*\d{4}", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})(?: [\d:]+(?: [AP]M)?)?", re.ASCII)


def _year_first(texts: list[str], path: str) -> dict[str, str]:
    """Dates as spreadsheets save them, such as 01/07/2025 or 1 Jul 2025, as year-month."""
    dates = {text: found for text in texts if (found := _YEAR_LAST.fullmatch(text))}
    named = {text: months_of_labels([text]) for text in texts if _MONTH_IN_WORDS.fullmatch(text)}
    written = {
        text: f"{own[0] // 12}-{own[0] % 12 + 1}"
        for text, own in named.items()
        if own and months_of_labels([text[:-4]])
    }
    columns = [[int(found[part]) for found in dates.values()] for part in (1, 2)]
    possible = [part for part in (0, 1) if max(columns[part], default=0) <= 12]
    if len(possible) == 2 and columns[0] != columns[1]:
        # With dots the day comes first. Otherwise the month is what changes.
        possible = (
            [1]
            if all("." in text for text in dates)
            else [part for part in possible if len(set(columns[part])) > 1]
        )
        if len(possible) != 1:
            raise InputError(
                f'{path}: in dates such as "{next(iter(dates))}", either number could be the month. '
                "Write them as 1995-07."
            )
    return written | {
        text: f"{found[3]}-{found[1 + possible[0]]}" for text, found in dates.items() if possible
    }


def dated_column(table: pd.DataFrame, column: str) -> dict[int, float]:
    """A CSV column by the table's `year` (with any `month`) or `date`. Empty cells are passed over.

    Months are counted as 12 x year + month - 1.
    """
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
    dated, year_first = {}, _year_first(table[clock].tolist(), path)
    for row, value in numbers(table[[heading]])[heading].dropna().items():
        found = _DATE.fullmatch(year_first.get(text := table[clock][row], text))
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
