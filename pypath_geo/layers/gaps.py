"""Giving a value to the cells that a layer misses."""

import numpy as np
import shapely
from numpy.typing import NDArray

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.geometry.geodesy import lonlat, nearest
from pypath_geo.geometry.tessellation import Tessellation, border_matrix


class Gaps:
    """Fills with a stated value, or else from neighbours with one warning."""

    def __init__(self, grid: Tessellation, fill: float | None) -> None:
        self._grid = grid
        self._fill = fill
        self._warned = False

    def filled(self, values: NDArray[np.float64], name: str) -> NDArray[np.float64]:
        missing = ~np.isfinite(values)
        if not missing.any():
            return values
        if self._fill is not None:
            return np.where(missing, self._fill, values)
        area = self._grid.cells["area_km2"].to_numpy()
        share = area[missing].sum() / area.sum()
        count = f"{missing.sum():,} of {len(values):,} cells"
        if share > 0.5 or missing.mean() > 0.5:
            raise InputError(
                f"{name} has no data for {count} ({share:.0%} of the area). Check that it covers the study "
                'area and that its CRS is right, or state a value for those cells with "fill".'
            )
        if not self._warned:
            self._warned = True
            warn(
                f"{name} has no data for {count} ({listing(np.flatnonzero(missing), 5)}). "
                'They were filled from their neighbours; state "fill" to give them a value instead.'
            )
        return _from_nearest(self._grid, _from_neighbours(self._grid, np.where(missing, np.nan, values)))


def _from_neighbours(grid: Tessellation, values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Grow the data inwards ring by ring, each cell taking its neighbours' mean by length of border."""
    links = border_matrix(grid.borders, "length_km", len(grid))
    known = np.isfinite(values).astype(float)
    values = np.nan_to_num(values)
    ring = np.flatnonzero((known == 0) & (links @ known > 0))
    while ring.size:
        around = links[ring]
        values[ring] = (around @ values) / (around @ known)
        known[ring] = 1
        ring = np.unique(around.indices[(known[around.indices] == 0) & (around.data > 0)])
    return np.where(known == 1, values, np.nan)


def _from_nearest(grid: Tessellation, values: NDArray[np.float64]) -> NDArray[np.float64]:
    """A cut-off piece without any data takes the values of the nearest cells that have some."""
    missing = np.isnan(values)
    if missing.any():
        places = lonlat(shapely.get_coordinates(grid.cells.representative_point()), grid.cells.crs)
        values[missing] = values[~missing][nearest(places[~missing], places[missing])]
    return values
