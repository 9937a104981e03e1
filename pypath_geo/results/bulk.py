"""Appending many rows of numbers to SQLite tables.

Binding numbers one by one takes longer than working them out. So numpy lays the rows out as a database in
memory, in the documented file format, and SQLite copies them from there whole: about ten times as fast.
"""

import sqlite3
import struct
from contextlib import closing

import numpy as np

from pypath_geo.results.geopackage import quoted

MOST_WAITING = 1 << 22  # numbers; this also keeps a table's leaves few enough for one root page
_PAGE = 1 << 16
_LEAF, _INTERIOR = 13, 5
_NULL, _FLOAT, _ZERO = 0, 7, 8  # serial types


class Loader:
    """Gathers rows for tables that have an INTEGER PRIMARY KEY and then only REAL columns.

    It commits the connection's transaction whenever it writes, and begins another.
    """

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db, self._count = db, 0
        self._waiting: dict[str, list[tuple[np.ndarray, np.ndarray]]] = {}

    def add(self, table: str, first_key: int, values: np.ndarray) -> None:
        """`values` is [column, row], with NaN for NULL. Keys count up from the first."""
        rows = max(1, MOST_WAITING // (len(values) + 2))
        for start in range(0, values.shape[1], rows):
            part = values[:, start : start + rows] + 0.0  # a copy, without negative zeros
            keys = first_key + start + np.arange(part.shape[1])
            self._waiting.setdefault(table, []).append((keys, part))
            self._count += part.size + 2 * len(keys)
            if self._count >= MOST_WAITING:
                self.flush()

    def flush(self) -> None:
        if not self._waiting:
            return
        db, image = self._db, self._image()
        db.execute("COMMIT")
        db.execute("ATTACH ':memory:' AS bulk")
        db.deserialize(image, name="bulk")
        db.execute("BEGIN")
        for table in map(quoted, self._waiting):
            db.execute(f"INSERT INTO main.{table} SELECT * FROM bulk.{table}")
        db.execute("COMMIT")
        db.execute("DETACH bulk")
        db.execute("BEGIN")
        self._waiting, self._count = {}, 0

    def _image(self) -> bytearray:
        with closing(sqlite3.connect(":memory:")) as empty:
            empty.execute(f"PRAGMA page_size = {_PAGE}")
            empty.execute("PRAGMA auto_vacuum = NONE")
            for table in self._waiting:
                empty.execute(
                    *self._db.execute("SELECT sql FROM sqlite_master WHERE name = ?", [table]).fetchone()
                )
            roots = dict(empty.execute("SELECT name, rootpage FROM sqlite_master"))
            image = bytearray(empty.serialize())
        for table, parts in self._waiting.items():
            keys, values = (np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))
            leaves, last_keys = _leaves(_cells(keys, values), keys)
            root = leaves[0]
            if len(leaves) > 1:
                root = _root(len(image) // _PAGE + 1 + np.arange(len(leaves)), last_keys)
                image += leaves.data
            image[(roots[table] - 1) * _PAGE : roots[table] * _PAGE] = root.data
        struct.pack_into(">I", image, 28, len(image) // _PAGE)
        return image


def _varints(numbers: np.ndarray, length: int) -> np.ndarray:
    """[number, byte]: seven bits to a byte, and the eighth set on all but the last."""
    shifts = 7 * np.arange(length)[::-1]
    return (numbers[:, None] >> shifts & 127 | 128 * (shifts > 0)).astype(np.uint8)


def _cells(keys: np.ndarray, values: np.ndarray) -> np.ndarray:
    """[row, byte]: each row's length, key and record. A record with NULLs leaves its end unused."""
    used = values.any(axis=1)
    numbers = np.ascontiguousarray(values[used].T, ">f8")
    size = len(values) + 2 + (len(values) > 125)
    header = np.r_[
        _varints(np.array([size]), size - len(values) - 1)[0], _NULL, np.where(used, _FLOAT, _ZERO)
    ]
    headers = np.broadcast_to(header.astype(np.uint8), (len(keys), size))
    lengths = np.array([size + 8 * used.sum()])
    if np.isnan(values).any():
        missing, headers = np.isnan(numbers), headers.copy()
        headers[:, size - len(values) + np.flatnonzero(used)] = np.where(missing, _NULL, _FLOAT)
        numbers = np.take_along_axis(numbers, np.argsort(missing, axis=1, kind="stable"), axis=1)
        lengths = lengths - 8 * missing.sum(axis=1)
    prefixes = np.broadcast_to(_varints(lengths, 3), (len(keys), 3))
    return np.hstack([prefixes, _varints(keys, 5), headers, numbers.view(np.uint8)])


def _pages(kind: int, cells: np.ndarray, header: int) -> np.ndarray:
    """[page, byte], for cells of one length. A page has pointers after its header, and cells at its end."""
    length = cells.shape[1]
    each = (_PAGE - header) // (length + 2)
    start = _PAGE - each * length
    pointers = (start + length * np.arange(each)).astype(">u2").view(np.uint8)
    pages = np.zeros((-(-len(cells) // each), _PAGE), np.uint8)
    for page, first in zip(pages, range(0, len(cells), each), strict=True):
        own = cells[first : first + each]
        struct.pack_into(">BHHH", page.data, 0, kind, 0, len(own), start)
        page[header : header + len(pointers)], page[start : start + own.size] = pointers, own.ravel()
    return pages


def _leaves(cells: np.ndarray, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pages, and the last key on each."""
    pages = _pages(_LEAF, cells, 8)
    counts = pages[:, 3:5].copy().view(">u2")[:, 0]
    return pages, keys[np.cumsum(counts, dtype=int) - 1]


def _root(children: np.ndarray, last_keys: np.ndarray) -> np.ndarray:
    numbers = children.astype(">u4").view(np.uint8).reshape(-1, 4)
    (page,) = _pages(_INTERIOR, np.hstack([numbers, _varints(last_keys, 5)])[:-1], 12)
    page[8:12] = numbers[-1]
    return page
