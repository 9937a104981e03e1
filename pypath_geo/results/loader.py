"""Appending many rows of numbers to SQLite tables.

Binding numbers one by one takes longer than working them out. So numpy lays the rows out as a database in
memory, in SQLite's documented file format, and SQLite copies them from there whole.
"""

import sqlite3
import struct
from contextlib import closing

import numpy as np

from pypath_geo.results.geopackage import quoted

MOST_WAITING = 512  # pages; one root page can point to 2,300
_PAGE = 1 << 15  # bytes; a row of SQLite's 2,000 columns fits
_LEAF, _INTERIOR = 13, 5
_NULL, _FLOAT, _ZERO = 0, 7, 8  # serial types


class Loader:
    """Gathers rows for tables that have an INTEGER PRIMARY KEY and then only REAL columns.

    It commits the connection's transaction whenever it writes, and begins another.
    """

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db, self._leaves, self._count = db, np.zeros((MOST_WAITING, _PAGE), np.uint8), 0
        self._waiting: dict[str, list[tuple[int, int]]] = {}  # each table's leaves, with their last keys

    def add(self, table: str, first_key: int, values: np.ndarray) -> None:
        """`values` is [column, row], with NaN for NULL. Keys count up from the first."""
        used, has_nulls = np.flatnonzero(values.any(axis=1)), np.isnan(values.min())
        header = _header(len(values), used)
        cell = np.dtype([("start", ">u8"), ("header", "u1", header.shape), ("numbers", ">f8", used.shape)])
        lengths = cell.itemsize - 8 - (8 * np.isnan(values).sum(axis=0) if has_nulls else 0)
        starts = _varint(lengths, 3) << 40 | _varint(first_key + np.arange(values.shape[1]), 5)
        each = (_PAGE - 8) // (cell.itemsize + 2)
        for first in range(0, len(starts), each):
            rows = slice(first, min(first + each, len(starts)))
            cells, numbers = (
                _lay_out(self._leaves[self._count], _LEAF, cell, rows.stop - first),
                values[used, rows].T,
            )
            cells["start"], cells["header"] = starts[rows], header
            if has_nulls:  # they take no room, so their cells end early
                missing = np.isnan(numbers)
                cells["header"][:, used - len(values)] = np.where(missing, _NULL, _FLOAT)
                numbers = np.take_along_axis(numbers, np.argsort(missing, axis=1, kind="stable"), axis=1)
            cells["numbers"] = numbers
            self._waiting.setdefault(table, []).append((self._count, first_key + rows.stop - 1))
            self._count += 1
            if self._count == len(self._leaves):
                self.flush()

    def flush(self) -> None:
        if not self._waiting:
            return
        db = self._db
        db.execute("COMMIT")
        db.execute("ATTACH ':memory:' AS bulk")
        db.deserialize(self._image(), name="bulk")
        db.execute("BEGIN")
        for table in map(quoted, self._waiting):
            db.execute(f"INSERT INTO main.{table} SELECT * FROM bulk.{table}")
        db.execute("COMMIT")
        db.execute("DETACH bulk")
        db.execute("BEGIN")
        self._waiting, self._count = {}, 0

    def _image(self) -> bytes:
        """SQLite's own image of the empty tables, with new roots, and then the leaves."""
        with closing(sqlite3.connect(":memory:")) as empty:
            empty.execute(f"PRAGMA page_size = {_PAGE}")
            empty.execute("PRAGMA auto_vacuum = NONE")
            for table in self._waiting:
                (creation,) = self._db.execute("SELECT sql FROM sqlite_master WHERE name = ?", [table])
                empty.execute(*creation)
            roots = dict(empty.execute("SELECT name, rootpage FROM sqlite_master"))
            pages = np.frombuffer(empty.serialize(), np.uint8).reshape(-1, _PAGE).copy()
        for table, waiting in self._waiting.items():
            root, (leaves, last_keys) = pages[roots[table] - 1], np.array(waiting).T
            if len(leaves) == 1:
                root[:] = self._leaves[leaves[0]]
                continue
            cells = _lay_out(root, _INTERIOR, np.dtype([("child", ">u4"), ("key", ">u8")]), len(leaves) - 1)
            children = len(pages) + 1 + leaves
            cells["child"], cells["key"] = children[:-1], _varint(last_keys[:-1], 8)
            struct.pack_into(">I", root.data, 8, children[-1])
        struct.pack_into(">I", pages[0].data, 28, len(pages) + self._count)
        return b"".join([pages.data, self._leaves[: self._count].data])


def _varint(numbers: np.ndarray | int, length: int) -> np.ndarray:
    """Seven bits to a byte, and the eighth set on all but the last."""
    bits = np.asarray(numbers).astype(np.uint64)
    return np.asarray(sum((bits >> 7 * byte & 127 | 128 * (byte > 0)) << 8 * byte for byte in range(length)))


def _header(columns: int, used: np.ndarray) -> np.ndarray:
    """A record's own length and its types. The key's column is NULL, and a column of zeros takes no room."""
    size = [columns + 2] if columns < 126 else [128 | (columns + 3) >> 7, (columns + 3) & 127]
    header = np.array([*size, _NULL, *[_ZERO] * columns], np.uint8)
    header[used - columns] = _FLOAT
    return header


def _lay_out(page: np.ndarray, kind: int, cell: np.dtype, count: int) -> np.ndarray:
    """Write a page's header and pointers, and return its cells, which lie at its end."""
    header, start = 8 if kind == _LEAF else 12, _PAGE - count * cell.itemsize
    struct.pack_into(">BHHHB", page.data, 0, kind, 0, count, start, 0)
    page[header : header + 2 * count].view(">u2")[:] = np.arange(start, _PAGE, cell.itemsize)
    return page[start:].view(cell)
