import sqlite3

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pypath_geo.results.loader import MOST_WAITING, Loader


@settings(deadline=None, derandomize=True, max_examples=30)
@given(st.integers(1, 140), st.integers(1, 3000), st.sampled_from([0, 0.3, 1]), st.integers(0, 2**31))
@example(125, 70, 0, 0)  # the longest header whose length takes one byte
@example(126, 70, 0.3, 0)
@example(1999, 10, 0, 2**31)  # as many columns as SQLite allows
def test_rows_are_those_that_sqlite_would_have_stored(columns, rows, missing, first):
    random = np.random.default_rng(rows)
    values = random.choice([0, 1, -3, np.pi, 1e-300, np.inf], (columns, rows)) * (
        random.random((columns, 1)) + 1
    )
    values[1::20] = 0
    values[random.random(values.shape) < missing] = np.nan
    db = sqlite3.connect(":memory:", isolation_level=None)
    db.execute("BEGIN")
    definitions = ", ".join(f"c{number} REAL" for number in range(columns))
    for table in ("loaded", "bound", "zeros"):
        db.execute(f"CREATE TABLE {table} (fid INTEGER PRIMARY KEY, {definitions})")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pypath_geo.results.loader.MOST_WAITING", 7)
        loader = Loader(db)
        for start in (first, first + rows + 5):
            loader.add("loaded", start, values)
            loader.add("zeros", start, np.zeros((columns, 1)))
            keyed = [(start + row, *numbers) for row, numbers in enumerate(values.T.tolist())]
            db.executemany(f"INSERT INTO bound VALUES (?{', ?' * columns})", keyed)
        loader.flush()
    assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    for asked in ("*", "typeof(c0), c0 IS NULL"):
        loaded, bound = (
            db.execute(f"SELECT {asked} FROM {table}").fetchall() for table in ("loaded", "bound")
        )
        assert loaded == bound
    assert db.execute("SELECT count(*), total(c0) FROM zeros").fetchone() == (2, 0)


def test_the_most_pages_that_can_wait_fit_under_one_root_page():
    db = sqlite3.connect(":memory:", isolation_level=None)
    db.execute("BEGIN")
    db.execute("CREATE TABLE narrow (fid INTEGER PRIMARY KEY, value REAL)")
    loader, rows = Loader(db), 1000 * MOST_WAITING
    for start in (0, rows):
        loader.add("narrow", start, np.arange(start, start + rows, dtype=float)[None])
    loader.flush()
    assert db.execute("SELECT count(*) FROM narrow WHERE fid = value").fetchone() == (2 * rows,)
