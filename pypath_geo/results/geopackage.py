"""Tables in a GeoPackage 1.3, through sqlite3.

GDAL cannot share one transaction with the rest of a run's output, which checkpoints need.
"""

import struct
from collections.abc import Iterable
from sqlite3 import Connection
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from pyproj import CRS

_CORE = [
    "PRAGMA application_id = 1196444487",  # "GPKG"
    "PRAGMA user_version = 10300",
    """CREATE TABLE gpkg_spatial_ref_sys (srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY,
    organization TEXT NOT NULL, organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL,
    description TEXT)""",
    """CREATE TABLE gpkg_contents (table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL,
    identifier TEXT UNIQUE, description TEXT DEFAULT '',
    last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
    min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE,
    srs_id INTEGER REFERENCES gpkg_spatial_ref_sys(srs_id))""",
    """CREATE TABLE gpkg_geometry_columns (
    table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents(table_name),
    column_name TEXT NOT NULL, geometry_type_name TEXT NOT NULL,
    srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys(srs_id), z TINYINT NOT NULL, m TINYINT NOT NULL,
    PRIMARY KEY (table_name, column_name))""",
    """INSERT INTO gpkg_spatial_ref_sys VALUES ('Undefined Cartesian', -1, 'NONE', -1, 'undefined', NULL),
    ('Undefined geographic', 0, 'NONE', 0, 'undefined', NULL)""",
]
_SQL_TYPES = {"b": "BOOLEAN", "i": "INTEGER", "u": "INTEGER", "f": "REAL", "M": "DATETIME"}
_ENVELOPE_BYTES = [0, 32, 48, 48, 64]
_FIRST_CUSTOM_SRS = 100_000_000

# GDAL and QGIS compare datetimes as text, so every one has this ending.
MIDNIGHT = "T00:00:00.000Z"


def quoted(name: str) -> str:
    """A name as an identifier, in SQL or in a QGIS expression."""
    return '"' + name.replace('"', '""') + '"'


def distinct_names(names: Iterable[object], reserved: Iterable[str] = ()) -> list[str]:
    """The names, with a suffix on each that SQL could not tell from a reserved or an earlier one."""
    texts = [str(name).replace("\0", "") or "unnamed" for name in names]
    taken = {name.lower() for name in reserved}
    wanted = {text.lower() for text in texts}
    chosen = []
    for text in texts:
        name, number = text, 1
        while name.lower() in taken or (number > 1 and name.lower() in wanted):
            number += 1
            name = f"{text}_{number}"
        taken.add(name.lower())
        chosen.append(name)
    return chosen


def initialise(db: Connection) -> None:
    for statement in _CORE:
        db.execute(statement)
    _srs_id(db, CRS.from_epsg(4326))


def has_table(db: Connection, name: str) -> bool:
    return db.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [name]).fetchone() is not None


def create_table(db: Connection, name: str, columns: str) -> None:
    """Make a table that GIS programs list."""
    db.execute(f"CREATE TABLE {quoted(name)} (fid INTEGER PRIMARY KEY NOT NULL, {columns})")
    db.execute(
        "INSERT INTO gpkg_contents (table_name, data_type, identifier) VALUES (?, 'attributes', ?)",
        [name, name],
    )


def register_view(db: Connection, name: str, source: str, description: str) -> None:
    """List a view as a layer with the geometry of the table `source`."""
    db.execute(
        """INSERT INTO gpkg_contents SELECT ?, data_type, ?, ?, last_change, min_x, min_y, max_x, max_y,
        srs_id FROM gpkg_contents WHERE table_name = ?""",
        [name, name, description, source],
    )
    db.execute(
        """INSERT INTO gpkg_geometry_columns SELECT ?, column_name, geometry_type_name, srs_id, z, m
        FROM gpkg_geometry_columns WHERE table_name = ?""",
        [name, source],
    )


def append(db: Connection, name: str, table: pd.DataFrame) -> None:
    """Add rows to a table, which is made on first use. The index is not stored."""
    shapes = table.geometry if isinstance(table, GeoDataFrame) else None
    plain = pd.DataFrame(table if shapes is None else table.drop(columns=shapes.name)).infer_objects()
    names = [quoted(column) for column in distinct_names(plain.columns, ["fid", "geom", "geometry"])]
    if not has_table(db, name):
        types = [_SQL_TYPES.get(dtype.kind, "TEXT") for dtype in plain.dtypes]
        columns = [f"{column} {kind}" for column, kind in zip(names, types, strict=True)]
        if shapes is None:
            create_table(db, name, ", ".join(columns))
        else:
            _create_features(db, name, columns, shapes)
    values = [_storable(column) for _, column in plain.items()]
    if shapes is not None:
        names.append("geom")
        values.append(_store_shapes(db, name, shapes))
    marks = ", ".join("?" * len(names))
    db.executemany(
        f"INSERT INTO {quoted(name)} ({', '.join(names)}) VALUES ({marks})", zip(*values, strict=True)
    )


