"""The tables of one model (the CSV files of a folder, or the sheets of a workbook), as people type them."""

import io
import warnings
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.formats.labels import pick_columns, plain
from pypath_geo.formats.tables import MOST_CELLS, TABLE_SUFFIXES, read_table, table_from_rows
from pypath_geo.text import LARGEST_FILE, read_bytes

_REMARKS = ("remark", "note", "comment", "source", "reference", "description")


@dataclass(frozen=True)
class TableSet:
    """Tables by title, each read only when it is asked for."""

    name: str
    source: str
    readers: Mapping[str, Callable[[], pd.DataFrame]]
    chosen: str | None = None  # the title of the file that the user pointed at

    def table(self, title: str) -> pd.DataFrame:
        """A table without the columns in which people keep remarks."""
        table = self.readers[title]()
        remarks = [
            place > 0 and plain(heading).rstrip("s") in _REMARKS for place, heading in enumerate(table)
        ]
        if any(remarks):
            warn(f"{table.attrs['source']}: did not read the columns {listing(table.columns[remarks])}.")
        return table.loc[:, [not remark for remark in remarks]]

    def kinds(self, kinds: Mapping[str, Sequence[str]]) -> set[str]:
        """The kinds of table that the model has."""
        return {kind for kind, _ in self._own_tables(kinds)}

    def titles_by_kind(self, kinds: Mapping[str, Sequence[str]]) -> dict[str, str]:
        """The title of each kind of table that the model has."""
        titles: dict[str, str] = {}
        for kind, title in self._own_tables(kinds):
            if titles.setdefault(kind, title) != title:
                raise InputError(
                    f"{self.source} holds two tables of one kind, {titles[kind]} and {title}. "
                    "Give the path of the one to use, or move the other away."
                )
        return titles

    def _own_tables(self, kinds: Mapping[str, Sequence[str]]) -> list[tuple[str, str]]:
        """Each kind and title.

        The keyword nearest a title's end gives its kind, and the rest of it tells one model's tables from
        another's. Among several models, the chosen one is read, or else the one with bare titles.
        """
        words = {plain(word): kind for kind, options in kinds.items() for word in options}
        found = []
        for title in self.readers:
            text = plain(title.rsplit(".", 1)[0] if title.lower().endswith(TABLE_SUFFIXES) else title)
            if hits := [(text.rfind(word) + len(word), len(word), word) for word in words if word in text]:
                word = max(hits)[2]
                found.append((words[word], title, "".join(text.rsplit(word, 1))))
        wanted = next((model for _, title, model in found if title == self.chosen), "")
        own = {kind for kind, _, model in found if model == wanted}
        others = {model for kind, _, model in found if kind in own and model != wanted}

        def is_anothers(model: str) -> bool:
            """north_stanzas goes with north_2010_base, and not with south_base."""
            if model in others or model in wanted:
                return model in others
            return any(model in other or wanted not in model for other in others)

        return [(kind, title) for kind, title, model in found if not is_anothers(model)]


def folder_tables(folder: Path, chosen: str | None = None) -> TableSet:
    try:
        files = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"Cannot read the folder {folder}: {error.strerror}.") from error
    readers = {
        file.name: partial(read_table, file)
        for file in files
        if file.suffix.lower() in TABLE_SUFFIXES and not file.name.startswith((".", "~$"))
    }
    return TableSet(folder.resolve().name, str(folder), readers, chosen)


def workbook_tables(path: Path) -> TableSet:
    data = read_bytes(path)
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            sheets = _sheets(data)
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError(
            f"Cannot read {path} as an Excel workbook: {error}. Save it again as .xlsx, without a password."
        ) from error
    readers = {
        title: partial(table_from_rows, rows, f'{path}, sheet "{title}"') for title, rows in sheets.items()
    }
    return TableSet(path.stem, str(path), readers)


def _sheets(data: bytes) -> dict[str, list[tuple[int, list[str]]]]:
    from openpyxl import load_workbook

    if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > LARGEST_FILE:
        raise ValueError(f"it unpacks to more than {LARGEST_FILE >> 20} MB")
    values, formulas = (
        load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
    )
    sheets: dict[str, list[tuple[int, list[str]]]] = {}
    cells = 0
    for sheet, typed in zip(values.worksheets, formulas.worksheets, strict=True):
        # The size that a sheet states for itself is often wrong.
        sheet.reset_dimensions()
        typed.reset_dimensions()
        rows = sheets[sheet.title] = []
        for number, (row, entries) in enumerate(zip(sheet.rows, typed.rows, strict=True), 1):
            cells += len(row) + 1
            if cells > MOST_CELLS:
                raise ValueError(f"it has more than {MOST_CELLS:,} cells")
            rows.append((number, list(map(_text, row, entries))))
    return sheets


def _text(cell: Any, entry: Any) -> str:
    if cell.value is not None:
        return str(cell.value)
    # A formula that was never worked out must not pass for a blank.
    return str(entry.value) if entry.data_type == "f" and cell.data_type == "n" else ""


def diet_shares(diet: pd.DataFrame, source: str) -> pd.DataFrame:
    """The diets as shares, where they were typed as percentages without the sign."""
    percent = (diet.sum() - 100).abs() <= 1
    if percent.any():
        warn(f"{source}: read as percentages the diet of {listing(diet.columns[percent])}.")
    return diet / percent.map({True: 100.0, False: 1.0})


def unassimilated_shares(values: pd.Series, source: str) -> pd.Series:
    percent = (values > 1) & (values <= 100)
    if percent.any():
        warn(f"{source}: read as a percentage the unassimilated food of {listing(values.index[percent])}.")
    return values.mask(percent, values / 100)


def known_columns(
    table: pd.DataFrame, spellings: Mapping[str, Sequence[str]], required: Sequence[str]
) -> pd.DataFrame:
    """`pick_columns`, with a warning that names the others."""
    picked = pick_columns(table, spellings, required)
    if picked.attrs["unread"]:
        warn(f"{table.attrs['source']}: did not read the columns {listing(picked.attrs['unread'])}.")
    return picked
