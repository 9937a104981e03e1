"""A NetCDF variable through GDAL: choosing it, its map axes and its other dimensions."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np
from numpy.typing import NDArray
from rasterio.errors import RasterioError
from rasterio.io import DatasetReader

from pypath_geo.errors import InputError, listing, suggestion
from pypath_geo.layers.netcdf_files import open_netcdf
from pypath_geo.layers.rasters.files import open_dataset
from pypath_geo.layers.rasters.lattice import Lattice, from_axes


@dataclass(frozen=True)
class Dimension:
    """A dimension other than the map's two, with its value at each band."""

    name: str
    values: NDArray[np.float64]
    attributes: Mapping[str, str]


def check_whole(file: str, name: str) -> None:
    """The NetCDF library reads zeros beyond the end of a classic file, while SciPy's reader notices."""
    if not Path(file).is_file() or Path(file).stat().st_size >= 2**31:
        return
    with Path(file).open("rb") as content, catch_warnings(action="ignore"):
        if content.read(4) not in (b"CDF\x01", b"CDF\x02"):
            return
        from scipy.io import netcdf_file

        content.seek(0)
        try:
            netcdf_file(content, mmap=True).close()
        except (ValueError, LookupError, TypeError, OverflowError, MemoryError):
            raise InputError(f"{name} is cut short or damaged. Copy or download it again.") from None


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


def lon_lat_lattice(dataset: DatasetReader, file: str, name: str) -> Lattice | None:
    """From the variable's own axes, if they are in degrees. GDAL would take uneven ones to be even."""
    if dataset.driver != "netCDF" or (dataset.crs and not dataset.crs.is_geographic):
        return None
    lon, lat = _axis(dataset, file, "east", "longitude"), _axis(dataset, file, "north", "latitude")
    if lon is None or lat is None:
        if "GEOLOCATION" in dataset.tag_namespaces() and not dataset.crs:
            raise InputError(
                f"{name} is on a curvilinear grid, which is read only from a .nc file on this computer, and "
                "has no blocks, zones or classes. Download or unzip it, and use it as it is."
            )
        return None
    extra = [one.lower() for one in _extra_dimensions(dataset)]
    transposed = _is_transposed(dataset, lon, lat)
    if transposed is None or {"lat", "latitude", "lon", "longitude"} & set(extra):
        raise InputError(
            f"Latitude and longitude are not the last two dimensions of {name}, in that order. "
            "Reorder them, as with `ncpdq -a time,lat,lon`."
        )
    return from_axes(lon, lat, transposed, name)


def _is_transposed(dataset: DatasetReader, lon: NDArray[np.float64], lat: NDArray[np.float64]) -> bool | None:
    """Whether longitude runs down the rows, or None if that cannot be told."""
    if {len(lat), len(lon)} != set(dataset.shape):
        return None
    if len(lon) != len(lat):
        return len(lon) != dataset.width
    if dataset.transform.is_identity:
        return False if "GEOLOCATION" in dataset.tag_namespaces() else None
    x = (dataset.bounds.left + dataset.bounds.right) / 2
    off_lon, off_lat = (abs((x - (axis[0] + axis[-1]) / 2 + 180) % 360 - 180) for axis in (lon, lat))
    return bool(off_lat < off_lon - 1e-6)


def _axis(dataset: DatasetReader, file: str, direction: str, usual: str) -> NDArray[np.float64] | None:
    unit = re.compile(f"degrees?[_ ]?({direction}|{direction[0]})", re.IGNORECASE)
    names = [key[:-6] for key, text in dataset.tags().items() if key.endswith("#units") and unit.match(text)]
    names += [case(word) for word in (usual[:3], usual) for case in (str.lower, str.title, str.upper)]
    for name in names:
        values = _read_variable(file, name)
        if values is not None and len(values) == 1:
            return values[0]
    return None


def _extra_dimensions(dataset: DatasetReader) -> list[str]:
    return [name for name in dataset.tags().get("NETCDF_DIM_EXTRA", "").strip("{}").split(",") if name]


def dimensions(dataset: DatasetReader, file: str) -> tuple[Dimension, ...]:
    tags = dataset.tags()
    names = _extra_dimensions(dataset)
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
            bounds = _read_variable(file, attributes["bounds"])
            stamps, steps = np.unique(values, return_inverse=True)
            if bounds is not None and bounds.shape == (len(stamps), 2):
                values = np.sort(bounds.mean(axis=1))[steps]
        found.append(Dimension(name, values, attributes))
    return tuple(found)


