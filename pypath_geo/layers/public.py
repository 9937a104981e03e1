"""Public data sets that need no account. Only the window under a study is fetched, and it is kept."""

import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import platformdirs
from geopandas import GeoSeries

from pypath_geo.errors import InputError
from pypath_geo.layers.netcdf_files import new_netcdf
from pypath_geo.outputs import whole_file

Window = tuple[int, int, int, int]  # west, south, east, north in degrees; east may lie past 180
MIRROR, CACHE = "PYPATH_GEO_DATA_MIRROR", "PYPATH_GEO_DATA_CACHE"
_WOA_STEP = 0.25  # degrees


class DataSet(NamedTuple):
    host: str
    address: str
    ending: str
    fetch: Callable[["DataSet", Window, Path], None]
    options: dict[str, Any]  # of the layer
    citation: str
    by_hand: str  # what to bring instead

    @property
    def url(self) -> str:
        return os.environ.get(MIRROR, self.host).rstrip("/") + self.address


def window_of(shapes: GeoSeries) -> Window:
    """Whole degrees, with a little to spare, so that studies of one sea share their files."""
    points = shapes.envelope.segmentize(np.ptp(shapes.total_bounds[::2]) / 20).to_crs(4326).get_coordinates()
    lon = min((points["x"] + 180) % 360 - 180, points["x"] % 360, key=np.ptp)
    west, east = math.floor(lon.min() - 0.1), math.ceil(lon.max() + 0.1)
    west, east = (-180, 180) if east - west > 330 else (west, east)
    return (
        west,
        max(-90, math.floor(points["y"].min() - 0.1)),
        east,
        min(90, math.ceil(points["y"].max() + 0.1)),
    )


def fetched(source: str, window: Window) -> Path:
    """The file of this window, or of any that holds it."""
    data = SOURCES[source]
    folder = Path(os.environ.get(CACHE) or platformdirs.user_cache_path("pypath-geo", False) / "data")
    for path in sorted(folder.glob(f"{source} *{data.ending}")):
        kept = [int(each) for each in path.stem.split()[1:] if each.lstrip("-").isdecimal()]
        if len(kept) == 4 and (np.multiply(np.subtract(window, kept), (1, 1, -1, -1)) >= 0).all():
            return path
    path = folder / f"{source} {' '.join(map(str, window))}{data.ending}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot keep data in {folder}: {error.strerror}. Set {CACHE} to another folder."
        ) from error
    with whole_file(path, overwrite=True) as draft:
        try:
            data.fetch(data, window, draft)
        except (InputError, OSError, RuntimeError, ValueError, LookupError) as error:
            raise InputError(
                f'Cannot fetch "{source}" ({error.__cause__ or error}). Check the connection, or bring the '
                f"data yourself: {data.by_hand}"
            ) from error
    return path


def _fetch_etopo(data: DataSet, window: Window, path: Path) -> None:
    """GDAL asks the server for just the tiles of the file that it needs."""
    import rasterio
    from rasterio.windows import Window as Pixels

    from pypath_geo.layers.rasters.files import open_dataset, reading

    west, south, east, north = window
    with reading(data.url), open_dataset(data.url, GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR") as world:
        each = world.width / 360
        top, height = round((90 - north) * each), round((north - south) * each)
        columns = np.arange(round((west + 180) * each), round((east + 180) * each)) % world.width
        runs = np.split(columns, np.flatnonzero(np.diff(columns) != 1) + 1)
        values = np.hstack([world.read(1, window=Pixels(run[0], top, len(run), height)) for run in runs])
        nodata = world.nodata
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1 / each, 0, west, 0, -1 / each, north)}
    with rasterio.open(
        path,
        "w",
        "GTiff",
        *values.shape[::-1],
        1,
        dtype=values.dtype,
        nodata=nodata,
        compress="deflate",
        **place,
    ) as kept:
        kept.write(values, 1)


def _fetch_woa(data: DataSet, window: Window, path: Path) -> None:
    """Twelve files, through OPeNDAP. Its coast is coarse, so land takes the nearest water's column."""
    import xarray as xr
    from scipy.ndimage import distance_transform_edt

    west, south, east, north = window
    lon, lat = (
        np.arange(low + _WOA_STEP / 2, high, _WOA_STEP) for low, high in ((west, east), (south, north))
    )
    columns, rows = ((lon + 180) % 360 // _WOA_STEP).astype(int), ((lat + 90) // _WOA_STEP).astype(int)
    runs, months = np.split(columns, np.flatnonzero(np.diff(columns) != 1) + 1), []
    for month in range(1, 13):
        with xr.open_dataset(data.url.format(month=month), engine="netcdf4", decode_times=False) as world:
            array, depth = world[data.options["variable"]], world["depth"].to_numpy()
            parts = [array[0, :, rows[0] : rows[-1] + 1, run[0] : run[-1] + 1].to_numpy() for run in runs]
        months.append(np.concatenate(parts, axis=-1))
    if (land := np.isnan(months[0][0])).all():
        raise ValueError("it has no water there")
    nearest = distance_transform_edt(land, return_distances=False, return_indices=True)
    values = np.array(months)[:, :, *nearest]
    coordinates = {
        "month": np.arange(1, 13),
        "depth": ("depth", depth, {"units": "m", "positive": "down"}),
        "lat": ("lat", lat, {"units": "degrees_north"}),
        "lon": ("lon", lon, {"units": "degrees_east"}),
    }
    kept = xr.DataArray(values, coordinates, list(coordinates), attrs={"units": array.attrs.get("units", "")})
    with new_netcdf(path) as file:
        kept.to_dataset(name=data.options["variable"]).dump_to_store(xr.backends.NetCDF4DataStore(file))


def _woa(quantity: str) -> DataSet:
    name = f"woa23_decav91C0_{quantity[0]}"
    return DataSet(
        "https://www.ncei.noaa.gov",
        f"/thredds-ocean/dodsC/woa23/DATA/{quantity}/netcdf/decav91C0/0.25/{name}{{month:02}}_04.nc",
        ".nc",
        _fetch_woa,
        {"variable": f"{quantity[0]}_an", "level": "surface"},
        f"NOAA National Centers for Environmental Information. World Ocean Atlas 2023: monthly {quantity} of "
        "1991 to 2020. https://www.ncei.noaa.gov/products/world-ocean-atlas",
        f"download {name}01_04.nc to {name}12_04.nc from https://www.ncei.noaa.gov/data/oceans/woa/WOA23/DATA/"
        f"{quantity}/netcdf/decav91C0/0.25/ into a folder. "
        f"Give that as --{quantity}, or in a scenario as {{ path "
        f'= "FOLDER", variable = "{quantity[0]}_an", level = "surface" }}.',
    )


_ETOPO = "/mgg/global/relief/ETOPO2022/data/30s/30s_surface_elev_gtif/ETOPO_2022_v1_30s_N90W180_surface.tif"
SOURCES = {
    "etopo": DataSet(
        "https://www.ngdc.noaa.gov",
        _ETOPO,
        ".tif",
        _fetch_etopo,
        {"where": "value < 0", "column": "value", "scale": -1},
        "NOAA National Centers for Environmental Information. 2022. ETOPO 2022 Global Relief Model, at 30 "
        "arc-seconds. https://doi.org/10.25921/fd45-gt74",
        f"download https://www.ngdc.noaa.gov{_ETOPO} (1.6 GB), or any depth raster of your sea. Give that as "
        '--depth, or in a scenario as { path = "FILE", scale = -1 }.',
    ),
    "woa_temperature": _woa("temperature"),
    "woa_salinity": _woa("salinity"),
}
