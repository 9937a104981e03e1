"""The outcomes of finished members, on disk: they may not fit in memory, and a study can be resumed."""

import io
import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.studies.members import Outcome

_TABLES = """
CREATE TABLE IF NOT EXISTS inputs (name TEXT PRIMARY KEY, value TEXT);
CREATE TABLE IF NOT EXISTS members (key TEXT PRIMARY KEY, error TEXT, warnings TEXT);
CREATE TABLE IF NOT EXISTS arrays (key TEXT, name TEXT, data BLOB, PRIMARY KEY (key, name));
"""


class Journal:
    """`OUTPUT.members`, or a temporary file. `inputs` must be the same again for a study to resume."""

    def __init__(self, output: Path | None, inputs: Mapping[str, str], resume: bool) -> None:
        self.path = output and output.with_name(output.name + ".members")
        with self._using():
            self._db = sqlite3.connect(self.path or "", timeout=0)
        try:
            with self._using():
                # The lock keeps a second study away, and lets the log work without shared memory.
                for setting in "locking_mode = EXCLUSIVE", "journal_mode = WAL", "synchronous = NORMAL":
                    self._db.execute(f"PRAGMA {setting}")
                self._db.executescript(_TABLES)
                self._begin(output, inputs, resume)
        except BaseException:
            self._db.close()
            raise

    def __len__(self) -> int:
        return self._db.execute("SELECT count(*) FROM members").fetchone()[0]

    def add(self, key: str, outcome: Outcome) -> None:
        rows = ((key, name, _bytes(array)) for name, array in outcome.arrays.items())
        with self._using(), self._db:
            self._db.execute(
                "INSERT INTO members VALUES (?, ?, ?)", (key, outcome.error, json.dumps(outcome.warnings))
            )
            self._db.executemany("INSERT INTO arrays VALUES (?, ?, ?)", rows)

    def find(self, key: str) -> Outcome | None:
        """A finished member's outcome, without its arrays."""
        row = self._db.execute("SELECT error, warnings FROM members WHERE key = ?", [key]).fetchone()
        return row and Outcome(error=row[0], warnings=tuple(json.loads(row[1])))

    def array(self, key: str, name: str) -> NDArray[Any]:
        with self._using():
            query = "SELECT data FROM arrays WHERE key = ? AND name = ?"
            return np.load(io.BytesIO(self._db.execute(query, [key, name]).fetchone()[0]))

    def close(self, keep: bool) -> None:
        keep = keep and len(self) > 0
        self._db.close()
        if self.path and not keep:
            self.path.unlink(missing_ok=True)

    def _begin(self, output: Path | None, inputs: Mapping[str, str], resume: bool) -> None:
        stored = dict(self._db.execute("SELECT name, value FROM inputs"))
        if len(self) and resume:
            if changed := [name for name in {**inputs, **stored} if stored.get(name) != inputs.get(name)]:
                raise InputError(
                    f"Cannot resume {output}: its inputs changed ({listing(changed)}). "
                    "Put them back, or run without --resume to start again."
                )
            return
        if len(self):
            warn(f"Starting {output} again. --resume would have gone on with the interrupted study.")
        with self._db:
            for table in "inputs", "members", "arrays":
                self._db.execute(f"DELETE FROM {table}")
            self._db.executemany("INSERT INTO inputs VALUES (?, ?)", inputs.items())

    @contextmanager
    def _using(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise InputError(
                    f"Another study is writing {self.path}. Wait for it to end, or choose another name."
                ) from error
            raise InputError(
                f"Cannot keep the study's runs in {self.path or 'a temporary file'}: {error}. "
                "Check that the disk has room and add --resume, or delete that file to start again."
            ) from error


def _bytes(array: NDArray[Any]) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return buffer.getvalue()
