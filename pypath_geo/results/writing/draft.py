"""The partial file that a run writes, the lock that keeps other runs away from it, and its checkpoint."""

import sqlite3
from contextlib import suppress
from itertools import count
from pathlib import Path

from pypath_geo.errors import InputError
from pypath_geo.outputs import check_output

_PIECE = 1 << 26  # bytes; SQLite refuses a blob of a gigabyte


class Draft:
    """`NAME.partial`, which becomes NAME only when it is whole."""

    def __init__(self, output: Path, overwrite: bool) -> None:
        check_output(output, overwrite)
        self.output, self._overwrite = output, overwrite
        self.path = output.with_name(output.name + ".partial")
        self._lock_path = output.with_name(output.name + ".lock")
        # SQLite's own lock works on every system, and ends with the process that held it.
        self._lock = sqlite3.connect(self._lock_path, timeout=0, isolation_level=None)
        try:
            self._lock.execute("PRAGMA journal_mode = OFF")
            self._lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.DatabaseError as error:
            self._lock.close()
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise InputError(
                f"Another run is writing {output}. Wait for it to end, or choose another name."
            ) from error

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
        self.path.with_name(self.path.name + "-journal").unlink(missing_ok=True)

    def publish(self) -> None:
        """Move the closed file into place. If the place was taken meanwhile, keep it under a free name."""
        try:
            check_output(self.output, self._overwrite)
            self.path.replace(self.output)
        except (InputError, OSError) as error:
            names = (self.output.with_stem(f"{self.output.stem}-{number}") for number in count(2))
            spare = self.path.rename(next(name for name in names if not name.exists()))
            raise InputError(
                f"Cannot replace {self.output}: it appeared during the run, or is open in another program "
                f"such as QGIS. It is unchanged, and the new result is complete in {spare}."
            ) from error

    def release(self) -> None:
        # POSIX can remove the file while it is still held, which leaves no gap. Windows only afterwards.
        try:
            self._lock_path.unlink(missing_ok=True)
            self._lock.close()
        except OSError:
            self._lock.close()
            with suppress(OSError):
                self._lock_path.unlink()


def create_checkpoint_table(db: sqlite3.Connection) -> None:
    db.execute("CREATE TABLE checkpoint (piece BLOB)")


def drop_checkpoint_table(db: sqlite3.Connection) -> None:
    db.execute("DROP TABLE checkpoint")


def save_checkpoint(db: sqlite3.Connection, state: bytes) -> None:
    """A draft is committed only together with a checkpoint, so it never holds rows from after its state."""
    view = memoryview(state)
    db.execute("DELETE FROM checkpoint")
    db.executemany(
        "INSERT INTO checkpoint VALUES (?)",
        ([view[at : at + _PIECE]] for at in range(0, len(view) or 1, _PIECE)),
    )


def has_checkpoint(db: sqlite3.Connection) -> bool:
    return db.execute("SELECT 1 FROM checkpoint LIMIT 1").fetchone() is not None


def read_checkpoint(db: sqlite3.Connection) -> bytes:
    return b"".join(piece for (piece,) in db.execute("SELECT piece FROM checkpoint ORDER BY rowid"))
