"""How mapped variables are stored: a table of numbers each, and a view that adds dates and geometry.

The row of frame f and cell c has the key f x cells + c + 1, so no index has to be kept. Rows are only
appended, and every frame has every variable. Reading names the key `_rowid_`, which serves in format 1 too.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from sqlite3 import Connection

import numpy as np

from pypath_geo.errors import warn
from pypath_geo.results import geopackage, scales
from pypath_geo.results.geopackage import quoted
from pypath_geo.results.variables import describe

INDEX_TABLES = ["frames", "variables", "variable_columns", "frame_means"]
HAS_PERCENT = "has_percent"
_RESERVED = f"cell area_km2 start_date end_date fid ogc_fid geom geometry _rowid_ {HAS_PERCENT}".split()
_RANGE_SAMPLE = 1000  # cells, at most
_VALUES_PER_INSERT = 999  # the most that every build of SQLite binds


def create_tables(db: Connection) -> None:
    geopackage.create_table(db, "frames", "frame INTEGER, start_date DATETIME, end_date DATETIME")
    geopackage.create_table(db, "variables", "variable TEXT, title TEXT, units TEXT, per TEXT, scale TEXT")
    geopackage.create_table(
        db,
        "variable_columns",
        "variable TEXT, name TEXT, column_name TEXT, minimum REAL, maximum REAL, low REAL, high REAL, "
        "title TEXT, units TEXT",
    )
    geopackage.create_table(db, "frame_means", "frame INTEGER, variable TEXT, name TEXT, mean REAL")


def column_names(names: Sequence[str]) -> dict[str, str]:
    """The column of each group or fleet."""
    return dict(zip(names, geopackage.distinct_names(names, _RESERVED), strict=True))


def declare(
    db: Connection, variable: str, currency: str, names: Sequence[str], cells: int, is_noisy: bool
) -> None:
    """Make a variable's tables. Without cells it gets no map. `is_noisy` is for a comparison with chance."""
    meaning, columns = describe(variable, currency), list(column_names(names).values())
    db.execute("INSERT INTO variables VALUES (NULL, ?, ?, ?, ?, ?)", [variable, *meaning[:4]])
    db.executemany(
        "INSERT INTO variable_columns (variable, name, column_name, title, units) VALUES (?, ?, ?, ?, ?)",
        [
            (variable, name, column, *describe(variable, currency, name)[:2])
            for name, column in zip(names, columns, strict=True)
        ],
    )
    if cells:
        _create_map(db, variable, columns, cells, is_noisy)
        geopackage.register_view(db, variable, "cells", meaning.label)
        for name, column in zip(names, columns, strict=True):
            if name != column:
                warn(f'"{name}" collides with another column of the result, so its column is "{column}".')


def _create_map(db: Connection, variable: str, columns: list[str], cells: int, is_noisy: bool) -> None:
    table = quoted(f"{variable}_values")
    definitions = ", ".join(f"{quoted(column)} REAL" for column in columns)
    db.execute(f"CREATE TABLE {table} (fid INTEGER PRIMARY KEY NOT NULL, {definitions})")
    shown = [f"v.{quoted(column)} AS {quoted(column)}" for column in columns]
    if is_noisy and variable.endswith("_clear"):
        # A digit for each column, by which a style tells "no clear change" from "no percentage".
        digits = " || ".join(f"(p.{quoted(column)} IS NOT NULL)" for column in columns)
        percents = quoted(f"{variable.removesuffix('_clear')}_percent_values")
        shown.append(f"(SELECT '' || {digits} FROM {percents} p WHERE p.fid = v.fid) AS {HAS_PERCENT}")
    # CROSS JOIN keeps the few frames outermost, so a filter on dates reads only that frame's rows.
    db.execute(
        f"""CREATE VIEW {quoted(variable)} AS
        SELECT v.fid AS OGC_FID, c.geom AS geom, c.cell AS cell, f.start_date AS start_date,
        f.end_date AS end_date, {", ".join(shown)}
        FROM frames f CROSS JOIN {table} v
        ON v.fid > f.frame * {cells} AND v.fid <= (f.frame + 1) * {cells}
        CROSS JOIN cells c ON c.fid = v.fid - f.frame * {cells}"""
    )


