"""Opening a NetCDF file with xarray, choosing a variable, and unpacking its numbers."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import cf_xarray  # noqa: F401 (gives datasets their `cf`)
import numpy as np
import xarray as xr

from pypath_geo.errors import InputError, listing, suggestion
from pypath_geo.geometry.vector_files import existing
from pypath_geo.layers.netcdf_files import open_netcdf
from pypath_geo.layers.rasters.netcdf import Dimension, check_whole, is_time, unpacked_range
from pypath_geo.numerics.arrays import Floats

_HUGE = 1e19  # NetCDF's own fill value, and the like
_NOT_DATA = re.compile(
    r"bnds|bounds|vertices|_edges$|^(nav_)?(lon|lat)(gitude|itude|c|_\w+)?$", re.IGNORECASE
)


@contextmanager
def opened(path: str | Path, grid_file: str | Path | None = None) -> Iterator[xr.Dataset]:
    """As it is stored, and not yet read. Variables that it lacks come from `grid_file`."""
    with ExitStack() as stack, warnings.catch_warnings():
        # The libraries remark on attributes that name absent variables, as most subsets have.
        warnings.filterwarnings("ignore", module="xarray|cf_xarray|xugrid")
        warnings.filterwarnings("ignore", "Variables .* not found|.*UGRID")
        try:
            dataset = stack.enter_context(_open(path))
            if grid_file is not None:
                grid = stack.enter_context(_open(grid_file))
                more = grid.drop_vars(list(dataset.variables), errors="ignore")
                more = more.squeeze([dim for dim, size in more.sizes.items() if size == 1], drop=True)
                dataset = dataset.merge(more, join="exact").assign_attrs(grid.attrs | dataset.attrs)
            yield dataset
        except InputError:
            raise
        except (OSError, RuntimeError, ValueError, LookupError) as error:
            raise InputError(
                f"Cannot read {path} as an ocean model's NetCDF file ({error}). Check that it is whole"
                f"{'.' if grid_file is None else f', and that {grid_file} is its grid.'}"
            ) from error


def _open(path: str | Path) -> xr.Dataset:
    check_whole(str(existing(str(path))), str(path))
    store = xr.backends.NetCDF4DataStore(xr.backends.CachingFileManager(open_netcdf, str(path)))
    return xr.open_dataset(store, decode_cf=False, cache=False)


def chosen_variable(dataset: xr.Dataset, variable: str | None, name: str) -> xr.DataArray:
    """A file with only one map needs no `variable`."""
    named = " ".join(
        str(value)
        for each in dataset.variables.values()
        for key, value in each.attrs.items()
        if key in ("coordinates", "bounds") or key.endswith(("_coordinates", "_connectivity"))
    ).split()
    maps = [
        str(key)
        for key, each in dataset.data_vars.items()
        if each.ndim and each.dtype.kind in "fiu" and key not in named and not _NOT_DATA.search(str(key))
    ]
    if variable is None and len(maps) != 1:
        raise InputError(f'{name} holds several variables: {listing(maps, 30)}. Choose one with "variable".')
    wanted = variable or maps[0]
    alike = [wanted] if wanted in dataset else [key for key in maps if key.lower() == wanted.lower()]
    if len(alike) != 1:
        raise InputError(f'{name} has no variable "{variable}". {suggestion(variable, maps)}')
    return dataset[alike[0]]


def unpacked(raw: np.ndarray, attributes: Mapping[str, Any]) -> Floats:
    """With its scale and offset applied, and NaN for no data."""
    raw = np.asarray(raw)
    values = raw.astype(float)
    blank = ~(abs(values) < _HUGE)
    for key in "_FillValue", "missing_value":
        for code in np.ravel(attributes.get(key, [])):
            blank |= raw == np.array(float(code)).astype(raw.dtype) if np.isfinite(float(code)) else False
    values = values * float(attributes.get("scale_factor", 1)) + float(attributes.get("add_offset", 0))
    low, high, is_unpacked = unpacked_range(attributes, raw.dtype)
    checked = values if is_unpacked else raw
    return np.where(blank | (checked < low) | (checked > high), np.nan, values)


def numbers(array: xr.DataArray) -> Floats:
    return unpacked(array.to_numpy(), array.attrs)


def dimension(dataset: xr.Dataset, name: str) -> Dimension:
    """Its coordinate. Of several clocks along it, one with dates is taken, at the middle of its bounds."""
    along = [dataset[key] for key, each in dataset.variables.items() if each.dims == (name,)]
    dated = [each for each in along if " since " in str(each.attrs.get("units", "")).lower()]
    dated.sort(key=lambda each: (each.name != "time_centered", each.name != name))
    own = next(iter(dated or [each for each in along if each.name == name]), None)
    if own is None:
        return Dimension(name, np.arange(1.0, 1 + dataset.sizes[name]), {})
    values, bounds = numbers(own), own.attrs.get("bounds")
    if dated and bounds in dataset and dataset[bounds].shape == (len(values), 2):
        values = numbers(dataset[bounds]).mean(axis=1)
    return Dimension(name, values, {key: str(value) for key, value in own.attrs.items()})


def time_dimension(dataset: xr.Dataset, names: list[str]) -> Dimension | None:
    clocks = [each for each in (dimension(dataset, name) for name in names) if is_time(each)]
    return max(clocks, key=lambda each: len(each.values), default=None)
