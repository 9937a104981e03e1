"""The true area that each cell shares with each pixel, tile by tile, so that only needed windows are read."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from affine import Affine
from exactextract import exact_extract
from exactextract.feature import Feature, FeatureSource
from exactextract.raster import NumPyRasterSource
from geopandas import GeoSeries
from numpy.typing import NDArray
from rasterio.windows import Window
from scipy import sparse

from pypath_geo.errors import InputError
from pypath_geo.geometry.antimeridian import reprojected
from pypath_geo.geometry.geodesy import transformer
from pypath_geo.geometry.shapes import polygons_of
from pypath_geo.layers.rasters.raster import Raster

MAX_PIXELS = 5_000_000_000
_TILE_PIXELS = 1024


@dataclass(frozen=True)
class Tile:
    window: Window
    # A cell comes once for each of its parts.
    cells: NDArray[np.intp]
    # [cell of `cells`, pixel of the window in reading order], in km².
    weights: sparse.csr_array


def tiles(cells: GeoSeries, raster: Raster) -> Iterator[Tile]:
    # By part, or a cell cut at the edge of a world map would span all of it.
    shapes, owners = polygons_of(_in_pixels(cells, raster))
    left, top, right, bottom = shapely.bounds(shapes).T
    height, width = raster.shape
    on_map = np.flatnonzero((right > 0) & (left < width) & (bottom > 0) & (top < height))
    if (count := min(shapely.area(shapes[on_map]).sum(), height * width)) > MAX_PIXELS:
        raise InputError(
            f"{raster.name} has about {count:,.0f} pixels under the grid; the limit is {MAX_PIXELS:,}. "
            "Resample it to larger pixels first."
        )
    for row, end_row, in_rows in _strips(top, bottom, on_map, height):
        for column, end_column, inside in _strips(left, right, in_rows, width):
            window = Window(column, row, end_column - column, end_row - row)
            weights = _coverage(shapes[inside], window)
            weights.data *= pixel_km2(raster, window, weights.indices)
            if weights.nnz:
                yield Tile(window, owners[inside], weights)


def _strips(
    low: NDArray[np.float64], high: NDArray[np.float64], among: NDArray[np.intp], size: int
) -> Iterator[tuple[int, int, NDArray[np.intp]]]:
    """Stretches of one axis that hold cells: first pixel, end, and those cells."""
    low, high = low[among], high[among]
    for start in range(0, size, _TILE_PIXELS):
        end = min(start + _TILE_PIXELS, size)
        inside = (high > start) & (low < end)
        if inside.any():
            first, last = np.floor(low[inside].min()), np.ceil(high[inside].max())
            yield int(max(start, first)), int(min(end, last)), among[inside]


def _in_pixels(cells: GeoSeries, raster: Raster) -> np.ndarray:
    """Cells with column and row for x and y, which serves rotated rasters too."""
    middle_x, _ = raster.transform @ (raster.shape[1] / 2, raster.shape[0] / 2)
    with np.errstate(invalid="ignore"):
        shapes = reprojected(cells.to_numpy(), cells.crs, raster.crs, middle_x)
    inverse = ~raster.transform
    return shapely.transform(shapes, lambda points: np.column_stack(inverse @ tuple(points.T)))


def _coverage(shapes: np.ndarray, window: Window) -> sparse.csr_array:
    """[shape, pixel]: the share of the pixel that the shape covers."""
    height, width = window.height, window.width
    to_window = Affine(1, 0, -window.col_off, 0, -1, window.row_off + height)
    shapes = shapely.transform(shapes, lambda points: np.column_stack(to_window @ tuple(points.T)))
    west, south, east, north = shapely.bounds(shapes).T
    # Many cells of a fine grid lie within one pixel, and need no overlay.
    within = (np.ceil(east) - np.floor(west) == 1) & (np.ceil(north) - np.floor(south) == 1)
    small, large = np.flatnonzero(within), np.flatnonzero(~within)
    owners = [small]
    pixels = [((height - np.ceil(north)) * width + np.floor(west))[small]]
    covered = [shapely.area(shapes[small])]
    if large.size:
        blank = NumPyRasterSource(np.zeros((height, width), np.int8), 0, 0, width, height)
        found = exact_extract(blank, _Polygons(shapes[large]), ["cell_id", "coverage"])
        pixels += [feature["properties"]["cell_id"] for feature in found]
        covered += [feature["properties"]["coverage"] for feature in found]
        owners.append(np.repeat(large, [len(part) for part in pixels[1:]]))
    owner, pixel, share = np.concatenate(owners), np.concatenate(pixels), np.concatenate(covered)
    # A cell that follows a pixel's edge grazes the next by rounding, and must not take its value.
    real = share > 1e-6 * np.minimum(shapely.area(shapes), 1)[owner]
    where = owner[real].astype(np.int32), pixel[real].astype(np.int32)
    return sparse.csr_array((share[real], where), shape=(len(shapes), height * width))


class _Polygons(FeatureSource):
    """Hands exactextract bare shapes, several times faster than its reader of GeoDataFrames."""

    def __init__(self, shapes: np.ndarray) -> None:
        super().__init__()
        self._shapes = shapes

    def count(self) -> int:
        return len(self._shapes)

    def __iter__(self) -> Iterator[Feature]:
        return map(_Polygon, shapely.to_wkb(self._shapes))

    def srs_wkt(self) -> None:
        return None


class _Polygon(Feature):
    def __init__(self, wkb: bytes) -> None:
        super().__init__()
        self._wkb = wkb

    def geometry(self) -> bytes:
        return self._wkb


def pixel_km2(raster: Raster, window: Window, pixels: NDArray[np.int32]) -> NDArray[np.float64]:
    """Areas on the globe, measured at up to 129 x 129 pixels of the window and interpolated between."""
    rows = window.row_off + np.linspace(0.5, window.height - 0.5, min(window.height, 129))[:, None]
    columns = window.col_off + np.linspace(0.5, window.width - 0.5, min(window.width, 129))
    to_space = transformer(raster.crs, "EPSG:4978")

    def place(across: float, down: float) -> NDArray[np.float64]:
        x, y = raster.transform @ (columns + across, rows + down)
        return np.stack(to_space.transform(x, y, np.zeros_like(x)), axis=-1) / 1000

    step = 1e-3
    with np.errstate(invalid="ignore"):
        centre = place(0, 0)
        normal = np.cross(place(step, 0) - centre, place(0, step) - centre)
    area = np.linalg.norm(normal, axis=-1) / step**2
    # The corners of a world map may lie off the globe, and so may the centre of a pixel at a pole.
    usable = np.isfinite(area) & (area > 0)
    area[~usable] = area[usable].min() if usable.any() else 1
    return _with_rows(_with_rows(area.T, window.width).T, window.height).ravel()[pixels]


def _with_rows(values: NDArray[np.float64], count: int) -> NDArray[np.float64]:
    """So many rows, from the first to the last of these and linear between them."""
    at = np.linspace(0, len(values) - 1, count)
    before, after = values[np.floor(at).astype(int)], values[np.ceil(at).astype(int)]
    return before + (at % 1)[:, None] * (after - before)
