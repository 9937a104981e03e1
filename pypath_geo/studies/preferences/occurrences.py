"""Downloads from OBIS and GBIF, whose columns are those of Darwin Core."""

import csv
import io
import zipfile
from pathlib import Path

import pandas as pd
import shapely
from geopandas import GeoDataFrame

from pypath_geo.errors import InputError, warn
from pypath_geo.formats.labels import plain
from pypath_geo.formats.tables import TABLE_SUFFIXES

_POSITION = ["decimallongitude", "decimallatitude"]
_PRESENCE = {"present", "presence"}
_READ = {
    *_POSITION,
    *_PRESENCE,
    "value",  # hauls may have Darwin Core's headings too
    "group",
    "species",
    "scientificname",
    "occurrencestatus",
    "absence",
    "year",
    "dateyear",
    "month",
    "eventdate",
}
_MOST_UNPACKED_BYTES = 4e9


def read_occurrences(path: Path, column: str | None) -> GeoDataFrame | None:
    """The records that have a position, with their own or a new column of presence. None for other files.

    They are large, and GBIF's have stray quotation marks, so only the columns that matter are read.
    """
    wanted = _READ | {plain(column or "")}
    try:
        with _opened(path) as stream:
            headings = stream.readline(100_000).decode("utf-8-sig", "replace")
        separator = max("\t,", key=headings.count)
        if not {plain(each) for each in headings.split(separator)} >= set(_POSITION):
            return None
        with _opened(path) as stream:
            table = pd.read_csv(
                stream,
                sep=separator,
                quoting=csv.QUOTE_NONE if separator == "\t" and headings[0] != '"' else csv.QUOTE_MINIMAL,
                usecols=lambda heading: plain(heading) in wanted,
                dtype=str,
                keep_default_na=False,
                encoding="utf-8-sig",
                encoding_errors="replace",
            )
    except (OSError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(f"Cannot read {path}: {error}. Check its name, or download it again.") from error
    table = table.rename(columns=plain).fillna("").replace("NA", "")
    table.index += 2  # as rows of the file
    x, y = (pd.to_numeric(table.pop(name), errors="coerce") for name in _POSITION)
    placed = x.between(-180, 360) & y.between(-90, 90)
    if not placed.any():
        raise InputError(f"{path}: no record has a position in decimal degrees. Download it again.")
    if not placed.all():
        warn(f"{path}: left out {(~placed).sum():,} of {len(table):,} records, which have no position.")
    return GeoDataFrame(_dated(table)[placed], geometry=shapely.points(x[placed], y[placed]), crs=4326)


def _dated(table: pd.DataFrame) -> pd.DataFrame:
    def column(name: str) -> "pd.Series[str]":
        return table[name].str.strip().str.lower() if name in table else pd.Series("", table.index)

    stated = column("eventdate").str.extract(r"^(\d{4})(?:-(\d\d))?").apply(pd.to_numeric)
    year, obis_year, month = (
        pd.to_numeric(column(name), errors="coerce") for name in ("year", "dateyear", "month")
    )
    absent = (column("occurrencestatus") == "absent") | column("absence").isin(["true", "1"])
    month = month.fillna(stated[1])
    if _PRESENCE.isdisjoint(table.columns):
        table = table.assign(present=1 - absent)
    return table.assign(
        year=year.fillna(obis_year).fillna(stated[0]),
        month=month.where(month.between(1, 12)),
    )


def _opened(path: Path) -> io.BufferedIOBase:
    """The file itself, or the table of occurrences in an archive. Empty if it is neither."""
    if path.suffix.lower() != ".zip":
        return path.open("rb") if path.suffix.lower() in TABLE_SUFFIXES else io.BytesIO()
    with zipfile.ZipFile(path) as archive:
        tables = [each for each in archive.infolist() if Path(each.filename).suffix.lower() in TABLE_SUFFIXES]
        table = max(
            tables,
            key=lambda each: (Path(each.filename).stem.lower() == "occurrence", each.file_size),
            default=None,
        )
        if table is not None and table.file_size > _MOST_UNPACKED_BYTES:
            raise ValueError("it is too large. Download only the area and the species that you need")
        return io.BytesIO() if table is None else archive.open(table)  # type: ignore[return-value]
