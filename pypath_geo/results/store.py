"""The database behind a result, on disk or in memory."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import get_ident
from typing import Any

import numpy as np
import pandas as pd

from pypath_geo.errors import InputError, listing
from pypath_geo.results import geopackage, maps

FORMAT_VERSION = 2
_TABLES = ["groups", "diet", "timeseries", *maps.INDEX_TABLES]
_RUN_KEYS = ["start_year", "years", "every"]

Arrays = dict[str, list[np.ndarray]]  # by variable and frame, as [column, cell]


class Store:
    """Refuses what is not a finished result. A file is open only while it is read, so it can be replaced."""

    def __init__(self, source: Path | sqlite3.Connection, arrays: Arrays | None = None) -> None:
        """In memory, maps stay `arrays` until their rows are asked for."""
        self._source, self.arrays, self._lacks_rows = source, arrays or {}, bool(arrays)
        self._open: dict[int, sqlite3.Connection] = {}  # by thread
        self.path = source if isinstance(source, Path) else None
        self.run: dict[str, str] = {}
        with self.reading() as db:
            if geopackage.has_table(db, "run"):
                self.run = dict(db.execute("SELECT key, value FROM run"))
            missing = [f"the table {name}" for name in _TABLES if not geopackage.has_table(db, name)]
        version = str(self.run.get("format_version"))
        if not version.isdecimal():
            raise InputError(f"{self.path} is not a result. Name a .gpkg that `pypath-geo run` wrote.")
        if int(version) > FORMAT_VERSION:
            raise InputError(
                f"{self.path} has result format {version}, which is newer than this pypath-geo reads "
                f"(format_version {FORMAT_VERSION}). Upgrade pypath-geo."
            )
        if self.run.get("complete") != "true":
            raise InputError(f"{self.path} is not finished. Run it again, or go on with it using --resume.")
        missing += [f"the row {key} of the table run" for key in _RUN_KEYS if key not in self.run]
        if missing:
            raise InputError(
                f"{self.path} is only part of a result: it lacks {listing(missing)}. "
                "Use the original file, or copy it with all its layers."
            )

    def __reduce__(self) -> tuple[Any, ...]:
        if isinstance(self._source, Path):
            return Store, (self._source,)
        return _from_bytes, (_to_bytes(self._source), self.arrays if self._lacks_rows else {})

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """A connection. Nested uses share it, which saves opening the file for each of many reads."""
        if not isinstance(self._source, Path):
            yield self._source
            return
        try:
            if get_ident() in self._open:
                yield self._open[get_ident()]
            else:
                yield from self._connection(self._source)
        except (sqlite3.DatabaseError, pd.errors.DatabaseError) as error:
            raise InputError(
                f"Cannot read {self._source} as a result: {error.__cause__ or error}. "
                "Name a .gpkg that `pypath-geo run` wrote, or run it again if the file is damaged."
            ) from error

    def table(self, name: str) -> pd.DataFrame:
        with self.reading() as db:
            if name in self.arrays:
                self._add_rows(db)
            return geopackage.read(db, name)

    def copy_to(self, path: Path) -> None:
        with self.reading() as db, closing(sqlite3.connect(path)) as copy:
            self._add_rows(db)
            try:
                db.backup(copy)
            except sqlite3.OperationalError as error:
                raise OSError(str(error)) from error

    def _add_rows(self, db: sqlite3.Connection) -> None:
        if self._lacks_rows:
            with db:  # all of them or, after Ctrl-C, none
                db.execute("BEGIN")
                for variable, frames in self.arrays.items():
                    for values in frames:
                        maps.append_values(db, variable, values.T)
            self._lacks_rows = False

    def _connection(self, path: Path) -> Iterator[sqlite3.Connection]:
        if not path.is_file():
            raise InputError(f"{path} has been moved or deleted. Open the result again.")
        with closing(sqlite3.connect(path)) as db:
            db.execute("PRAGMA query_only = ON")
            if self.run and self.run != dict(db.execute("SELECT key, value FROM run")):
                raise InputError(f"{path} was replaced after it was opened. Open it again.")
            self._open[get_ident()] = db
            try:
                yield db
            finally:
                del self._open[get_ident()]


def _to_bytes(db: sqlite3.Connection) -> bytes:
    """Through a file, because some builds of Python lack `serialize` and `deserialize`."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "result.gpkg")
        with closing(sqlite3.connect(path)) as file:
            db.backup(file)
        return path.read_bytes()


def _from_bytes(image: bytes, arrays: Arrays) -> Store:
    db = sqlite3.connect(":memory:", check_same_thread=False)
    with TemporaryDirectory() as folder:
        path = Path(folder, "result.gpkg")
        path.write_bytes(image)
        with closing(sqlite3.connect(path)) as file:
            file.backup(db)
    return Store(db, arrays)
