"""The wet pixels of a raster."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import shapely
from affine import Affine
from geopandas import GeoDataFrame
from pyproj import CRS
from rasterio import features
from rasterio.windows import Window

from pypath_geo.errors import InputError, warn
from pypath_geo.geometry.antimeridian import full_turn
from pypath_geo.layers.rasters.conditions import value_conditions
from pypath_geo.layers.rasters.files import local_netcdf
from pypath_geo.layers.rasters.raster import Raster, open_raster

Bounds: TypeAlias = tuple[float, float, float, float]
MAX_PIXELS = 100_000_000


@dataclass(frozen=True)
class Pixels:
    values: np.ndarray  # [row, column], north-up; NaN for no data
    transform: Affine
    crs: CRS

    def placed(self, shapes: np.ndarray) -> np.ndarray:
        """Shapes in (column, row) as shapes in the CRS."""
        return shapely.transform(shapes, self.to_crs, interleaved=False)

    def to_crs(self, column: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        a, b, c, d, e, f = self.transform[:6]
        x, y = a * column + b * row + c, d * column + e * row + f
        return x, y.clip(-90, 90) if self.crs.is_geographic else y  # a world map's rows may overhang a pole


def model_cells(path: str | Path, variable: str | None, crs: Any, where: str | None) -> GeoDataFrame | None:
    """An ocean model's own wet cells. None for a plain raster."""
    if file := local_netcdf(path):
        from pypath_geo.layers.ocean.variable import is_ocean_model, ocean_cells

        if is_ocean_model(file, variable, crs):
            return ocean_cells(path, variable, crs, where)
    return None


def within(cells: GeoDataFrame, bounds: Bounds, name: str) -> GeoDataFrame:
    """Those whose middles lie within the bounds."""
    (west, south, east, north), turn = bounds, full_turn(cells.crs) or np.inf
    x, y = shapely.get_coordinates(shapely.point_on_surface(cells.geometry.to_numpy())).T
    inside = ((x - west) % turn <= ((east - west) % turn or turn)) & (south <= y) & (y <= north)
    if not inside.any():
        raise InputError(f'The bounds {bounds} miss {name}. Give them in its CRS, "{cells.crs.name}".')
    return cells[inside].reset_index(drop=True)


def read_pixels(
    path: str | Path, *, variable: str | None, band: int | None, crs: Any, bounds: Bounds | None
) -> Pixels:
    """One band, or the pixels of it whose centres lie within the bounds."""
    raster = open_raster(path, variable=variable, crs=crs)
    rows, columns = _window(raster, bounds)
    if len(rows) * len(columns) > MAX_PIXELS:
        raise InputError(
            f"{path} has {len(rows) * len(columns):,} pixels; the limit for making a grid is {MAX_PIXELS:,}. "
            "Give the bounds of the study area, or use a coarser raster."
        )
    turn = full_turn(raster.crs)
    lap = round(turn / raster.transform.a) if turn else raster.shape[1]
    stored = np.asarray(columns) % max(lap, 1)
    runs = np.split(stored, np.flatnonzero(np.diff(stored) != 1) + 1)
    windows = [Window(run[0], rows[0], len(run), len(rows)) for run in runs]
    values = np.full((len(rows), len(columns)), np.nan)
    for window, at in zip(windows, np.cumsum([0, *map(len, runs)]), strict=False):
        part = raster.read(band or 1, window) if window.col_off < raster.shape[1] else values[:, :0]
        values[:, at : at + part.shape[1]] = part
    a, b, c, d, e, f = raster.transform[:6]
    corner = (a * columns[0] + b * rows[0] + c, d * columns[0] + e * rows[0] + f)
    return Pixels(values, Affine(a, b, corner[0], d, e, corner[1]), raster.crs)


def _window(raster: Raster, bounds: Bounds | None) -> tuple[range, range]:
    """Rows and columns. On a map that wraps round, the columns may run past either edge."""
    (height, width), turn = raster.shape, full_turn(raster.crs)
    a, b, west, d, e, north = raster.transform[:6]
    lap = round(turn / a) if turn else width
    if bounds is None:
        return range(height), range(min(width, max(lap, 1)))  # some world maps repeat their first column
    left, bottom, right, top = bounds
    right += turn if turn and right < left else 0
    if b or d or not (np.isfinite(bounds).all() and left < right and bottom < top):
        raise InputError(
            f"Cannot crop {raster.name}. Bounds are west, south, east, north, on an upright raster."
        )
    first, last = (int(np.ceil((x - west) / a - 0.5)) for x in (left, right))
    rows = range(*(int(np.clip(np.ceil((y - north) / e - 0.5), 0, height)) for y in (top, bottom)))
    columns = range(first, min(last, first + lap)) if turn else range(max(first, 0), min(last, width))
    if not rows or not columns or not (np.asarray(columns) % max(lap, 1) < width).any():
        raise InputError(
            f'The bounds {bounds} miss {raster.name}. Give them in its CRS, "{raster.crs.name}".'
        )
    return rows, columns


def wet(values: np.ndarray, where: str | None, name: str, *, classes: bool = False) -> np.ndarray:
    """Which pixels are water: those that meet `where`, or else those that hold a depth (or a class)."""
    mask = np.isfinite(values)
    for condition in value_conditions(where, name):
        mask &= condition.holds(values)
    if where is None and not classes:
        mask &= values * _sign_of_depth(values, name) > 0
    if not mask.any():
        raise InputError(f'{name} has no water. Say which pixels are wet, as in where = "value < 0".')
    return mask


def marked_area(path: str, crs: Any, where: str | None) -> GeoDataFrame:
    """The pixels that meet `where`, or else those of 1 in a raster that otherwise holds 0 or no data."""
    pixels = read_pixels(path, variable=None, band=None, crs=crs, bounds=None)
    if where is None and not np.isin(np.nan_to_num(pixels.values), (0, 1)).all():
        raise InputError(
            f'{path} holds more than 0 and 1. Say which pixels count, as in where = "value > 0".'
        )
    mask = np.isfinite(pixels.values)
    for condition in value_conditions(where or "value = 1", path):
        mask &= condition.holds(pixels.values)
    if not mask.any():
        raise InputError(f"{path} has no pixel where {where or 'value = 1'}. Check it, or `where`.")
    return GeoDataFrame(geometry=list(pixels.placed(patches(mask, mask))), crs=pixels.crs)


def _sign_of_depth(values: np.ndarray, name: str) -> int:
    below, above = values[values < 0], values[values > 0]
    if not below.size or not above.size:
        return -1 if below.size else 1
    if (np.ptp(below) == 0) != (np.ptp(above) == 0):  # one number that stands for all land
        return 1 if np.ptp(below) == 0 else -1
    # Where land is blank, the few values on the other side of 0 are the shore.
    sign = 1 if np.isnan(values).any() and below.size < 0.05 * above.size else -1
    ours, other = (">", "<")[::sign]
    warn(
        f'{name} has values both above and below 0, and water is taken to be where = "value {ours} 0". '
        f'If it is the other way round, set where = "value {other} 0" (--where on the command line).'
    )
    return sign


def patches(labels: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """A polygon in (column, row) for each patch of masked pixels with one label that join side to side."""
    found = features.shapes(labels.astype(np.int32), mask, connectivity=4)
    return np.array([shapely.geometry.shape(patch) for patch, _ in found])
