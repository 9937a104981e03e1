"""Getting GDAL to a raster in a plain file, a zip archive or on a web server, and checking it."""

import os
import re
import shutil
import sqlite3
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from http.client import HTTPException
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import quote, urlsplit
from urllib.request import urlopen
from warnings import catch_warnings

import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader

from pypath_geo.errors import InputError, listing
from pypath_geo.geometry.vector_files import existing, is_url
from pypath_geo.layers.netcdf_files import folder_for_copy, readable_name
from pypath_geo.layers.rasters.series import NETCDF_SUFFIXES, RASTER_SUFFIXES

MAX_DOWNLOAD_BYTES = 8 * 2**30
_TIMEOUT_S = 60
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, OSError, ValueError)
_VECTORS = {".shp", ".geojson", ".json", ".fgb", ".kml", ".kmz", ".gml", ".csv", ".parquet", ".gdb"}

_ASC_HEADER = re.compile(r"\s*(ncols|nrows|[xy]llc\w+|cellsize|d[xy]|nodata_value)\s", re.IGNORECASE)
_ASC_VALUE = r"[-+]?+(?:\d++[.,]?+\d*+|[.,]\d++)(?:e[-+]?\d++)?+|-?nan|null"
_ASC_VALUES = re.compile(rf"\s*+(?:(?:{_ASC_VALUE})(?:\s++|$))*+", re.IGNORECASE | re.ASCII)
_ASC_WORD = re.compile(r"\S+", re.ASCII)  # as for GDAL, a no-break space parts nothing


