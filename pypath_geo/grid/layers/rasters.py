"""Opening a raster as people really have it, and reading windows of it north-up with NaN for no data."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS
from pyproj.exceptions import CRSError
from rasterio.enums import MaskFlags
from rasterio.errors import RasterioError
from rasterio.io import DatasetReader
from rasterio.windows import Window

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.grid.crs import settled_crs
from pypath_geo.grid.layers import netcdf
from pypath_geo.grid.layers.nodata import blank_codes
from pypath_geo.grid.vector_files import is_url

_RASTER_SUFFIXES = {".tif", ".tiff", ".asc", ".nc", ".nc4", ".cdf", ".grd", ".img", ".vrt", ".grb", ".grib2"}
_VECTOR_SUFFIXES = {".shp", ".geojson", ".json", ".fgb", ".kml", ".kmz", ".gml", ".csv", ".parquet", ".gdb"}


@dataclass(frozen=True, eq=False)
class Raster:
    """One variable of a raster file. It holds no file open, so it can be pickled."""

    name: str
    address: str
    crs: CRS
    transform: Affine
    # The file's row and column behind each of ours, which turns the map north-up.
    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    labels: tuple[str, ...]
    dimensions: tuple[netcdf.Dimension, ...]
    _codes_reported: set[float] = field(default_factory=set)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    @property
    def count(self) -> int:
        return len(self.labels)

    def read(self, band: int = 1, window: Window | None = None) -> NDArray[np.float64]:
        """A band, counted from 1, with the file's scale and offset applied and NaN for no data."""
        [values] = self.read_each([band], window)
        return values

    def read_each(self, bands: Sequence[int], window: Window | None = None) -> Iterator[NDArray[np.float64]]:
        """Like `read` for several bands in turn, opening the file once."""
        down, across = window.toslices() if window else (slice(None), slice(None))
        rows, columns = self.rows[down], self.columns[across]
        stored = Window(columns.min(), rows.min(), np.ptp(columns) + 1, np.ptp(rows) + 1)
        for band in bands:
            if not 1 <= band <= self.count:
                raise InputError(f"{self.name} has no band {band}. Choose from 1 to {self.count}.")
        with _reading(self.name), netcdf.open_dataset(self.address) as dataset:
            whole = [self._values(dataset, band, stored) for band in bands]
        for values in whole:
            yield values[rows - rows.min()][:, columns - columns.min()]

    def _values(self, dataset: DatasetReader, band: int, window: Window) -> NDArray[np.float64]:
        values = dataset.read(band, window=window, out_dtype="float64")
        masked = MaskFlags.all_valid not in dataset.mask_flag_enums[band - 1]
        if masked:
            values[dataset.read_masks(band, window=window) == 0] = np.nan
        scale, offset = dataset.scales[band - 1], dataset.offsets[band - 1]
        # Packed numbers use their type's whole range, so -9999 is an ordinary one among them.
        packed = masked and (scale, offset) != (1, 0)
        if not packed and (codes := set(blank_codes(values)) - self._codes_reported):
            self._codes_reported.update(codes)
            warn(
                f"{self.name} holds {listing(f'{code:g}' for code in sorted(codes))}, which was taken "
                "to mean no data although the file does not declare it."
            )
        return values * scale + offset


def is_raster(path: str | Path) -> bool:
    """Whether a path or URL is a raster rather than a vector file."""
    suffix = Path(str(path).partition("?")[0]).suffix.lower()
    if suffix in _RASTER_SUFFIXES | _VECTOR_SUFFIXES:
        return suffix in _RASTER_SUFFIXES
    try:
        with netcdf.open_dataset(str(path)):
            return True
    except RasterioError:
        return False


def open_raster(path: str | Path, *, variable: str | None = None, crs: object = None) -> Raster:
    """Read a raster's header. `variable` picks one of a NetCDF file's, and `crs` replaces the file's own."""
    name = file = str(path)
    if not is_url(name) and not Path(name).exists():
        raise InputError(f"{name} does not exist. Check the path.")
    with _reading(name):
        with netcdf.open_dataset(file) as dataset:
            address = netcdf.variable_address(dataset, file, variable, name)
        with netcdf.open_dataset(address) as dataset:
            transform, rows, columns = _north_up(dataset, name)
            return Raster(
                name,
                address,
                _crs(dataset, crs, name),
                transform,
                rows,
                columns,
                tuple(label or "" for label in dataset.descriptions),
                netcdf.dimensions(dataset, file),
            )


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (RasterioError, CRSError, UnicodeError) as error:
        raise InputError(
            f"Cannot read {name} as a raster ({error.__cause__ or error}). "
            "Check that the file is whole and opens in QGIS."
        ) from error


def _north_up(dataset: DatasetReader, name: str) -> tuple[Affine, NDArray[np.intp], NDArray[np.intp]]:
    transform = dataset.transform
    if transform.is_identity or transform.is_degenerate or not np.isfinite(transform[:6]).all():
        raise InputError(
            f"{name} does not say where its pixels lie, or they are not in straight rows and columns. "
            "Georeference it, or put it on a regular grid with QGIS's Warp or with gdalwarp."
        )
    rows, columns = np.arange(dataset.height), np.arange(dataset.width)
    if transform.e > 0:
        transform, rows = transform @ Affine(1, 0, 0, 0, -1, len(rows)), rows[::-1]
    if transform.a < 0:
        transform, columns = transform @ Affine(-1, 0, len(columns), 0, 1, 0), columns[::-1]
    return transform, rows, columns


def _crs(dataset: DatasetReader, stated: object, name: str) -> CRS:
    declared = CRS.from_wkt(dataset.crs.to_wkt()) if dataset.crs else None
    if declared is None and stated is None and netcdf.map_axes(dataset):
        declared = CRS.from_epsg(4326)
    # Centres, since the outer pixels of a world map may reach beyond the poles.
    across, down = np.meshgrid([0.5, dataset.width - 0.5], [0.5, dataset.height - 0.5])
    x, y = dataset.transform @ (across, down)
    return settled_crs(declared, stated, np.array([x.min(), y.min(), x.max(), y.max()]), name)
