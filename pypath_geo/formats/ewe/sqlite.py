"""Tables from an .ewesqlite file, which holds the same tables as an Access file."""

import sqlite3
from contextlib import closing
from typing import Any

SIGNATURE = b"SQLite format 3\0"
_JOURNAL_MODE = slice(18, 20)


class SqliteFile:
    """It is read from a copy in memory, so the file is never locked. Damage shows as ValueError."""

    def __init__(self, data: bytes) -> None:
        # A database in memory cannot be in the write-ahead mode that EwE saves in.
        self._data = bytearray(data)
        self._data[_JOURNAL_MODE] = b"\1\1"
        # Views and virtual tables have no pages. They are programs, which may never end.
        tables = self._query("SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0")
        self._titles = {str(table["name"]).lower(): str(table["name"]) for table in tables}
        self.names = set(self._titles)

    def records(self, name: str) -> list[dict[str, Any]]:
        """Rows by lower-case column name. Nulls and binary values are None."""
        quoted = self._titles[name].replace('"', '""')
        return self._query(f'SELECT * FROM "{quoted}"')

    def _query(self, statement: str) -> list[dict[str, Any]]:
        try:
            with closing(sqlite3.connect(":memory:")) as db:
                db.deserialize(self._data)
                db.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, min(len(self._data), 10**9))
                db.text_factory = lambda raw: raw.decode(errors="replace")
                cursor = db.execute(statement)
                columns = [column[0].lower() for column in cursor.description]
                return [
                    {k: None if isinstance(v, bytes) else v for k, v in zip(columns, row, strict=True)}
                    for row in cursor
                ]
        except (sqlite3.Error, MemoryError) as error:  # SQLite reports some damage as a lack of memory
            raise ValueError(str(error)) from error
