import sqlite3

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pypath_geo.results.loader import MOST_WAITING, Loader


@settings(deadline=None, derandomize=True, max_examples=30)
@given(st.integers(1, 140), st.integers(1, 3000), st.sampled_from([0, 0.3, 1]))
@example(126, 70, 0)  # the longest header whose length takes one byte
@example(127, 70, 0.3)
@example(2000, 10, 0)  # as many columns as SQLite allows
def test_rows_are_those_that_sqlite_would_have_stored(columns, rows, missing):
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
        db.execute(f"CREATE TABLE {table} ({definitions})")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pypath_geo.results.loader.MOST_WAITING", 7)
        loader = Loader(db)
        for _ in range(2):
            loader.add("loaded", values)
            loader.add("zeros", np.zeros((columns, 1)))
            db.executemany(f"INSERT INTO bound VALUES (?{', ?' * (columns - 1)})", values.T.tolist())
        loader.flush()
    assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    for asked in ("*", "_rowid_, typeof(c0), c0 IS NULL"):
        loaded, bound = (
            db.execute(f"SELECT {asked} FROM {table}").fetchall() for table in ("loaded", "bound")
        )
        assert loaded == bound
    assert db.execute("SELECT count(*), total(c0) FROM zeros").fetchone() == (2, 0)


def test_the_most_pages_that_can_wait_fit_under_one_root_page():
    db = sqlite3.connect(":memory:", isolation_level=None)
    db.execute("BEGIN")
    db.execute("CREATE TABLE narrow (value REAL)")
    loader, rows = Loader(db), 1000 * MOST_WAITING
    for start in (0, rows):
        loader.add("narrow", np.arange(start, start + rows, dtype=float)[None])
    loader.flush()
    assert db.execute("SELECT count(*) FROM narrow WHERE _rowid_ = value + 1").fetchone() == (2 * rows,)
