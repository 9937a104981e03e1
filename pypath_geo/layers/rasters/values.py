"""Area-weighted values per cell from a stack of raster maps."""

import pickle
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from pypath_geo.grid.grid import Grid
from pypath_geo.layers.rasters.conditions import Condition
from pypath_geo.layers.rasters.pixels import Tile, tiles
from pypath_geo.layers.rasters.raster import Raster
from pypath_geo.layers.rasters.stack import Stack
from pypath_geo.layers.shared import overlays_of

# A weight takes 12 bytes. Beyond these counts, weights are worked out afresh each time they are needed.
_MOST_KEPT_FIXED = 5_000_000
_MOST_KEPT_CHANGING = 100_000_000


class RasterValues:
    """Means of the pixels that meet the conditions, or with `share`, the share of the data that does."""

    def __init__(self, grid: Grid, stack: Stack, conditions: Sequence[Condition], share: bool) -> None:
        self._cells = grid.cells.geometry
        self._overlays = overlays_of(grid)
        self._maps = stack.maps
        self._conditions = conditions
        self._share = share

    def __call__(self, positions: Sequence[int]) -> NDArray[np.float64]:
        total, area = np.zeros((2, len(self._cells)))
        for tile, values in self.windows(positions):
            counted = ~np.isnan(values)
            met = counted.copy()
            for condition in self._conditions:
                met &= condition.holds(values)
            np.add.at(total, tile.cells, tile.weights @ np.where(met, 1.0 if self._share else values, 0.0))
            np.add.at(area, tile.cells, tile.weights @ (counted if self._share else met).astype(float))
        return np.divide(total, area, out=np.full(len(area), np.nan), where=area > 0)

    def windows(self, positions: Sequence[int]) -> Iterator[tuple[Tile, NDArray[np.float64]]]:
        """Each tile of these maps, with its pixels in reading order."""
        for raster, maps in groupby((self._maps[at] for at in positions), key=lambda one: one[0]):
            bands = [band for _, band in maps]
            for tile in self._tiles(raster):
                for values in raster.read_each(bands, tile.window):
                    yield tile, values.ravel()

    def _tiles(self, raster: Raster) -> Iterator[Tile]:
        key = pickle.dumps((raster.crs.to_wkt(), raster.transform[:6], raster.shape))
        if key in self._overlays:
            yield from self._overlays[key]
            return
        kept: list[Tile] = []
        room = _MOST_KEPT_FIXED if len(self._maps) == 1 else _MOST_KEPT_CHANGING
        for tile in tiles(self._cells, raster):
            yield tile
            room -= tile.weights.nnz
            kept = [*kept, tile] if room >= 0 else []
        if room >= 0:
            self._overlays[key] = kept