def append_values(db: Connection, variable: str, rows: np.ndarray) -> None:
    """Store the next [cell, column] values. NaN becomes NULL.

    Binding is the cost, so a statement takes many rows, and a column of zeros is written into it.
    """
    bound = rows.any(axis=0)
    marks = f"(NULL,{','.join(np.where(bound, '?', '0'))})"
    each = max(1, _VALUES_PER_INSERT // rows.shape[1])
    for part in np.split(rows.compress(bound, axis=1), [len(rows) // each * each]):
        if count := min(each, len(part)):
            db.executemany(
                f"INSERT INTO {quoted(f'{variable}_values')} VALUES {','.join([marks] * count)}",
                map(np.ndarray.tolist, part.reshape(len(part) // count, count * part.shape[1])),
            )


def copy_values(db: Connection, variable: str, source: str, after: int) -> None:
    """Store the same rows as another variable has past the key `after`, without binding them again."""
    tables = (quoted(f"{name}_values") for name in (variable, source))
    db.execute("INSERT INTO {} SELECT * FROM {} WHERE fid > ?".format(*tables), [after])


def read_values(db: Connection, variable: str, columns: Sequence[str], frame: int, cells: int) -> np.ndarray:
    """One frame's [column, cell] values, NaN where there are none. Misplaced rows are left out."""
    table = _table_of(db, variable)
    if table is None:
        return np.empty((len(columns), 0))
    # A copy numbers its rows anew, so each must prove its place.
    in_place = """AND cell = _rowid_ - :before - 1
        AND date(start_date) = (SELECT date(start_date) FROM frames WHERE frame = :frame)"""
    rows = db.execute(
        f"""SELECT {", ".join(f"v.{quoted(column)}" for column in columns)} FROM {quoted(table)} v
        WHERE _rowid_ > :before AND _rowid_ <= :before + :cells {in_place if table == variable else ""}
        ORDER BY _rowid_""",
        {"frame": frame, "before": frame * cells, "cells": cells},
    )
    return np.fromiter(chain.from_iterable(rows), float).reshape(-1, len(columns)).T


def _table_of(db: Connection, variable: str) -> str | None:
    """The table with a variable's numbers. In a copy made by GDAL, the view itself has become that table."""
    query = "SELECT name FROM sqlite_master WHERE type = 'table' AND name IN (?, ?) ORDER BY name DESC"
    return next((name for (name,) in db.execute(query, [f"{variable}_values", variable]).fetchall()), None)


def fits_cells(db: Connection, cells: int) -> bool:
    """Whether every variable's rows end with those of its last frame, given this many cells."""
    frames = db.execute("SELECT variable, max(frame) + 1 FROM frame_means GROUP BY variable").fetchall()
    return all(
        db.execute(f"SELECT max(_rowid_) FROM {quoted(table)}").fetchone() == (count * cells,)
        for variable, count in frames
        if (table := _table_of(db, variable))
    )


def index_is_whole(db: Connection) -> bool:
    """Whether the frames are all there and in order, with a mean for each column of each variable."""
    frames = [frame for (frame,) in db.execute("SELECT frame FROM frames")]
    variables = {variable for (variable,) in db.execute("SELECT variable FROM variables")}
    columns = [variable for (variable,) in db.execute("SELECT variable FROM variable_columns")]
    (means,) = db.execute("SELECT count(*) FROM frame_means").fetchone()
    return (
        frames == list(range(len(frames)))
        and variables == set(columns)
        and means == len(frames) * len(columns)
    )


def summarise_frame(
    db: Connection,
    frame: int,
    layers: Mapping[str, tuple[Sequence[str], np.ndarray]],
    area: np.ndarray,
    wholes: Mapping[str, np.ndarray],
) -> None:
    """Record the means and ranges of a frame's (column names, array[column, cell]) of every variable."""
    for variable, (names, values) in layers.items():
        whole = wholes[variable] if variable in wholes else area_mean(values, area)
        means = zip(names, whole.tolist(), strict=True)
        db.executemany(
            "INSERT INTO frame_means VALUES (NULL, ?, ?, ?, ?)",
            [(frame, variable, name, mean) for name, mean in means],
        )
    if layers:
        _widen_ranges(db, [values for _, values in layers.values()])


def declared(db: Connection) -> dict[str, list[str]]:
    """Each variable's groups or fleets."""
    names: dict[str, list[str]] = {}
    for variable, name in db.execute("SELECT variable, name FROM variable_columns ORDER BY fid"):
        names.setdefault(variable, []).append(name)
    return names


def area_mean(values: np.ndarray, area: np.ndarray) -> np.ndarray:
    """Area-weighted means over the last axis, leaving out NaN."""
    means = np.einsum("...c,c", values, area) / area.sum()
    if not np.isnan(means).any():
        return means
    with np.errstate(invalid="ignore"):
        return np.nansum(values * area, axis=-1) / (~np.isnan(values) * area).sum(axis=-1)


def bulk(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The 1st and 99th percentile of each row, from a sample: a few odd cells must not set a scale."""
    sample = np.sort(values[:, :: values.shape[1] // _RANGE_SAMPLE + 1], axis=1)
    known = (~np.isnan(sample)).sum(axis=1)
    rows = np.arange(len(sample))
    return sample[rows, known // 100], sample[rows, known - 1 - known // 100]


def _widen_ranges(db: Connection, maps: Iterable[np.ndarray]) -> None:
    """Take in a frame of every variable. The ranges live in the file, so a resumed run goes on from them."""
    ranges = np.hstack(
        [(np.fmin.reduce(each, axis=1), np.fmax.reduce(each, axis=1), *bulk(each)) for each in maps]
    ).T
    rows = db.execute("SELECT fid, minimum, maximum, low, high FROM variable_columns ORDER BY fid")
    stored = np.array(rows.fetchall(), float)
    widest = np.where(
        [True, False, True, False], np.fmin(stored[:, 1:], ranges), np.fmax(stored[:, 1:], ranges)
    )
    db.executemany(
        "UPDATE variable_columns SET minimum = ?, maximum = ?, low = ?, high = ? WHERE fid = ?",
        np.c_[widest, stored[:, 0]][(widest != stored[:, 1:]).any(axis=1)].tolist(),
    )


def count_features(db: Connection, cells: int) -> None:
    """Record each view's length where GDAL looks for it. Without it QGIS takes a long view for one row."""
    db.execute("CREATE TABLE gpkg_ogr_contents (table_name TEXT NOT NULL PRIMARY KEY, feature_count INTEGER)")
    db.execute(
        """INSERT INTO gpkg_ogr_contents
        SELECT variable, ? * count(DISTINCT frame) FROM frame_means GROUP BY variable""",
        [cells],
    )


def round_ranges(db: Connection) -> None:
    """Turn the running ranges into the limits of each column's colour scale."""
    rows = db.execute(
        """SELECT c.fid, scale, minimum, maximum, low, high
        FROM variable_columns c JOIN variables USING (variable)"""
    ).fetchall()
    for fid, scale, minimum, maximum, low, high in rows:
        if low == high:  # nearly all cells are alike, so the exceptions are what there is to see
            low, high = minimum or 0.0, maximum or 0.0
        db.execute(
            "UPDATE variable_columns SET low = ?, high = ? WHERE fid = ?",
            [*scales.round_range(scale, low, high), fid],
        )
