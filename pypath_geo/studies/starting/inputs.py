"""The keys of a layer, from a look at the user's file."""

from pathlib import Path
from typing import Any

from pypath_geo.errors import InputError
from pypath_geo.layers.ocean.datasets import chosen_variable, opened, time_dimension
from pypath_geo.layers.ocean.levels import vertical_dimension
from pypath_geo.layers.rasters.files import local_netcdf
from pypath_geo.layers.rasters.series import as_pattern, is_series, series_files
from pypath_geo.layers.units import ZERO_CELSIUS, is_kelvin

_USUAL_NAMES = {
    "depth": "h deptho depth bathymetry elevation z band1",
    "temperature": "temp thetao temperature votemper t_an water_temp sst tos analysed_sst",
    "salinity": "salt so salinity vosaline s_an sss sos",
}


def layer_keys(quantity: str, path: Path, level: Any) -> dict[str, Any]:
    """In a NetCDF file it finds the variable, and sees whether that has levels or is in kelvin."""
    keys: dict[str, Any] = {"path": path}
    pattern = as_pattern(path)
    if first := local_netcdf(next(iter(series_files(pattern))) if is_series(pattern) else path):
        with opened(first) as dataset:
            names = {
                str(key).lower(): str(key) for key, each in dataset.variables.items() if each.dims != (key,)
            }
            usual = next((names[name] for name in _USUAL_NAMES[quantity].split() if name in names), None)
            try:
                array = chosen_variable(dataset, usual, str(path))
            except InputError as error:
                raise InputError(
                    f"{path} has no variable with a usual name for {quantity}. "
                    "Save that one in a file of its own."
                ) from error
            time = time_dimension(dataset, list(map(str, array.dims)))
            others = [
                str(dim) for dim in array.dims if array.sizes[dim] > 1 and not (time and dim == time.name)
            ]
            has_levels = len(others) > 1 and vertical_dimension(dataset, others) is not None
        keys |= {"variable": array.name} | ({"level": level} if has_levels and quantity != "depth" else {})
        keys |= {"offset": -ZERO_CELSIUS} if is_kelvin(str(array.attrs.get("units", ""))) else {}
    return keys
