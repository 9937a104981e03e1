"""Getting one layer out of a vector file, however it was packed, named or encoded."""

import shutil
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import pyogrio
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import ProjError
from shapely.errors import ShapelyError

from pypath_geo.errors import InputError, listing, suggestion, warn

MAX_UNZIPPED_BYTES = 8 * 2**30
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_ZIPPED = (".shp", ".gpkg", ".geojson", ".fgb", ".kml", ".gml")
_CSV_POINTS = {"X_POSSIBLE_NAMES": "lon*,x", "Y_POSSIBLE_NAMES": "lat*,y", "AUTODETECT_TYPE": "YES"}
_UNZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError)
_READ_FAULTS = (DataSourceError, DataLayerError, ProjError, ShapelyError, OSError, ValueError, RuntimeError)


def is_url(source: object) -> bool:
    return "://" in str(source) or str(source).startswith("/vsi")


@contextmanager
def reading(name: object) -> Iterator[None]:
    """Turn whatever a damaged file makes the libraries raise into an InputError."""
    try:
        yield
    except InputError:
        raise
    except (*_READ_FAULTS, *_UNZIP_FAULTS, IndexError, struct.error) as error:
        cause = str(error).split("; It might help")[0].rstrip(".")
        raise InputError(
            f"Cannot read {name} as a vector file: {cause}. "
            "Check that it is whole and opens in a GIS, and save it again as a GeoPackage."
        ) from error


def read_layer(source: str | Path, layer: str | None, where: str | None) -> GeoDataFrame:
    """The features as they are in the file."""
    name = str(source)
    if is_url(source):
        with reading(name):
            return _read(name, name, layer, where)
    path = Path(source)
    if not path.exists():
        beside = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
        raise InputError(f"{name} does not exist. {suggestion(path.name, beside) if beside else ''}".strip())
    with reading(name), TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        if path.suffix.lower() == ".zip":
            path, layer = _unzipped(path, layer, Path(folder))
        if path.suffix.lower() in _SHAPEFILE_PARTS:
            return _read_shapefile(path, name, where, Path(folder, "whole"))
        return _read(path, name, layer, where, **(_CSV_POINTS if path.suffix.lower() == ".csv" else {}))


def _read(path: str | Path, name: str, layer: str | None, where: str | None, **options: Any) -> GeoDataFrame:
    with warnings.catch_warnings():
        # GDAL remarks on M values, repeated ids and open rings, all of which are dealt with.
        warnings.simplefilter("ignore")
        if not options:
            layers = dict(pyogrio.list_layers(path).tolist())
            spatial = [title for title, kind in layers.items() if kind]
            is_ours = "cells" in spatial and ("borders" in layers or "run" in layers)
            options["layer"] = _chosen(spatial, layer or ("cells" if is_ours else None), name)
        try:
            frame = pyogrio.read_dataframe(path, where=where, force_2d=True, on_invalid="fix", **options)
        except (ValueError, DataLayerError) as error:
            if where is None or isinstance(error, UnicodeError):
                raise
            columns = pyogrio.read_info(path, **options)["fields"]
            raise InputError(
                f"Cannot select where = \"{where}\" in {name}. Write SQL such as class = 'mud', "
                f"with the columns {listing(columns, 30)}."
            ) from error
    if not isinstance(frame, GeoDataFrame):
        raise InputError(f"{name} holds a table but no shapes. Choose a file with geometry.")
    return frame


def _chosen(layers: Sequence[str], wanted: str | None, name: str) -> str:
    if not layers:
        raise InputError(f"{name} holds no vector layer. Choose a file with geometry.")
    if wanted is None:
        if len(layers) > 1:
            raise InputError(
                f"{name} has several layers: {listing(layers, 30)}. "
                f'Choose one with layer = "{layers[0]}" (--layer on the command line).'
            )
        return layers[0]
    alike = [title for title in layers if title.casefold() == str(wanted).strip().casefold()]
    if not alike:
        raise InputError(f'{name} has no layer "{wanted}". {suggestion(wanted, layers)}')
    return wanted if wanted in alike else alike[0]


