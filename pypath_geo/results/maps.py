"""How mapped variables are stored: a table of numbers each, and a view that adds dates and geometry.

The row of frame f and cell c has fid = f x cells + c + 1, so no index has to be kept.
"""

from collections.abc import Sequence
from itertools import chain
from sqlite3 import Connection

import numpy as np

from pypath_geo.errors import warn
from pypath_geo.results import geopackage, scales
from pypath_geo.results.geopackage import quoted
from pypath_geo.results.loader import Loader
from pypath_geo.results.variables import describe

_RESERVED = ["cell", "area_km2", "start_date", "end_date", "fid", "ogc_fid", "geom", "geometry", "_rowid_"]
_RANGE_SAMPLE = 1000  # cells, at most


def create_tables(db: Connection) -> None:
    geopackage.create_table(db, "frames", "frame INTEGER, start_date DATETIME, end_date DATETIME")
    geopackage.create_table(db, "variables", "variable TEXT, title TEXT, units TEXT, per TEXT, scale TEXT")
    geopackage.create_table(
        db,
        "variable_columns",
        "variable TEXT, name TEXT, column_name TEXT, minimum REAL, maximum REAL, low REAL, high REAL",
    )
    geopackage.create_table(db, "frame_means", "frame INTEGER, variable TEXT, name TEXT, mean REAL")


def declare(db: Connection, variable: str, names: Sequence[str], cells: int) -> None:
    """Make a variable's tables if it is new. Without cells it gets no map."""
    stored = db.execute("SELECT name FROM variable_columns WHERE variable = ? ORDER BY fid", [variable])
    if known := [name for (name,) in stored]:
        if known != list(names):
            raise ValueError(f"The columns of {variable} changed between frames.")
        return
    columns = geopackage.distinct_names(names, _RESERVED)
    db.execute("INSERT INTO variables VALUES (NULL, ?, ?, ?, ?, ?)", [variable, *describe(variable)[:4]])
    db.executemany(
        "INSERT INTO variable_columns (variable, name, column_name) VALUES (?, ?, ?)",
        [(variable, name, column) for name, column in zip(names, columns, strict=True)],
    )
    if cells:
        _create_map(db, variable, columns, cells)
        for name, column in zip(names, columns, strict=True):
            if name != column:
                warn(f'"{name}" collides with another column of the result, so its column is "{column}".')


def _create_map(db: Connection, variable: str, columns: list[str], cells: int) -> None:
    table = quoted(f"{variable}_values")
    definitions = ", ".join(f"{quoted(column)} REAL DEFAULT 0" for column in columns)
    db.execute(f"CREATE TABLE {table} (fid INTEGER PRIMARY KEY, {definitions})")
    # CROSS JOIN keeps the few frames outermost, so a filter on dates reads only that frame's rows.
    db.execute(
        f"""CREATE VIEW {quoted(variable)} AS
        SELECT v.fid AS OGC_FID, c.geom AS geom, c.cell AS cell, f.start_date AS start_date,
        f.end_date AS end_date, {", ".join(f"v.{quoted(column)} AS {quoted(column)}" for column in columns)}
        FROM frames f CROSS JOIN {table} v ON v.fid > f.frame * {cells} AND v.fid <= (f.frame + 1) * {cells}
        CROSS JOIN cells c ON c.fid = v.fid - f.frame * {cells}"""
    )
    geopackage.register_view(db, variable, "cells", describe(variable).label)


def write_values(loader: Loader, variable: str, frame: int, values: np.ndarray) -> None:
    """Store one frame's [column, cell] values."""
    loader.add(f"{variable}_values", frame * values.shape[1] + 1, values)


def read_values(db: Connection, variable: str, columns: Sequence[str], frame: int, cells: int) -> np.ndarray:
    """One frame's [column, cell] values, NaN where there are none."""
    rows = db.execute(
        f"""SELECT {", ".join(map(quoted, columns))} FROM {quoted(f"{variable}_values")}
        WHERE fid > ? AND fid <= ? ORDER BY fid""",
        [frame * cells, (frame + 1) * cells],
    )
    values = np.fromiter(chain.from_iterable(rows), float)
    return values.reshape(cells, -1).T if values.size else np.full((len(columns), cells), np.nan)


def fits_cells(db: Connection, cells: int) -> bool:
    """Whether every variable's rows end with those of its last frame, given this many cells."""
    frames = db.execute("SELECT variable, max(frame) + 1 FROM frame_means GROUP BY variable").fetchall()
    return all(
        db.execute(f"SELECT max(fid) FROM {quoted(f'{variable}_values')}").fetchone() == (count * cells,)
        for variable, count in frames
    )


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


def widen_ranges(db: Connection, variable: str, values: np.ndarray) -> None:
    """Running ranges live in the file, so that a resumed run goes on from them."""
    ranges = np.column_stack([np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1), *bulk(values)])
    rows = db.execute(
        "SELECT fid, minimum, maximum, low, high FROM variable_columns WHERE variable = ? ORDER BY fid",
        [variable],
    )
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
