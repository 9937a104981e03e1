"""CSV and Excel. Neither lets a name run as a formula."""

import io
import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.utils import get_column_letter

from pypath_geo.display.exports.selection import Selection, plain_names
from pypath_geo.errors import InputError
from pypath_geo.formats.tables import csv_text
from pypath_geo.results.reader import columns_of, default_variable

_EXCEL_ROWS = 1_048_575
_WORKBOOK_TABLES = ["summary", "zones", "displaced_effort", "regions", "discounted", "ports", "timeseries"]


def write_csv(selection: Selection, path: Path) -> None:
    result = selection.result
    has_series = result.cells is None and len(result.timeseries)
    name = selection.variable or ("timeseries" if has_series else default_variable(result))
    # The byte-order mark tells Excel that this is UTF-8.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        for position, table in enumerate(_tables(selection, name, every_frame=True)):
            text = csv_text(table.set_index(table.columns[0]))
            if position:
                text = text.removeprefix(csv_text(table[:0].set_index(table.columns[0])))
            file.write(text)


def write_excel(selection: Selection, path: Path) -> None:
    result, names = selection.result, selection.variables()
    if selection.variable is None:
        names = [name for name in _WORKBOOK_TABLES if name in result.tables] + names
    sheets = {name: pd.concat(_tables(selection, name, every_frame=result.cells is None)) for name in names}
    sheets = {name: table for name, table in sheets.items() if len(table)}
    sheets["units"] = result.variables[["title", "units"]].reset_index()
    for variable in result.variables.index[result.variables["per"] == "indicator"].intersection(names):
        own = columns_of(result, variable)[["title", "units"]].rename(f"{variable}: {{}}".format)
        sheets["units"] = pd.concat([sheets["units"], own.reset_index(names="variable")])
    sheets["run"] = result.table("run")
    for name, table in sheets.items():
        if len(table) > _EXCEL_ROWS:
            raise InputError(f"{name} has {len(table):,} rows, more than Excel holds. Export it as .csv.")
    # A workbook that fails to save straight to a file tries again when it is collected.
    memory = io.BytesIO()
    book = Workbook(write_only=True)
    try:
        _add_sheets(book, sheets)
        book.save(memory)
    finally:
        # So does a sheet that is left open, as when its temporary file fills the disk.
        for sheet in book.worksheets:
            with suppress(Exception):
                sheet.close()
    path.write_bytes(memory.getbuffer())


def _add_sheets(book: Workbook, sheets: dict[str, pd.DataFrame]) -> None:
    for title, table in zip(plain_names(list(sheets), 31), sheets.values(), strict=True):
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for position, column in enumerate(table.columns, 1):
            sheet.column_dimensions[get_column_letter(position)].width = min(max(len(column) + 3, 14), 40)
        for row in [table.columns, *table.itertuples(index=False, name=None)]:
            sheet.append([_cell(sheet, value) for value in row])


def _tables(selection: Selection, name: str, every_frame: bool) -> Iterator[pd.DataFrame]:
    if name in selection.result.variables.index:
        return selection.maps(name, every_frame)
    return iter([selection.table(name)])


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
        cell.data_type = "s"  # openpyxl takes a leading = for a formula
        return cell
    if isinstance(value, pd.Timestamp):
        # Excel's calendar starts in 1900.
        return value.date() if value.year >= 1900 else value.date().isoformat()
    return None if pd.isna(value) or not math.isfinite(value) else value
