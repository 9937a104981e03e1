"""Appending many rows of numbers to SQLite tables.

Binding numbers one by one takes longer than working them out. So numpy lays the rows out as a database in
memory, in SQLite's documented file format, and SQLite copies them from there whole.
"""

import sqlite3
import struct
from contextlib import closing
from typing import Any

import numpy as np

from pypath_geo.results.geopackage import quoted

MOST_WAITING = 512  # pages; one root page can point to 2,300
_FRONT = 256  # pages kept free for the schema and the roots, of which a table takes two at most
_PAGE = 1 << 15  # bytes; a row of SQLite's 2,000 columns fits
_LEAF, _INTERIOR = 13, 5
_NULL, _FLOAT, _ZERO = 0, 7, 8  # serial types


def _varint(numbers: Any, length: int) -> Any:
    """Of one number or an array: seven bits to a byte, and the eighth set on all but the last."""
    return sum((numbers >> 7 * byte & 127 | 128 * (byte > 0)) << 8 * byte for byte in range(length))


# A waiting row's key is its leaf and its place there. SQLite numbers the rows anew as it copies them.
_PLACES = 1 << 14
_PLACE_KEYS = _varint(np.arange(_PLACES, dtype=np.uint64), 5)
_LEAF_KEYS = _varint(np.arange(MOST_WAITING, dtype=np.uint64) * _PLACES, 5)[:, None]


class Loader:
    """Gathers rows for tables of REAL columns. They declare no key, which SQLite would look up for each row.

    It commits the connection's transaction whenever it writes, and begins another.
    """

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db, self._pages = db, np.zeros((_FRONT + MOST_WAITING, _PAGE), np.uint8)
        self._leaves, self._count = self._pages[_FRONT:], 0
        self._waiting: dict[tuple[str, int], list[int]] = {}  # the leaves of each table, with its width

    def add(self, table: str, values: np.ndarray) -> None:
        """`values` is [column, row], with NaN for NULL."""
        least, most = values.min(axis=1), values.max(axis=1)
        (used,), has_nulls = np.logical_or(least, most).nonzero(), np.isnan(least).any()
        header = _header(len(values), used)
        cell = np.dtype([("start", ">u8"), ("header", "u1", header.shape), ("numbers", ">f8", used.shape)])
        left = (values[used] if len(used) < len(values) else values).T
        while len(left):
            each = min((_PAGE - 8) // (cell.itemsize + 2), len(left))
            count = min(len(left) // each, len(self._leaves) - self._count)
            leaves = slice(self._count, self._count + count)
            numbers, left = left[: count * each].reshape(count, each, -1), left[count * each :]
            cells, lengths = _lay_out(self._leaves[leaves], _LEAF, cell, each), cell.itemsize - 8
            cells["header"] = header
            if has_nulls:  # they take no room, so their cells end early
                missing = np.isnan(numbers)
                cells["header"][..., used - len(values)] = np.where(missing, _NULL, _FLOAT)
                numbers = np.take_along_axis(numbers, np.argsort(missing, kind="stable"), axis=-1)
                lengths = lengths - 8 * missing.sum(axis=-1, dtype=np.uint64)
            cells["start"] = _varint(lengths, 3) << 40 | _LEAF_KEYS[leaves] | _PLACE_KEYS[:each]
            cells["numbers"] = numbers
            self._waiting.setdefault((table, len(values)), []).extend(range(leaves.start, leaves.stop))
            self._count += count
            if self._count == len(self._leaves):
                self.flush()

    def flush(self) -> None:
        if not self._waiting:
            return
        db = self._db
        db.execute("ATTACH ':memory:' AS bulk")
        db.deserialize(self._image().data, name="bulk")
        for table, _ in self._waiting:
            db.execute(f"INSERT INTO main.{quoted(table)} SELECT * FROM bulk.{quoted(table)}")
        db.execute("COMMIT")
        db.execute("DETACH bulk")
        db.execute("BEGIN")
        self._waiting, self._count = {}, 0

    def _image(self) -> np.ndarray:
        """SQLite's own image of the empty tables, with new roots, and then the leaves."""
        with closing(sqlite3.connect(":memory:")) as empty:
            empty.execute(f"PRAGMA page_size = {_PAGE}")
            empty.execute("PRAGMA auto_vacuum = NONE")
            for table, width in self._waiting:
                empty.execute(
                    f"CREATE TABLE {quoted(table)} ({', '.join(f'c{n} REAL' for n in range(width))})"
                )
            roots = dict(empty.execute("SELECT name, rootpage FROM sqlite_master"))
            front = np.frombuffer(empty.serialize(), np.uint8).reshape(-1, _PAGE)
        pages = self._pages[_FRONT - len(front) : _FRONT + self._count]
        pages[: len(front)] = front
        for (table, _), waiting in self._waiting.items():
            root, leaves = pages[roots[table] - 1], np.array(waiting, np.uint64)
            if len(leaves) == 1:
                root[:] = self._leaves[leaves[0]]
                continue
            cells = _lay_out(root, _INTERIOR, np.dtype([("child", ">u4"), ("key", ">u8")]), len(leaves) - 1)
            children = len(front) + 1 + leaves
            cells["child"], cells["key"] = children[:-1], _varint((leaves[:-1] + 1) * _PLACES - 1, 8)
            struct.pack_into(">I", root.data, 8, children[-1])
        struct.pack_into(">I", pages[0].data, 28, len(pages))
        return pages


def _header(columns: int, used: np.ndarray) -> np.ndarray:
    """A record's own length and its types. A column of zeros takes no room."""
    size = [columns + 1] if columns < 127 else [128 | (columns + 2) >> 7, (columns + 2) & 127]
    header = np.array([*size, *[_ZERO] * columns], np.uint8)
    header[used - columns] = _FLOAT
    return header


def _lay_out(pages: np.ndarray, kind: int, cell: np.dtype, count: int) -> np.ndarray:
    """Write the header and pointers of one page or several, and return their cells, which lie at the end."""
    header, start = 8 if kind == _LEAF else 12, _PAGE - count * cell.itemsize
    pages[..., :8] = np.frombuffer(struct.pack(">BHHHB", kind, 0, count, start, 0), np.uint8)
    pages[..., header : header + 2 * count] = np.arange(start, _PAGE, cell.itemsize, dtype=">u2").view(
        np.uint8
    )
    return pages[..., start:].view(cell)