def _read_variable(file: str, variable: str) -> NDArray[np.float64] | None:
    """A small variable such as an axis, or None if the file lacks it."""
    source = f"/vsicurl/{file}" if file.startswith("http") else file
    with suppress(RasterioError, IndexError), open_dataset(f'NETCDF:"{source}":{variable}') as dataset:
        return dataset.read(1, out_dtype="float64") * dataset.scales[0] + dataset.offsets[0]
    return None


def months_of_dimension(dimension: Dimension, name: str) -> list[int] | None:
    """The month of each band, if this is a time axis with dates."""
    from cftime import num2date

    values, units = dimension.values, dimension.attributes.get("units", "")
    unit, since, origin = units.lower().partition(" since ")
    try:
        if not since:
            words = {dimension.name.lower().rstrip("s"), unit.rstrip("s")}
            if "year" in words and values.min() >= 1000:
                return [int(12 * value + 1e-3) for value in values]
            if "month" in words and set(values) <= set(range(1, 13)):
                return [int(value) - 1 for value in values]
            return None
        # Months and years have no fixed length, so CF libraries refuse them; they are common all the same.
        if per_unit := {"month": 1, "year": 12}.get(unit.rstrip("s")):
            year, month = (int(part) for part in [*re.findall(r"\d+", origin), "1"][:2])
            return [12 * year + month - 1 + int(np.floor(per_unit * value + 1e-3)) for value in values]
        calendar = dimension.attributes.get("calendar", "standard").lower()
        if re.match(r"\s*0+-", origin) and calendar in ("standard", "gregorian", "julian"):
            calendar = "proleptic_gregorian"  # The others have no year 0, where climatologies often lie.
        return [12 * day.year + day.month - 1 for day in num2date(values, units, calendar)]
    except (ValueError, TypeError, OverflowError, AttributeError) as error:
        raise InputError(
            f'{name}: the time axis, in "{units}", cannot be read ({error}). '
            'Date the maps yourself, as in start = 2000 and every = "month".'
        ) from error


def only_counts(dimension: Dimension, dated: bool) -> bool:
    """Whether it only numbers the maps, as R's `z` does, or the user has dated what it numbers."""
    units = dimension.attributes.get("units", "")
    is_depth = "positive" in dimension.attributes or units not in ("", "unknown", "1")
    counts = np.array_equal(dimension.values, np.arange(1, 1 + len(dimension.values)))
    return counts and not is_depth and (dated or units == "unknown")


def unpacked_range(attributes: Mapping[str, Any], stored: np.dtype) -> tuple[float, float, bool]:
    """The valid range, and whether it is in unpacked units, as it is if given in floats."""
    ends = attributes.get(
        "valid_range", [attributes.get("valid_min", -np.inf), attributes.get("valid_max", np.inf)]
    )
    stated = [attributes[key] for key in ("valid_range", "valid_min", "valid_max") if key in attributes]
    if any(isinstance(each, str) for each in stated) or np.size(ends) != 2 or not ends[0] < ends[1]:
        return -np.inf, np.inf, False
    is_packed = stored.kind in "iu" and bool({"scale_factor", "add_offset"} & attributes.keys())
    return (
        float(ends[0]),
        float(ends[1]),
        is_packed and any(np.asarray(each).dtype.kind == "f" for each in stated),
    )


def valid_after_unpacking(dataset: DatasetReader, file: str) -> tuple[float, float] | None:
    """GDAL takes every valid range to be in packed units, and keeps no sign of those that are not."""
    tags = dataset.tags(1)
    if not (
        {"valid_range", "valid_min", "valid_max"} & tags.keys()
        and "NETCDF_VARNAME" in tags
        and Path(file).is_file()
    ):
        return None
    with open_netcdf(file) as whole:
        variable = whole.variables.get(tags["NETCDF_VARNAME"])
        found = None if variable is None else unpacked_range(variable.__dict__, variable.dtype)
    return found[:2] if found and found[2] else None


def is_time(dimension: Dimension) -> bool:
    return (
        " since " in dimension.attributes.get("units", "").lower()
        or dimension.attributes.get("axis") == "T"
        or bool(re.search("time|month|year|^t$", dimension.name.lower()))
    )
