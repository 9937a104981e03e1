"""A draft's checkpoint: a run's state, and how far each table had got by then."""

from sqlite3 import Connection

from pypath_geo.results.geopackage import quoted

_PIECE = 1 << 26  # bytes; SQLite refuses a blob of a gigabyte
_OTHERS = (
    "SELECT type, name FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT GLOB 'checkpoint*'"
)


def create_tables(db: Connection) -> None:
    db.execute("CREATE TABLE checkpoint (piece BLOB)")
    db.execute("CREATE TABLE checkpoint_ends (name TEXT, last_row INTEGER)")


def drop_tables(db: Connection) -> None:
    db.execute("DROP TABLE checkpoint")
    db.execute("DROP TABLE checkpoint_ends")


def save(db: Connection, state: bytes) -> None:
    view = memoryview(state)
    db.execute("DELETE FROM checkpoint")
    db.executemany(
        "INSERT INTO checkpoint VALUES (?)",
        ([view[at : at + _PIECE]] for at in range(0, len(view) or 1, _PIECE)),
    )
    db.execute("DELETE FROM checkpoint_ends")
    for kind, name in db.execute(_OTHERS).fetchall():
        last = f"(SELECT ifnull(max(_rowid_), 0) FROM {quoted(name)})" if kind == "table" else "NULL"
        db.execute(f"INSERT INTO checkpoint_ends VALUES (?, {last})", [name])


def exists(db: Connection) -> bool:
    return db.execute("SELECT 1 FROM checkpoint LIMIT 1").fetchone() is not None


def go_back(db: Connection) -> bytes:
    """Remove the tables and rows that were added since, and return the state.

    Ranges that were widened since stay, because the run will reach them again.
    """
    ends = dict(db.execute("SELECT name, last_row FROM checkpoint_ends"))
    for kind, name in db.execute(_OTHERS).fetchall():
        if name not in ends:
            db.execute(f"DROP {kind} {quoted(name)}")
        elif kind == "table":
            db.execute(f"DELETE FROM {quoted(name)} WHERE _rowid_ > ?", [ends[name]])
    return b"".join(piece for (piece,) in db.execute("SELECT piece FROM checkpoint ORDER BY rowid"))