@contextmanager
def open_dataset(address: str, **settings: Any) -> Iterator[DatasetReader]:
    """Open with GDAL, under its configuration `settings`. An .asc file keeps all its digits."""
    options = {key: settings.pop(key) for key in settings.keys() & {"HONOUR_VALID_RANGE"}}
    with rasterio.Env(AAIGRID_DATATYPE="Float64", GDAL_HTTP_TIMEOUT=_TIMEOUT_S, **settings):
        with catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            dataset = rasterio.open(address, **options)
        with dataset:
            yield dataset


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn whatever a damaged file makes the libraries raise into an InputError."""
    try:
        yield
    except InputError:
        raise
    except (RasterioError, CPLE_BaseError, HTTPException, RuntimeError, *_ZIP_ERRORS) as error:
        raise InputError(
            f"Cannot read {name} as a raster ({error.__cause__ or error}). "
            "Check the name, and that the file is whole and opens in a GIS."
        ) from error


def is_raster(path: str | Path) -> bool:
    """Whether a path or URL is a raster rather than a vector file."""
    suffix = _suffix(str(path))
    if suffix in RASTER_SUFFIXES | _VECTORS:
        return suffix in RASTER_SUFFIXES
    if suffix == ".zip" and not is_url(path):
        return bool(_zipped(path, RASTER_SUFFIXES)) and not _zipped(path, {".shp", ".gpkg"})
    if suffix == ".gpkg" and not is_url(path):
        return _has_tiles(path)
    with suppress(InputError), reading(str(path)), open_dataset(str(path)):
        return True
    return False


def _has_tiles(geopackage: str | Path) -> bool:
    """Asked of SQLite, since rasterio prints a traceback for some damaged vector files."""
    address = f"file:{quote(os.fsencode(geopackage), safe='')}?mode=ro&immutable=1"
    query = "SELECT 1 FROM gpkg_contents WHERE data_type IN ('tiles', '2d-gridded-coverage')"
    with suppress(sqlite3.Error, UnicodeError), closing(sqlite3.connect(address, uri=True)) as database:
        return database.execute(query).fetchone() is not None
    return False


def gdal_address(path: str | Path) -> str:
    name = str(path)
    if is_url(name):
        return _download(name) if name.startswith("http") and not _is_seekable(name) else name
    path = existing(name)
    if members := _zipped(path, RASTER_SUFFIXES):
        if len(members) > 1:
            raise InputError(f"{name} holds several rasters: {listing(members)}. Unzip it and choose one.")
        if _suffix(members[0]) in NETCDF_SUFFIXES:
            return _unzip(path.resolve(), members[0], path.stat().st_mtime_ns)
        return f"/vsizip/{path.resolve().as_posix()}/{members[0]}"
    # A layer may be read long after the working directory has changed.
    return readable_name(path.resolve()) if local_netcdf(path) else str(path.resolve())


def local_netcdf(path: str | Path) -> Path | None:
    """The file, if it is NetCDF and on this computer."""
    return Path(path).resolve() if not is_url(path) and _suffix(str(path)) in NETCDF_SUFFIXES else None


def _suffix(name: str) -> str:
    return PurePosixPath(urlsplit(name).path if is_url(name) else name).suffix.lower()


def _zipped(path: str | Path, suffixes: set[str]) -> list[str]:
    if _suffix(str(path)) == ".zip":
        with suppress(*_ZIP_ERRORS), zipfile.ZipFile(path) as archive:
            return [name for name in archive.namelist() if _suffix(name) in suffixes and "/._" not in name]
    return []


def _is_seekable(url: str) -> bool:
    """Whether GDAL can fetch just the parts that it needs. For NetCDF it can do so only on Linux."""
    if _suffix(url) == ".asc" or (_suffix(url) in NETCDF_SUFFIXES and sys.platform != "linux"):
        return False
    try:
        with open_dataset(url) as dataset:
            return not dataset.driver.startswith("HDF5")
    except RasterioError as error:
        if "HTTP response code" in str(error) or "CURL error" in str(error):
            raise
        return False


def _temporary(name: str) -> Path:
    return Path(folder_for_copy(), f"layer{_suffix(name)}")


@cache
def _unzip(path: Path, member: str, edition: int) -> str:
    """Only on Linux can GDAL read NetCDF inside an archive."""
    with zipfile.ZipFile(path) as archive:
        if archive.getinfo(member).file_size > MAX_DOWNLOAD_BYTES:
            raise InputError(f"{path} holds over {MAX_DOWNLOAD_BYTES // 2**30} GB. Unzip it first.")
        with archive.open(member) as source, (copy := _temporary(member)).open("wb") as target:
            shutil.copyfileobj(source, target)
    return readable_name(copy)


@cache
def _download(url: str) -> str:
    copy = _temporary(url)
    _fetch(url, copy)
    if copy.suffix == ".asc":
        with suppress(OSError):
            _fetch(f"{url.rpartition('.')[0]}.prj", copy.with_suffix(".prj"))
    return readable_name(copy) if local_netcdf(copy) else str(copy)


def _fetch(url: str, copy: Path) -> None:
    with urlopen(quote(url, safe="%/:?&=@+,;[]"), timeout=_TIMEOUT_S) as response, copy.open("wb") as file:
        while block := response.read(2**20):
            file.write(block)
            if file.tell() + (response.length or 0) > MAX_DOWNLOAD_BYTES:
                raise InputError(f"{url} is over {MAX_DOWNLOAD_BYTES // 2**30} GB. Download it first.")
        if response.length:
            raise InputError(f"The download of {url} broke off. Try again.")


def check_asc(address: str, pixels: int, name: str) -> None:
    """GDAL reads a word such as NA or - as 0, and shifts every row if the header miscounts the columns."""
    zipped = re.fullmatch(r"/vsizip/(.+?\.zip)/(.+)", address, re.IGNORECASE)
    if not Path(zipped[1] if zipped else address).is_file():
        return  # an address that only GDAL knows
    file = zipfile.Path(*zipped.groups()) if zipped else Path(address)
    count = 0
    with file.open(encoding="latin-1") as text:
        for number, line in enumerate((line.rstrip("\x1a") for line in text), 1):
            if not count and _ASC_HEADER.match(line):
                continue
            count += len(words := _ASC_WORD.findall(line))
            if not _ASC_VALUES.fullmatch(line):
                word = next(word for word in words if not _ASC_VALUES.fullmatch(word))
                raise InputError(
                    f'In {name}, line {number} holds "{word[:20]}", which is not a number. '
                    "Replace it with the header's NODATA_value."
                )
    if count != pixels:
        raise InputError(
            f"{name} has {count:,} values, but its header says {pixels:,} (ncols times nrows). "
            "Correct the header, or save the file again with spaces between the values."
        )