def read(db: Connection, name: str) -> pd.DataFrame:
    """A whole table; a GeoDataFrame if it has geometry."""
    table = pd.read_sql_query(f"SELECT * FROM {quoted(name)}", db)
    for column, kind in db.execute("SELECT name, type FROM pragma_table_info(?)", [name]):
        if kind in ("DATE", "DATETIME"):
            texts = [text.rstrip("Z") if isinstance(text, str) else "NaT" for text in table[column]]
            table[column] = np.array(texts, dtype="datetime64[ms]")
        elif kind == "REAL":
            table[column] = table[column].astype(float)
        elif kind == "BOOLEAN" and table[column].notna().all():
            table[column] = table[column].astype(bool)
    table = table.drop(columns=["fid", "OGC_FID"], errors="ignore")
    srs = db.execute(
        """SELECT organization, organization_coordsys_id, definition, column_name
        FROM gpkg_geometry_columns JOIN gpkg_spatial_ref_sys USING (srs_id) WHERE table_name = ?""",
        [name],
    ).fetchone()
    if srs is None:
        return table
    crs = f"EPSG:{srs[1]}" if srs[0] == "EPSG" else None if srs[2] == "undefined" else srs[2]
    blobs = table.pop(srs[3])
    wkb = [blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :] if blob else None for blob in blobs]
    return GeoDataFrame(table, geometry=shapely.from_wkb(np.array(wkb, dtype=object)), crs=crs)


def _storable(column: pd.Series) -> list[Any]:
    kind = column.dtype.kind
    if kind == "M":
        naive = column.dt.tz_convert(None) if column.dt.tz else column
        values = [f"{text}Z" for text in np.datetime_as_string(naive.to_numpy(), unit="ms")]
    else:
        values = column.tolist() if kind in _SQL_TYPES else [str(value) for value in column]
    if not column.hasnans:
        return values
    return [None if missing else value for value, missing in zip(values, column.isna(), strict=True)]


def _srs_id(db: Connection, crs: CRS | None) -> int:
    if crs is None:
        return -1
    code = crs.to_epsg(min_confidence=100)
    try:
        definition = crs.to_wkt("WKT1_GDAL")
    except RuntimeError:
        definition = crs.to_wkt()
    known = dict(db.execute("SELECT definition, srs_id FROM gpkg_spatial_ref_sys"))
    srs_id = code or known.get(definition, _FIRST_CUSTOM_SRS + len(known))
    db.execute(
        "INSERT OR IGNORE INTO gpkg_spatial_ref_sys VALUES (?, ?, ?, ?, ?, NULL)",
        [crs.name, srs_id, "EPSG" if code else "NONE", srs_id, definition],
    )
    return srs_id


def _create_features(db: Connection, name: str, columns: list[str], shapes: GeoSeries) -> None:
    kinds = {kind.upper() for kind in shapes.geom_type.dropna()}
    kind = kinds.pop() if len(kinds) == 1 else "GEOMETRY" if kinds - {"POLYGON", "MULTIPOLYGON"} else None
    kind = kind or "MULTIPOLYGON"
    create_table(db, name, ", ".join([f"geom {kind}", *columns]))
    srs_id = _srs_id(db, shapes.crs)
    db.execute(
        "UPDATE gpkg_contents SET data_type = 'features', srs_id = ? WHERE table_name = ?", [srs_id, name]
    )
    db.execute("INSERT INTO gpkg_geometry_columns VALUES (?, 'geom', ?, ?, 0, 0)", [name, kind, srs_id])


def _store_shapes(db: Connection, name: str, shapes: GeoSeries) -> list[bytes | None]:
    """Widen the table's extent to hold the shapes, and return them as GeoPackage blobs."""
    kind, srs_id = db.execute(
        "SELECT geometry_type_name, srs_id FROM gpkg_geometry_columns WHERE table_name = ?", [name]
    ).fetchone()
    geometries = np.array(shapes.to_numpy())
    present = ~(shapely.is_missing(geometries) | shapely.is_empty(geometries))
    if not present.any():
        return [None] * len(shapes)
    if kind == "MULTIPOLYGON":
        single = shapely.get_type_id(geometries) == shapely.GeometryType.POLYGON
        geometries[single] = shapely.multipolygons(geometries[single, None])
    extent = dict(zip(["west", "south", "east", "north"], shapes.total_bounds.tolist(), strict=True))
    db.execute(
        """UPDATE gpkg_contents SET min_x = min(ifnull(min_x, :west), :west),
        min_y = min(ifnull(min_y, :south), :south), max_x = max(ifnull(max_x, :east), :east),
        max_y = max(ifnull(max_y, :north), :north) WHERE table_name = :name""",
        {**extent, "name": name},
    )
    header = struct.pack("<2sBBi", b"GP", 0, 0b11, srs_id)  # little-endian, with an envelope
    envelopes = shapely.bounds(geometries)[:, [0, 2, 1, 3]].astype("<f8")
    bodies = shapely.to_wkb(geometries, output_dimension=2, flavor="iso")
    return [
        header + envelope.tobytes() + body if wanted else None
        for envelope, body, wanted in zip(envelopes, bodies, present, strict=True)
    ]