def _unzipped(path: Path, layer: str | None, folder: Path) -> tuple[Path, str | None]:
    """The wanted dataset, copied out of whichever folder of the archive it is in, and the layer to read."""
    with zipfile.ZipFile(path) as archive:
        members = {PurePosixPath(item.filename.replace("\\", "/")): item for item in archive.infolist()}
        sets = [m for m in members if m.suffix.lower() in _ZIPPED and not m.name.startswith("._")]
        if not sets:
            return path, layer  # GDAL may know it, as it does a zipped file geodatabase
        chosen = sets[0]
        if len(sets) > 1:
            unique = len({member.stem for member in sets}) == len(sets)
            titles = {member.stem if unique else str(member): member for member in sets}
            chosen, layer = titles[_chosen(list(titles), layer, str(path))], None
        stem = str(chosen.with_suffix("")).lower()
        suffixes = _SHAPEFILE_PARTS if chosen.suffix.lower() == ".shp" else (chosen.suffix.lower(),)
        parts = {end: item for m, item in members.items() for end in suffixes if str(m).lower() == stem + end}
        if sum(item.file_size for item in parts.values()) > MAX_UNZIPPED_BYTES:
            raise InputError(f"{path} unpacks to over {MAX_UNZIPPED_BYTES // 2**30} GB. Unzip it first.")
        for suffix, item in parts.items():
            with archive.open(item) as packed, (folder / f"layer{suffix}").open("wb") as plain:
                shutil.copyfileobj(packed, plain)
    return folder / f"layer{chosen.suffix.lower()}", layer


def _read_shapefile(path: Path, name: str, where: str | None, spare: Path) -> GeoDataFrame:
    parts = {
        file.suffix.lower(): file
        for file in sorted(path.parent.iterdir(), key=lambda file: file.stem == path.stem)
        if file.stem.lower() == path.stem.lower() and file.suffix.lower() in _SHAPEFILE_PARTS
    }
    if ".shp" not in parts:
        raise InputError(f"{name} is one part of a shapefile, and the .shp is missing. Put it beside it.")
    if ".dbf" not in parts:
        warn(f"{name} has no .dbf beside it, so its features have no columns.")
    if ".shx" not in parts or any(file.name != path.stem + suffix for suffix, file in parts.items()):
        # GDAL needs the index and like-named parts. Mend a copy, as the user's folder may be read-only.
        spare.mkdir()
        parts = {suffix: shutil.copyfile(file, spare / f"layer{suffix}") for suffix, file in parts.items()}
        if ".shx" not in parts:
            _write_index(parts[".shp"])
    encoding = _encoding(parts[".dbf"], ".cpg" in parts, name) if ".dbf" in parts else None
    frame = _read(parts[".shp"], name, None, where, encoding=encoding)
    if where is None and len(frame) < (parts[".shp"].with_suffix(".shx").stat().st_size - 100) // 8:
        warn(f"{name} has more shapes than rows in its .dbf. Shapes without a row were left out.")
    if int.from_bytes(_start(parts[".shp"], 28)[24:]) * 2 > parts[".shp"].stat().st_size:
        raise InputError(f"{name} is cut short: its last shapes are missing. Copy or download it again.")
    return frame


def _start(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def _write_index(shp: Path) -> None:
    """A .shx is the .shp's header, then each record's offset and length in 16-bit words."""
    data = shp.read_bytes()
    entries, offset = [], 100
    while offset + 8 <= len(data):
        (words,) = struct.unpack_from(">I", data, offset + 4)
        entries.append(struct.pack(">II", offset // 2, words))
        offset += 8 + 2 * words
    header = data[:24] + struct.pack(">I", 50 + 4 * len(entries)) + data[28:100]
    shp.with_suffix(".shx").write_bytes(header + b"".join(entries))


def _encoding(dbf: Path, has_cpg: bool, name: str) -> str | None:
    """The encoding of a .dbf's text, or None where GDAL can tell it from the file."""
    data = dbf.read_bytes()
    start = int.from_bytes(data[8:10], "little")
    text = b" ".join(data[at : at + 11].split(b"\0")[0] for at in range(32, start - 31, 32)) + data[start:]
    if text.isascii():
        return None
    if "\ufffd" not in text.decode("utf-8", errors="replace"):
        return "utf-8"
    if has_cpg and b"8" not in _start(dbf.with_suffix(".cpg"), 20).upper().partition(b"UTF")[2]:
        return None
    if not has_cpg and data[29] not in (0, 0x57):  # the header names a code page
        return None
    warn(
        f"{name} does not say rightly how its text is encoded, so it is read as Windows-1252. "
        "If names look wrong, put the code page, such as 1257, in a .cpg file beside it."
    )
    return "cp1252"
