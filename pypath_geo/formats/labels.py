"""Matching the names and headings in a table with known ones, despite case, spaces and punctuation."""

import re
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from pypath_geo.errors import InputError, suggestion
from pypath_geo.formats.tables import numbers, where

# The diet's row for food taken outside the model. The space keeps it apart from a group of that name.
IMPORT = "Import "
_UNITS = re.compile("[(（].*")


def plain(label: str) -> str:
    """Only the letters and digits, in lower case. R, for one, turns the rest into dots."""
    return "".join(filter(str.isalnum, label.casefold()))


def matches(labels: Iterable[str], known: Sequence[str]) -> list[str | None]:
    """For each label, the one known name that it stands for, by the strictest test that finds any."""
    labels = list(labels)
    found: list[str | None] = [None] * len(labels)
    for form in (str, str.casefold, plain):
        by_form: dict[str, str | None] = {}
        for name in known:
            by_form[form(name)] = None if form(name) in by_form else name
        found = [name or by_form.get(form(label)) for name, label in zip(found, labels, strict=True)]
    return found


def named_rows(table: pd.DataFrame, known: Sequence[str]) -> list[str]:
    """The known name in the first cell of each row."""
    names: list[str] = []
    for (row, label), name in zip(table.iloc[:, 0].items(), matches(table.iloc[:, 0], known), strict=True):
        if name is None:
            raise InputError(f'{where(table, row)}: the model has no "{label}". {suggestion(label, known)}')
        if name in names and plain(name) == plain(IMPORT) and IMPORT in known:
            name = IMPORT
        if name in names:
            raise InputError(f'{where(table, row)}: "{name}" has a row already. Keep one.')
        names.append(name)
    return names


def named_columns(table: pd.DataFrame, headings: Iterable[str], known: Sequence[str]) -> list[str]:
    """The known name that each heading stands for."""
    source, headings = table.attrs["source"], list(headings)
    names: list[str] = []
    for heading, name in zip(headings, matches(headings, known), strict=True):
        if name is None:
            raise InputError(f'{source} has an unknown column "{heading}". {suggestion(heading, known)}')
        if name in names:
            raise InputError(f'{source} has two columns for "{name}". Keep one.')
        names.append(name)
    return names


def labelled_numbers(table: pd.DataFrame, rows: Sequence[str], columns: Sequence[str]) -> pd.DataFrame:
    """The numbers of a table that has names in its first column and in its headings."""
    values = numbers(table.iloc[:, 1:])
    values.index, values.columns = named_rows(table, rows), named_columns(table, values.columns, columns)
    return values


def without_totals(table: pd.DataFrame) -> pd.DataFrame:
    """The table without the rows of sums at its foot."""
    labels = list(table.iloc[:, 0])
    while labels and plain(labels[-1]) in ("sum", "total", "1sum", "totalcatch", "trophiclevel"):
        labels.pop()
    return table.iloc[: len(labels)]


def pick_columns(
    table: pd.DataFrame, spellings: Mapping[str, Sequence[str]], required: Sequence[str]
) -> pd.DataFrame:
    """The columns headed by one of these spellings, under their keys. An absent one is blank."""
    keys = {plain(spelling): key for key, options in spellings.items() for spelling in options}
    found = [
        keys.get(plain(heading)) or keys.get(plain(_UNITS.sub("", heading))) for heading in table.columns
    ]
    for key, options in spellings.items():
        if found.count(key) > 1:
            raise InputError(f'{table.attrs["source"]} has two "{options[0]}" columns. Keep one.')
        if key in required and key not in found:
            raise InputError(f'{table.attrs["source"]} has no "{options[0]}" column. Add it.')
    picked = table.set_axis(found, axis=1).loc[:, [key is not None for key in found]]
    picked = picked.reindex(columns=list(spellings), fill_value="")
    picked.attrs = table.attrs | {
        "headings": dict(zip(found, table.columns, strict=True)),
        "unread": list(table.columns[[key is None for key in found]]),
    }
    return picked
