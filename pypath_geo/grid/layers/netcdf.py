"""What GDAL's tags say about a NetCDF variable: its name, its map axes and its other dimensions."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from warnings import catch_warnings, simplefilter

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader

from pypath_geo.errors import InputError, listing, suggestion


@dataclass(frozen=True)
class Dimension:
    """A dimension other than the map's two, with its value at each band."""

    name: str
    values: NDArray[np.float64]
    attributes: Mapping[str, str]


@contextmanager
def open_dataset(address: str) -> Iterator[DatasetReader]:
    """Open with GDAL. An .asc file keeps all its digits, and no side file is left behind."""
    with rasterio.Env(AAIGRID_DATATYPE="Float64", GDAL_HTTP_TIMEOUT=120, GDAL_HTTP_CONNECTTIMEOUT=20):
        with catch_warnings():
            simplefilter("ignore", NotGeoreferencedWarning)
            dataset = rasterio.open(address)
        with dataset:
            yield dataset


def variable_address(dataset: DatasetReader, address: str, variable: str | None, name: str) -> str:
    """GDAL's name for one variable of a file. A file with only one map needs no `variable`."""
    if dataset.count:
        only = dataset.tags(1).get("NETCDF_VARNAME")
        choices = {only: address} if only else {}
    else:
        parts = [text for key, text in dataset.tags(ns="SUBDATASETS").items() if key.endswith("_NAME")]
        choices = {text.rpartition(":")[2].strip('"/'): text for text in parts}
    maps = [key for key in choices if not re.search(r"(bnds|bounds|vertices|_edges)$", key)]
    if variable is None:
        if dataset.count:
            return address
        if len(maps) == 1:
            return choices[maps[0]]
        raise InputError(f'{name} holds several variables: {listing(maps, 30)}. Choose one with "variable".')
    if not choices:
        raise InputError(f'{name} has bands, not variables. Remove "variable", or choose with "band".')
    matches = [variable] if variable in choices else [k for k in choices if k.lower() == variable.lower()]
    if len(matches) != 1:
        raise InputError(f'{name} has no variable "{variable}". {suggestion(variable, maps)}')
    return choices[matches[0]]


def map_axes(dataset: DatasetReader) -> tuple[str, str] | None:
    """The names of the longitude and latitude axes, if the variable has them."""
    units = {key[:-6]: text.lower() for key, text in dataset.tags().items() if key.endswith("#units")}
    named = {key.partition("#")[0] for key in dataset.tags() if "#" in key}
    found = []
    for direction, usual in (("e(ast)?", "lon(gitude)?"), ("n(orth)?", "lat(itude)?")):
        by_unit = [key for key, text in units.items() if re.fullmatch(f"degrees?[_ ]?{direction}", text)]
        found += (by_unit or [key for key in sorted(named) if re.fullmatch(usual, key.lower())])[:1]
    return (found[0], found[1]) if len(found) == 2 else None


def dimensions(dataset: DatasetReader, address: str) -> tuple[Dimension, ...]:
    tags = dataset.tags()
    names = [name for name in tags.get("NETCDF_DIM_EXTRA", "").strip("{}").split(",") if name]
    bands = [dataset.tags(band) for band in dataset.indexes] if names else []
    found = []
    for name in names:
        attributes = {key[len(name) + 1 :]: text for key, text in tags.items() if key.startswith(f"{name}#")}
        try:
            values = np.array([float(band[f"NETCDF_DIM_{name}"]) for band in bands])
        except (KeyError, ValueError):
            continue
        # Some models stamp a month's mean with its last instant, which falls in the next month.
        if " since " in attributes.get("units", "") and "bounds" in attributes:
            bounds = read_variable(address, attributes["bounds"])
            stamps, steps = np.unique(values, return_inverse=True)
            if bounds is not None and bounds.shape == (len(stamps), 2):
                values = np.sort(bounds.mean(axis=1))[steps]
        found.append(Dimension(name, values, attributes))
    return tuple(found)


def read_variable(address: str, variable: str) -> NDArray[np.float64] | None:
    """A small variable such as an axis, or None if the file lacks it."""
    try:
        with open_dataset(f'NETCDF:"{address}":{variable}') as dataset:
            return dataset.read(1, out_dtype="float64") * dataset.scales[0] + dataset.offsets[0]
    except (RasterioError, IndexError):
        return None
