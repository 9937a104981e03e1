"""Moving values from cells onto square pixels without losing any."""

from typing import NamedTuple

import numpy as np
import shapely
from exactextract import exact_extract
from exactextract.raster import NumPyRasterSource
from geopandas import GeoDataFrame
from pyproj import CRS
from scipy import sparse

from pypath_geo.errors import InputError
from pypath_geo.geometry.projection import fitting_crs, projected

_USUAL_PIXELS, _MOST_PIXELS = 1_000_000, 25_000_000


class Pixels(NamedTuple):
    crs: CRS
    west: float
    north: float
    side: float
    shape: tuple[int, int]
    # [pixel, cell]: the part of the cell's area in the pixel, over the pixel's area
    weights: sparse.csr_array
    side_km: float

    def of(self, values: np.ndarray, is_density: bool) -> np.ndarray:
        """A density is spread over the whole pixel, land included, so that totals hold. Else the mean."""
        covered = self.weights @ ~np.isnan(values)
        divisor = np.where(covered > 0, 1 if is_density else covered, np.nan)
        return (self.weights @ np.nan_to_num(values) / divisor).reshape(self.shape)


def pixels_for(cells: GeoDataFrame, pixel_km: float | None) -> Pixels:
    """The cells themselves if they are a raster's; otherwise pixels in their CRS, or one that keeps areas."""
    if pixel_km is None and (own := _own_pixels(cells)):
        return own
    keeps_areas = np.allclose(
        shapely.area(cells.geometry.to_numpy()) / 1e6, cells["area_km2"], rtol=1e-3, atol=0
    )
    crs = cells.crs if keeps_areas else fitting_crs(cells.geometry)
    shapes = projected(cells.geometry, crs)
    west, south, east, north = shapely.total_bounds(shapes)
    extent = (east - west) * (north - south)
    fine = max(np.quantile(shapely.area(shapes), 0.1) / 4, extent / _USUAL_PIXELS) ** 0.5
    side = float(f"{fine:.1g}") if pixel_km is None else 1000 * pixel_km
    if not (extent / _MOST_PIXELS) ** 0.5 <= side < np.inf:
        least = (extent / _MOST_PIXELS) ** 0.5 / 1000
        raise InputError(
            f"Pixels of {pixel_km} km will not do for this map. Give at least {1.1 * least:.2g} km."
        )
    west, north = np.floor(west / side) * side, np.ceil(north / side) * side
    rows, columns = int((north - south) // side) + 1, int((east - west) // side) + 1
    blank = np.zeros((rows, columns), np.uint8)
    raster = NumPyRasterSource(blank, west, north - rows * side, west + columns * side, north)
    found = exact_extract(
        raster, GeoDataFrame(geometry=shapes, crs=crs), ["cell_id", "coverage"], output="pandas"
    )
    cell = np.repeat(np.arange(len(cells)), [len(pixels) for pixels in found["cell_id"]])
    cover = np.concatenate(found["coverage"].tolist()).astype(float)
    # Scaling to each cell's recorded area also serves stored maps, whose areas are nominal.
    km2 = cover / np.bincount(cell, cover)[cell] * cells["area_km2"].to_numpy()[cell]
    place = np.concatenate(found["cell_id"].tolist()).astype(int), cell
    weights = sparse.csr_array((km2 / (side / 1000) ** 2, place), shape=(blank.size, len(cells)))
    return Pixels(crs, float(west), float(north), side, (rows, columns), weights, side / 1000)


def _own_pixels(cells: GeoDataFrame) -> Pixels | None:
    shapes = cells.geometry.to_numpy()
    bounds = shapely.bounds(shapes)
    west, _, _, north = cells.total_bounds
    side = float(np.median(bounds[:, 2] - bounds[:, 0]))
    steps = np.abs(bounds - [west, north, west, north]) / side
    column, row = np.rint(steps[:, [0, 3]]).astype(int).T
    shape = int(row.max()) + 1, int(column.max()) + 1
    on_lattice = np.allclose(steps, np.column_stack([column, row + 1, column + 1, row]), rtol=0, atol=1e-3)
    if not (on_lattice and np.allclose(shapely.area(shapes), side**2, rtol=1e-3, atol=0)):
        return None
    if shape[0] * shape[1] > _MOST_PIXELS:
        return None
    place = row * shape[1] + column, np.arange(len(cells))
    weights = sparse.csr_array((np.ones(len(cells)), place), shape=(shape[0] * shape[1], len(cells)))
    return Pixels(cells.crs, float(west), float(north), side, shape, weights, cells["area_km2"].mean() ** 0.5)


def with_stored_margins(pixels: Pixels, cells: GeoDataFrame) -> Pixels:
    """For a map from EwE, the same pixels with the rows and columns of land that it had around its water."""
    stored = ["row", "col", "map_rows", "map_cols"]
    if not all(name in cells and cells[name].dtype.kind in "iu" for name in stored):
        return pixels
    (row, column), shape = cells[stored[:2]].to_numpy().T - 1, tuple(map(int, cells[stored[2:]].max()))
    top, left, each = int(row.min()), int(column.min()), np.arange(len(cells))
    links = pixels.weights.tocsc()
    if not np.array_equal(links.indices, (row - top) * pixels.shape[1] + column - left):
        return pixels
    return pixels._replace(
        west=pixels.west - left * pixels.side,
        north=pixels.north + top * pixels.side,
        shape=(shape[0], shape[1]),
        weights=sparse.csr_array(
            (links.data, (row * shape[1] + column, each)), (shape[0] * shape[1], len(each))
        ),
    )
