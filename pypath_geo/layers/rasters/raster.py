"""Opening a raster as people really have it, and reading windows of it north-up with NaN for no data."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.enums import MaskFlags
from rasterio.windows import Window

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.geometry.crs import settled_crs
from pypath_geo.layers.nodata import blank_codes
from pypath_geo.layers.rasters import grib, netcdf
from pypath_geo.layers.rasters.files import check_asc, gdal_address, open_dataset, reading
from pypath_geo.layers.rasters.lattice import Lattice, from_transform

_NUMBER = re.compile(r"[-+]?[\d.]+(?:[eE][-+]?\d+)?")


@dataclass(frozen=True, eq=False)
class Raster:
    """One variable of a raster file. It holds no file open, so it can be pickled."""

    name: str
    crs: CRS
    labels: tuple[str, ...]
    dimensions: tuple[netcdf.Dimension, ...]
    units: str
    of_variable: NDArray[np.bool_]  # which bands; in GRIB, several variables are bands of one raster
    _lattice: Lattice
    # Whether the file declares which pixels have no data.
    _masked: bool
    _missing: tuple[float, ...]  # further codes, of which GDAL heeds only one
    _valid: tuple[float, float] | None  # after unpacking
    _address: str
    _gdal_settings: dict[str, str]
    _codes_reported: set[float] = field(default_factory=set)

    @property
    def transform(self) -> Affine:
        return self._lattice.transform

    @property
    def shape(self) -> tuple[int, int]:
        return len(self._lattice.rows), len(self._lattice.columns)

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
        rows, columns = self._lattice.rows[down], self._lattice.columns[across]
        if self._lattice.transposed:
            rows, columns = columns, rows
        stored = Window(columns.min(), rows.min(), np.ptp(columns) + 1, np.ptp(rows) + 1)
        for band in bands:
            if not 1 <= band <= self.count:
                raise InputError(f"{self.name} has no band {band}. Choose from 1 to {self.count}.")
        with reading(self.name), open_dataset(self._address, **self._gdal_settings) as dataset:
            # One call for all bands, since each call costs as much as the file has bands.
            maps = dataset.read(bands, window=stored, out_dtype="float64")
            if self._masked:
                maps[dataset.read_masks(bands, window=stored) == 0] = np.nan
            for code in self._missing:
                maps[(maps == code) | (maps == np.float32(code))] = np.nan
            scales, offsets = dataset.scales, dataset.offsets
        for band, values in zip(bands, maps, strict=True):
            values = self._unpacked(values, scales[band - 1], offsets[band - 1])
            values = values[rows - rows.min()][:, columns - columns.min()]
            yield values.T if self._lattice.transposed else values

    def _unpacked(self, values: NDArray[np.float64], scale: float, offset: float) -> NDArray[np.float64]:
        # Packed numbers use their type's whole range, so -9999 is an ordinary one among them.
        packed = self._masked and (scale, offset) != (1, 0)
        if not packed and (
            codes := set(blank_codes(values, positive=not self._masked)) - self._codes_reported
        ):
            self._codes_reported.update(codes)
            warn(
                f"{self.name} holds {listing(f'{code:g}' for code in sorted(codes))}, which was taken "
                "to mean no data although the file does not declare it."
            )
        values = values * scale + offset
        if self._valid:
            values[(values < self._valid[0]) | (values > self._valid[1])] = np.nan
        return values


def open_raster(path: str | Path, *, variable: str | None = None, crs: object = None) -> Raster:
    """Read a raster's header. `variable` picks one of a NetCDF file's, and `crs` replaces the file's own."""
    name = str(path)
    with reading(name):
        file = gdal_address(path)
        netcdf.check_whole(file, name)
        with open_dataset(file) as dataset:
            is_grib = dataset.driver == "GRIB"
            address = file if is_grib else netcdf.variable_address(dataset, file, variable, name)
        with open_dataset(address) as dataset:
            if dataset.driver == "AAIGrid":
                check_asc(file, dataset.width * dataset.height, name)
            own_axes = netcdf.lon_lat_lattice(dataset, file, name)
            lattice = own_axes or from_transform(dataset.transform, dataset.height, dataset.width, name)
            declared = dataset.crs.to_wkt() if dataset.crs else "EPSG:4326" if own_axes else None
            valid, missing = (
                netcdf.valid_after_unpacking(dataset, file),
                dataset.tags(1).get("missing_value", ""),
            )
            chosen = grib.bands_of(dataset, variable, name) if is_grib else np.ones(dataset.count, bool)
            return Raster(
                name,
                settled_crs(CRS(declared) if declared else None, crs, _inner_bounds(lattice), name),
                tuple(label or "" for label in dataset.descriptions),
                grib.dimensions(dataset) if is_grib else netcdf.dimensions(dataset, file),
                dataset.units[0] or "",
                chosen,
                lattice,
                any(MaskFlags.all_valid not in flags for flags in dataset.mask_flag_enums),
                tuple(map(float, _NUMBER.findall(missing))),
                valid,
                address,
                # The axes are in the file's order, so GDAL must not turn the rows over.
                ({"GDAL_NETCDF_BOTTOMUP": "NO"} if own_axes else {})
                | ({"HONOUR_VALID_RANGE": "NO"} if valid else {}),
            )


def _inner_bounds(lattice: Lattice) -> NDArray[np.float64]:
    """Bounds from a little inside the map, since a world map's outer pixels may reach beyond the poles."""
    height, width = len(lattice.rows), len(lattice.columns)
    corners = np.array(
        [lattice.transform @ (x * width, y * height) for x in (0.05, 0.95) for y in (0.05, 0.95)]
    )
    return np.r_[corners.min(axis=0), corners.max(axis=0)]
