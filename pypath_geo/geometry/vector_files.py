"""Getting one layer out of a vector file, however it was packed, named or encoded."""

import os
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

import pandas as pd
import pyogrio
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import ProjError
from shapely.errors import ShapelyError

from pypath_geo.errors import InputError, listing, suggestion, warn
from pypath_geo.geometry.shapefiles import PARTS, prepared_shapefile
from pypath_geo.text import read_text, require_access

MAX_UNZIPPED_BYTES = 8 * 2**30
_INNER = "inner archive"
_ZIPPED = (".shp", ".gpkg", ".geojson", ".fgb", ".kml", ".gml")
_CSV_POINTS = {"X_POSSIBLE_NAMES": "lon*,x", "Y_POSSIBLE_NAMES": "lat*,y", "AUTODETECT_TYPE": "YES"}
_UNZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError)
_READ_FAULTS = (DataSourceError, DataLayerError, ProjError, ShapelyError, OSError, ValueError, RuntimeError)


def is_url(source: object) -> bool:
    return "://" in str(source) or str(source).startswith("/vsi")


def existing(name: str) -> Path:
    path = Path(name)
    require_access(path)
    if not path.exists():
        beside = [file.name for file in path.parent.glob("*")]
        raise InputError(f"{name} does not exist. {suggestion(path.name, beside) if beside else ''}".strip())
    return path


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


@contextmanager
def plain_name(path: str | Path) -> Iterator[str | Path]:
    """The file under a name that pyogrio leaves alone: outside Windows, it cuts paths at "!" and ";"."""
    if is_url(path):
        yield path
    elif not _is_misread(whole := Path(path).absolute()):
        yield whole
    else:
        with TemporaryDirectory() as folder:
            link = Path(folder, "layer" + whole.suffix)
            link.symlink_to(whole)
            yield link


def _is_misread(path: Path) -> bool:
    return os.name != "nt" and bool({"!", ";"} & set(str(path.absolute())))


def read_layer(source: str | Path, layer: str | None, where: str | None) -> GeoDataFrame:
    """The features as they are in the file."""
    name = str(source)
    if is_url(source):
        with reading(name):
            return _read(name, name, layer, where)
    path = existing(name)
    with reading(name), TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        if path.suffix.lower() == ".zip" and (parts := _inner_archives(path, Path(folder))):
            frames = [read_layer(part, layer, where) for part in parts]
            return pd.concat(
                [frame.to_crs(frames[0].crs) if frame.crs else frame for frame in frames], ignore_index=True
            )
        if path.suffix.lower() == ".zip":
            path, layer = _unzipped(path, layer, Path(folder))
        if path.suffix.lower() in PARTS:
            path, encoding = prepared_shapefile(path, name, Path(folder, "whole"), _is_misread(path))
            return _read(path.absolute(), name, None, where, encoding=encoding)
        if path.suffix.lower() in (".geojson", ".json", ".csv"):
            path = _as_utf8(path, Path(folder))
        with plain_name(path) as plain:
            return _read(plain, name, layer, where, **(_CSV_POINTS if path.suffix.lower() == ".csv" else {}))


def write_features(features: GeoDataFrame, path: Path) -> None:
    """As a GeoPackage that older versions of QGIS open without a warning."""
    try:
        features.to_file(path, driver="GPKG", dataset_options={"VERSION": "1.3"})
    except (DataSourceError, DataLayerError) as error:
        raise OSError(str(error)) from error


def _as_utf8(path: Path, folder: Path) -> Path:
    """The text file, or a copy of it in the only encoding that GDAL reads."""
    try:
        path.read_bytes().decode("utf-8")
    except UnicodeError:
        copy = folder / path.name
        copy.write_text(read_text(path), encoding="utf-8")
        return copy
    return path


def _read(path: str | Path, name: str, layer: str | None, where: str | None, **options: Any) -> GeoDataFrame:
    with warnings.catch_warnings():
        # GDAL remarks on M values, repeated ids and open rings, all of which are dealt with.
        warnings.filterwarnings("ignore", module=r"pyogrio|geopandas|shapely|pandas")
        if not options:
            layers = dict(pyogrio.list_layers(path).tolist())
            spatial = [title for title, kind in layers.items() if kind]
            is_ours = "cells" in spatial and ("borders" in layers or "run" in layers)
            if layer is None and len(spatial) > 1 and str(path).lower().endswith((".kml", ".kmz")):
                folders = [_read(path, name, title, where) for title in spatial]
                return pd.concat([each for each in folders if len(each)] or folders, ignore_index=True)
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
        # Protected Planet gives its areas as two layers, with points for those whose outlines it lacks.
        outlined = [title for title in layers if "point" not in title.lower()]
        if len(layers) == 2 and len(outlined) == 1 and "poly" in outlined[0].lower():
            warn(f'{Path(name).name}: only "{outlined[0]}" is read. For its points, name their `layer`.')
            return outlined[0]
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
        if not sets and (tables := [m for m in members if m.parent.suffix.lower() == ".gdb"]):
            _extract(
                archive,
                {folder / "layer.gdb" / m.name: members[m] for m in tables if m.parent == tables[0].parent},
                path,
            )
            return folder / "layer.gdb", layer
        if not sets:
            return path, layer  # GDAL may know it
        chosen = sets[0]
        if len(sets) > 1:
            unique = len({member.stem for member in sets}) == len(sets)
            titles = {member.stem if unique else str(member): member for member in sets}
            chosen, layer = titles[_chosen(list(titles), layer, str(path))], None
        stem = str(chosen.with_suffix("")).lower()
        suffixes = PARTS if chosen.suffix.lower() == ".shp" else (chosen.suffix.lower(),)
        parts = {end: item for m, item in members.items() for end in suffixes if str(m).lower() == stem + end}
        _extract(archive, {folder / f"layer{suffix}": item for suffix, item in parts.items()}, path)
    return folder / f"layer{chosen.suffix.lower()}", layer


def _inner_archives(path: Path, folder: Path) -> list[Path]:
    """The archives into which a large download is cut, copied out. None within those is opened."""
    with zipfile.ZipFile(path) as archive:
        kinds = {item: PurePosixPath(item.filename).suffix.lower() for item in archive.infolist()}
        if path.parent.name == _INNER or set(kinds.values()) & set(_ZIPPED):
            return []
        inner = [item for item, kind in kinds.items() if kind == ".zip" and "/._" not in item.filename]
        parts = {folder / str(number) / _INNER / path.name: item for number, item in enumerate(inner)}
        _extract(archive, parts, path)
    return list(parts)


def _extract(archive: zipfile.ZipFile, parts: dict[Path, zipfile.ZipInfo], path: Path) -> None:
    if sum(item.file_size for item in parts.values()) > MAX_UNZIPPED_BYTES:
        raise InputError(f"{path} unpacks to over {MAX_UNZIPPED_BYTES // 2**30} GB. Unzip it first.")
    for target, item in parts.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        with archive.open(item) as packed, target.open("wb") as plain:
            shutil.copyfileobj(packed, plain)
