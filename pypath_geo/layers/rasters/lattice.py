"""Where a raster's pixels lie, as a regular north-up lattice."""

from dataclasses import dataclass

import numpy as np
from affine import Affine
from numpy.typing import NDArray

from pypath_geo.errors import InputError

# Four million pixels go round the equator at 10 m. A damaged header may claim billions.
MAX_PIXELS_ACROSS = 10_000_000


@dataclass(frozen=True, eq=False)
class Lattice:
    transform: Affine
    # The position along the file's y and x axes of each row and column.
    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    # Whether the file's rows run along x.
    transposed: bool = False


def from_transform(transform: Affine, height: int, width: int, name: str) -> Lattice:
    if transform.is_identity or transform.is_degenerate or not np.isfinite(transform[:6]).all():
        raise InputError(f"{name} does not say where its pixels lie. Georeference it in a GIS first.")
    if max(height, width) > MAX_PIXELS_ACROSS:
        raise InputError(
            f"{name} is over {MAX_PIXELS_ACROSS:,} pixels across. Crop it, if it is not damaged."
        )
    rows, columns = np.arange(height), np.arange(width)
    if transform.e > 0:
        transform, rows = transform @ Affine(1, 0, 0, 0, -1, height), rows[::-1]
    if transform.a < 0:
        transform, columns = transform @ Affine(-1, 0, width, 0, 1, 0), columns[::-1]
    return Lattice(transform, rows, columns)


def from_axes(lon: NDArray[np.float64], lat: NDArray[np.float64], transposed: bool, name: str) -> Lattice:
    """From the degrees of the pixels' centres, in any order and at any spacing."""
    if not all(np.abs(axis).max() <= 720 and np.ptp(axis) > 0 for axis in (lon, lat)):
        raise InputError(f"The longitudes or latitudes of {name} are not a range of degrees. Check the file.")
    west, width, columns = _regular(np.unwrap(lon, period=360))
    south, height, rows = _regular(lat)
    transform = Affine(width, 0, west, 0, -height, south + height * len(rows))
    return Lattice(transform, rows[::-1], columns, transposed)


def _regular(axis: NDArray[np.float64]) -> tuple[float, float, NDArray[np.intp]]:
    """The low edge, the step, and the axis's position at each step. Uneven pixels are cut into finer ones."""
    centres, order = np.unique(axis, return_index=True)
    even, step = np.linspace(centres[0], centres[-1], len(centres), retstep=True)
    if np.abs(centres - even).max() < 0.02 * step:
        return float(centres[0] - step / 2), float(step), order
    gaps = np.diff(centres)
    low, span = centres[0] - gaps[0] / 2, np.ptp(centres) + (gaps[0] + gaps[-1]) / 2
    count = round(span / max(gaps.min() / 4, step / 64))
    fine = low + (np.arange(count) + 0.5) * span / count
    return float(low), float(span / count), order[np.searchsorted(centres[:-1] + gaps / 2, fine)]
