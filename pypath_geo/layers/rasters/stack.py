"""The maps of a raster source (its bands, or those of a series of files), and their values per cell."""

import pickle
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from math import prod
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pypath_geo.errors import InputError, listing, suggestion
from pypath_geo.geometry.geodesy import area_km2
from pypath_geo.geometry.tessellation import Tessellation
from pypath_geo.layers.cover import weights_cache
from pypath_geo.layers.rasters.conditions import Condition, area_means
from pypath_geo.layers.rasters.netcdf import Dimension, is_time, months_of_dimension, only_counts
from pypath_geo.layers.rasters.pixels import Tile, tiles
from pypath_geo.layers.rasters.raster import Raster, open_raster
from pypath_geo.layers.rasters.series import is_series, months_of_files, series_files
from pypath_geo.layers.timeline import months_of_labels

_WHOLE = 0.995  # of a cell; pixels' areas are interpolated
# A weight takes 12 bytes. Beyond these counts, weights are worked out afresh each time they are needed.
_MOST_KEPT_FIXED = 5_000_000
_MOST_KEPT_CHANGING = 100_000_000
_MOST_AHEAD = 3_000_000  # numbers


@dataclass(frozen=True)
class Stack:
    maps: list[tuple[Raster, int]]
    # The month of each map, if the source says.
    months: list[int] | None


def open_stack(
    path: str | Path,
    variable: str | None,
    band: int | None,
    crs: object,
    levels: list[Condition],
    dated: bool,
) -> Stack:
    """`levels` choose along NetCDF dimensions. `dated` says that the user has given the dates."""
    labels = series_files(path) if is_series(path) else None
    rasters = [open_raster(file, variable=variable, crs=crs) for file in labels or [path]]
    stacks = [_of_raster(raster, band, levels, dated) for raster in rasters]
    maps = [one for stack in stacks for one in stack.maps]
    own, counts = [stack.months for stack in stacks], [len(stack.maps) for stack in stacks]
    return Stack(maps, months_of_files(own, counts, list(labels.values()) if labels else [""], str(path)))


def _of_raster(raster: Raster, band: int | None, levels: list[Condition], dated: bool) -> Stack:
    chosen = raster.of_variable.copy()
    by_name = {dimension.name.lower(): dimension for dimension in raster.dimensions}
    for level in levels:
        if level.subject not in by_name:
            raise InputError(
                f'{raster.name} has no "{level.subject}" for "where" to test. '
                f"{suggestion(level.subject, ['value', *by_name])}"
            )
        chosen &= level.holds(by_name[level.subject].values)
        if not chosen.any():
            raise InputError(
                f'"where" matches no map of {raster.name}. '
                f"Its {level.subject} is one of {_levels(by_name[level.subject])}."
            )
    if band is not None:
        if levels:
            raise InputError(f'{raster.name}: "band" and "where" both choose a map. Keep one of them.')
        return Stack([(raster, band)], None)
    positions = np.flatnonzero(chosen)
    varying = [one for one in raster.dimensions if len(np.unique(one.values[chosen])) > 1]
    times = sorted(filter(is_time, raster.dimensions), key=lambda one: not any(one is v for v in varying))
    for dimension in varying:
        if (not times or dimension is not times[0]) and not (
            len(varying) == 1 and only_counts(dimension, dated)
        ):
            raise InputError(
                f"{raster.name} has a map for each {dimension.name}: {_levels(dimension)}. Choose one, as in "
                f'where = "{dimension.name} = {dimension.values[chosen][0]:g}", or choose a "band". '
                'For depths there is "level".'
            )
    months = months_of_labels(raster.labels)
    try:
        if times and (not varying or varying[0] is times[0]):
            months = months_of_dimension(times[0], raster.name)
    except InputError:
        if not dated and len(positions) > 1:
            raise
    return Stack([(raster, int(at) + 1) for at in positions], months and [months[at] for at in positions])


def _levels(dimension: Dimension) -> str:
    return listing(f"{value:g}" for value in np.unique(dimension.values))


class RasterValues:
    """Means of the pixels that meet the conditions, or with `share`, the share of the data that does."""

    def __init__(
        self, grid: Tessellation, stack: Stack, conditions: Sequence[Condition], share: bool
    ) -> None:
        self._cells = grid.cells.geometry
        self._cache = weights_cache(grid)
        self._maps = stack.maps
        self._conditions = conditions
        self._share = share
        self._ahead: dict[int, NDArray[np.float64]] = {}  # the sums of the maps that were last read
        self._pixels = _MOST_AHEAD  # in the windows of a map, once that is known

    def __call__(self, positions: Sequence[int]) -> NDArray[np.float64]:
        total, area = self._sums(positions)
        return np.divide(total, area, out=np.full(len(area), np.nan), where=area > 0)

    def _sums(self, positions: Sequence[int]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        total, area = sums = np.zeros((2, len(self._cells)))
        for position in positions:
            if position not in self._ahead:
                self._read_from(position)
            sums += self._ahead[position]
        return total, area

    def _read_from(self, first: int) -> None:
        """Read the file's next maps with this one, since opening it costs as much as it has bands."""
        raster = self._maps[first][0]
        count = max(1, _MOST_AHEAD // (min(prod(raster.shape), self._pixels) + 2 * len(self._cells)))
        bands = [
            band for _, band in takewhile(lambda one: one[0] is raster, self._maps[first : first + count])
        ]
        sums, self._pixels = np.zeros((len(bands), 2, len(self._cells))), 0
        for tile in self._tiles(raster):
            self._pixels += tile.window.width * tile.window.height
            for own, values in zip(sums, raster.read_each(bands, tile.window), strict=True):
                parts = area_means(tile.weights, values.ravel(), self._conditions, self._share)
                own += [np.bincount(tile.cells, part, len(self._cells)) for part in parts]
        self._ahead = dict(enumerate(sums, first))

    def only_map(self) -> tuple[NDArray[np.float64], NDArray[np.float64] | None]:
        """Its means; and the share of each cell that it covers, if it is 1 inside and no data outside."""
        total, area = self._sums([0])
        means = np.divide(total, area, out=np.full(len(area), np.nan), where=area > 0)
        if self._conditions or not area.any() or not np.allclose(means[area > 0], 1, rtol=1e-12, atol=0):
            return means, None
        shares = area / area_km2(self._cells)
        if (shares > _WHOLE).all():
            return means, None
        pixels = np.unique(np.concatenate([np.unique(values) for _, values in self.windows()]))
        is_mask = np.array_equal(pixels, [1, np.nan], equal_nan=True)
        return means, np.where(shares > _WHOLE, 1, shares) if is_mask else None

    def windows(self) -> Iterator[tuple[Tile, NDArray[np.float64]]]:
        """Each tile of the first map, with its pixels in reading order."""
        raster, band = self._maps[0]
        for tile in self._tiles(raster):
            yield tile, raster.read(band, tile.window).ravel()

    def _tiles(self, raster: Raster) -> Iterator[Tile]:
        key = pickle.dumps((raster.crs.to_wkt(), raster.transform[:6], raster.shape))
        if key in self._cache:
            yield from self._cache[key]
            return
        kept: list[Tile] = []
        room = _MOST_KEPT_FIXED if len(self._maps) == 1 else _MOST_KEPT_CHANGING
        for tile in tiles(self._cells, raster):
            yield tile
            room -= tile.weights.nnz
            kept = [*kept, tile] if room >= 0 else []
        if room >= 0:
            self._cache[key] = kept
