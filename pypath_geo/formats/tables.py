"""Tables as people and spreadsheets save them.

A table is a DataFrame of trimmed text cells. Its index holds each row's number in the file, and its `attrs`
the `source` to name in messages and the `decimal` mark that it uses, if that can be told.
If columns were renamed, `headings` gives the file's own.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pypath_geo.errors import InputError
from pypath_geo.text import read_text

TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
MOST_CELLS = 20_000_000
_MISSING = {"", "-", "--", "–", "—", ".", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none"}
_TRUE = {"1", "true", "t", "yes", "y", "x", "wahr", "vrai", "verdadero", "vero"}
_FALSE = {"0", "false", "f", "no", "n", "falsch", "faux", "falso"}
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
# A spreadsheet would run such a cell as a formula.
_FORMULA = re.compile(r"'*[=+\-@]")


def read_table(path: str | Path) -> pd.DataFrame:
    """A delimited text file, without titles, comments and blank rows."""
    return table_from_text(read_text(path), str(path))


def table_from_text(text: str, source: str) -> pd.DataFrame:
    stated = re.match(r'"?sep=(.)"?.*', text, re.IGNORECASE)
    text = text[stated.end() :] if stated else text
    delimiter = stated[1] if stated else max("\t;|,", key=lambda mark: _regularity(text[:200_000], mark))
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        rows = [(reader.line_num, row) for row in reader]
    except (csv.Error, ValueError) as error:
        raise InputError(f"{source} is not a CSV table ({error}). Check its quotation marks.") from error
    if rows and "".join(rows[-1][1][-1:]).count("\n") > 1 and not text.rstrip().endswith('"'):
        raise InputError(f"{source}, row {len(rows)}: a quotation mark is never closed. Close or remove it.")
    table = table_from_rows(rows, source)
    table.attrs["decimal"] = _decimal_mark(table, usual="," if delimiter == ";" else None)
    return table


def _regularity(text: str, delimiter: str) -> tuple[int, int]:
    """How many lines this delimiter cuts into the same number of cells, and that number."""
    lines = re.sub(r'"[^"]*"', "", text).splitlines()
    counts = Counter(line.count(delimiter) for line in lines if delimiter in line)
    return max(((rows, cuts) for cuts, rows in counts.items()), default=(0, 0))


def table_from_rows(rows: Iterable[tuple[int, Sequence[str]]], source: str) -> pd.DataFrame:
    """The table in these numbered rows of cells."""
    kept: list[tuple[int, list[str]]] = []
    for number, row in rows:
        cells = [_trimmed(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        is_comment = (
            cells and cells[0].startswith("#") and (len(cells) == 1 or (cells[0] != "#" and not kept))
        )
        if cells and not is_comment:
            kept.append((number, cells))
    if not kept:
        raise InputError(f"{source} is empty. It should hold a table with a row of headings.")
    (_, headings), *body = kept[_heading_row([cells for _, cells in kept]) :]
    if len(headings) * len(body) > MOST_CELLS:
        raise InputError(f"{source} is over the limit of {MOST_CELLS:,} cells. Is it the right file?")
    for number, cells in body:
        if len(cells) > len(headings):
            raise InputError(
                f"{source}, row {number}: {len(cells)} cells stand under {len(headings)} headings. "
                "Give every column a heading, and put quotation marks around any cell that holds a comma."
            )
    # Pasted exports repeat their headings.
    body = [(number, cells) for number, cells in body if cells != headings]
    padded = [cells + [""] * (len(headings) - len(cells)) for _, cells in body]
    table = pd.DataFrame(padded, [number for number, _ in body], headings, dtype=object)
    table = table.loc[:, (table.columns != "") | (table != "").any().to_numpy()]
    table.attrs = {"source": source}
    return table


def table_from_frame(frame: pd.DataFrame, source: str, first_row: int = 1) -> pd.DataFrame:
    """A DataFrame's columns as a table, so that it is read as its CSV file would be."""
    rows = [frame.columns, *frame.astype(object).where(frame.notna(), "").to_numpy()]
    table = table_from_rows(enumerate(([str(cell) for cell in row] for row in rows), first_row - 1), source)
    table.attrs["decimal"] = "."
    return table


