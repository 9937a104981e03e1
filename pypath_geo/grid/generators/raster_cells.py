"""Cells that follow a raster's pixels: one for each pixel, block, class or depth band."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from rasterio import features

from pypath_geo.errors import InputError
from pypath_geo.geometry.shapes import made_valid
from pypath_geo.grid.cells import check_count
from pypath_geo.grid.generators.water import Pixels, patches, wet


def raster_cells(
    pixels: Pixels, name: str, where: str | None, block: int, zones: bool, depth_bands: Sequence[float] | None
) -> GeoDataFrame:
    """Cells from the north-west, row by row, with the mean `value` of their pixels."""
    if not (block >= 1 and float(block).is_integer()):
        raise InputError(f"block must be a whole number of pixels, 1 or more, not {block}.")
    if (block > 1) + zones + (depth_bands is not None) > 1:
        raise InputError("Choose only one of block, zones and depth_bands.")
    mask = wet(pixels.values, where, name, classes=zones)
    row, column = np.nonzero(mask)
    values = pixels.values[mask]
    table = pd.DataFrame({"value": values})
    if zones:
        if (values != values.round()).any():
            raise InputError(f"{name} holds fractions, so it has no classes. For depths, use depth_bands.")
        labels = pd.factorize(values)[0]
    elif depth_bands is not None:
        limits = np.unique(np.abs(np.r_[0.0, depth_bands, np.inf]))
        if np.isnan(limits).any():
            raise InputError(f"depth_bands must be numbers, such as 20, 50, 200, not {depth_bands}.")
        labels = np.searchsorted(limits, np.abs(values)).clip(1)
        table["depth_from"], table["depth_to"] = limits[labels - 1], np.r_[limits[:-1], np.nan][labels]
    else:
        check_count(len(values) / block**2, f"{name} in blocks of {block}", "Use larger blocks, or bounds.")
        table.insert(0, "row", row // int(block) + 1)
        table.insert(1, "col", column // int(block) + 1)
        labels = 2 * (table["row"] % 2) + table["col"] % 2  # enough to tell a block from its neighbours
        if block == 1:
            shapes = shapely.box(column, row, column + 1, row + 1)
            return _frame(table, shapes, pixels)

    image = np.zeros(mask.shape, np.int32)
    image[mask] = labels
    # Patches are never more than the pixels that start a run both across and down.
    starts = mask & (np.diff(image, axis=0, prepend=-1) != 0) & (np.diff(image, axis=1, prepend=-1) != 0)
    check_count(starts.sum(), name, "Use fewer classes or a coarser raster.")
    shapes = patches(image, mask)
    patch = features.rasterize(zip(shapes, range(len(shapes)), strict=True), mask.shape, dtype="int32")[mask]
    groups = table.groupby(patch, sort=False)
    table = groups.first().assign(value=groups["value"].mean())
    # A vertex at every pixel's corner makes neighbours meet exactly, in any other CRS too.
    shapes = shapely.transform(shapely.segmentize(shapes[table.index], 1), np.round)
    return _frame(table.reset_index(drop=True), shapes, pixels)


def _frame(table: pd.DataFrame, shapes: np.ndarray, pixels: Pixels) -> GeoDataFrame:
    frame = GeoDataFrame(table, geometry=made_valid(pixels.placed(shapes)), crs=pixels.crs)
    return frame[~frame.is_empty]