def _trimmed(cell: str) -> str:
    cell = re.sub(r"\s", " ", re.sub("[\u200b\ufeff]", "", cell)).strip()
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _heading_row(rows: list[list[str]]) -> int:
    """The first row that is no title. A title is narrow, or stands above a wider row of words."""
    widest = max(map(len, rows))
    for position, (row, below) in enumerate(zip(rows, [*rows[1:], []], strict=True)):
        above_words = len(below) > len(row) and not any(_NUMBER.fullmatch(cell) for cell in below)
        if len(row) > widest / 2 and not above_words:
            return position
    return 0


def _decimal_mark(table: pd.DataFrame, usual: str | None) -> str | None:
    """The mark in numbers such as 0,5 that can be read in only one way; None if both marks are used."""
    seen = set()
    for cell in set(table.to_numpy().ravel()):
        found = re.fullmatch(r"[+-]?[\d.,]*([.,])\d+([eE][+-]?\d+| ?%)?", cell)
        if found and not _GROUPED[found[1]].fullmatch(cell.rstrip(" %")):
            seen.add(found[1])
    return usual if not seen else seen.pop() if len(seen) == 1 else None


def numbers(table: pd.DataFrame) -> pd.DataFrame:
    """Any rows and columns of a table, as floats. Blank, NA and -9999 become NaN, and 20% becomes 0.2."""
    cells = table.to_numpy(object)
    values = {}
    for cell in dict.fromkeys(cells.ravel()):
        try:
            values[cell] = parse_number(cell, table.attrs.get("decimal"))
        except ValueError as error:
            row, column = np.argwhere(cells == cell)[0]
            heading = table.attrs.get("headings", {}).get(table.columns[column], table.columns[column])
            place = f'{where(table, table.index[row])}, column "{heading}"'
            raise InputError(f'{place}: "{cell[:60]}" {error}') from None
    parsed = np.array([values[cell] for cell in cells.ravel()], float).reshape(cells.shape)
    return pd.DataFrame(parsed, table.index, table.columns)


def parse_number(cell: str, decimal: str | None = None) -> float:
    """One cell's number. A ValueError holds the rest of a sentence that begins with the cell."""
    text = cell.casefold().replace("−", "-")
    if is_blank(text):
        return np.nan
    text, divisor = (text[:-1].rstrip(), 100) if text.endswith("%") else (text, 1)
    text = re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text)
    if "," in text and "." in text:
        whole, fraction = re.split(r"[.,](?=[^.,]*$)", text)
        if any(pattern.fullmatch(whole) for pattern in _GROUPED.values()):
            text = f"{re.sub('[.,]', '', whole)}.{fraction}"
    else:
        mark = "," if "," in text else "."
        if _GROUPED[mark].fullmatch(text) and (text.count(mark) > 1 or (mark, decimal) == (",", ".")):
            text = text.replace(mark, "")
        elif _GROUPED[mark].fullmatch(text) and decimal != mark and (decimal or mark == ","):
            raise ValueError(
                "may hold a decimal mark or a thousands mark. Use one decimal mark and no other."
            )
        text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text) or not np.isfinite(value := float(text)):
        raise ValueError("is not a number. Correct it, or leave the cell blank.")
    return np.nan if value == -9999 else value / divisor


def is_blank(cell: str) -> bool:
    return cell.casefold() in _MISSING or bool(re.fullmatch("-9999([.,]0*)?", cell))


def flag(table: pd.DataFrame, row: int, cell: str, default: bool) -> bool:
    """A cell that says yes or no."""
    word = cell.casefold().removesuffix(".0")
    if word not in _TRUE | _FALSE and not is_blank(cell):
        raise InputError(f'{where(table, row)}: "{cell}" should be TRUE or FALSE.')
    return default if is_blank(cell) else word in _TRUE


def where(table: pd.DataFrame, row: Any) -> str:
    return f"{table.attrs.get('source', 'The table')}, row {row}"


def as_text(cell: Any) -> Any:
    """The cell, marked as text if a spreadsheet would run it."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def csv_text(table: pd.DataFrame) -> str:
    """The table with its index, as CSV that a spreadsheet opens without running anything."""
    return table.map(as_text).rename(index=as_text, columns=as_text).to_csv(lineterminator="\n")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    text = csv_text(table)
    # Excel reads UTF-8 only when the file is marked as such.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig")
