"""An ocean model's values per cell. The weights are worked out once, and only the window needed is read."""

import re
from collections.abc import Sequence
from functools import partial
from hashlib import sha256
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from geopandas import GeoDataFrame
from scipy import sparse

from pypath_geo.errors import InputError, listing, suggestion, warn
from pypath_geo.geometry.tessellation import Tessellation
from pypath_geo.layers.cover import overlaps, weights_cache
from pypath_geo.layers.ocean.datasets import chosen_variable, dimension, opened, time_dimension, unpacked
from pypath_geo.layers.ocean.faces import Faces, at_points
from pypath_geo.layers.ocean.levels import Levels, checked_level, read_levels, vertical_dimension
from pypath_geo.layers.ocean.variable import axis_of, faces_of, wet_points
from pypath_geo.layers.rasters.conditions import Choice, area_means
from pypath_geo.layers.rasters.netcdf import months_of_dimension
from pypath_geo.layers.rasters.series import months_of_files
from pypath_geo.numerics.arrays import Floats

# Names of temperature and salinity. "tos" must begin a word, or it would match "photosynthetic".
_NEVER_ZERO = re.compile(r"temp|theta|sal|sst|sss|(?<![a-z])[ts]os|^so ")
_LEAST_LAND = 0.01  # of the values, for exact zeros to be taken for land


class OceanValues:
    """Called with positions among its `count` maps, it gives their mean by cell. It holds no file open."""

    def __init__(self, grid: Tessellation, files: dict[Path, str], choice: Choice, name: str) -> None:
        first, self._choice, self._name = next(iter(files)), choice, name
        with opened(first, choice.grid_file) as dataset:
            array = chosen_variable(dataset, choice.variable, str(first))
            faces = faces_of(dataset, array, grid.cells.geometry, choice.crs, str(first))
            self._variable, self._sizes = array.name, {dim: array.sizes[dim] for dim in faces.window}
            self._index: dict[Any, int | slice] = dict(faces.window)
            self._time, self._levels = self._choose(dataset, array, faces)
            self._wet = wet_points(dataset, array, faces)
        self.units = str(array.attrs.get("units", ""))
        words = f"{array.name} {array.attrs.get('standard_name', '')}".lower()
        self._zero_is_land = self._wet is None and bool(_NEVER_ZERO.search(words))
        self._weights = _weights(grid, faces)
        axis = axis_of(array)
        # [east or north, point], for a velocity along one of the grid's own axes.
        self.direction = None if axis is None or faces.axes is None else np.nan_to_num(faces.axes[axis])
        self._last: tuple[object, Floats] | None = None

        counts, months = zip(*map(self._clock, files), strict=True)
        self._maps = [
            (file, step) for file, count in zip(files, counts, strict=True) for step in range(count)
        ]
        self.months = months_of_files(months, counts, list(files.values()), name, in_time=True)
        if choice.band is not None:
            if choice.band > len(self._maps):
                raise InputError(f"{name} has no band {choice.band}. Choose from 1 to {len(self._maps)}.")
            self._maps, self.months = [self._maps[choice.band - 1]], None
        self.count = len(self._maps)

    def __call__(self, positions: Sequence[int], towards: int | None = None) -> Floats:
        """With `towards`, the part of a velocity that leads east (0) or north (1)."""
        if self._last is None or self._last[0] != tuple(positions):
            self._last = tuple(positions), self._mean(positions)
        values = (
            self._last[1]
            if towards is None or self.direction is None
            else self._last[1] * self.direction[towards]
        )
        on_value = [each for each in self._choice.conditions if each.subject == "value"]
        total, area = area_means(self._weights, values, on_value, self._choice.share)
        return np.divide(total, area, out=np.full(len(area), np.nan), where=area > 0)

    def _choose(
        self, dataset: xr.Dataset, array: xr.DataArray, faces: Faces
    ) -> tuple[str | None, Levels | None]:
        """The dimensions of time and of depth. Any other must be narrowed to one value."""
        others, choice = [str(dim) for dim in array.dims if dim not in faces.window], self._choice
        for condition in (each for each in choice.conditions if each.subject != "value"):
            dim = next((each for each in others if each.lower() == condition.subject), None)
            if dim is None:
                hint = suggestion(condition.subject, ["value", *others])
                raise InputError(f'{self._name} has no "{condition.subject}" for "where" to test. {hint}')
            values = dimension(dataset, dim).values
            if (held := condition.holds(values)).sum() != 1:
                shown = listing(f"{value:g}" for value in values)
                raise InputError(f'"where" should match one {dim} of {self._name}. They are {shown}.')
            self._index[dim] = int(held.argmax())
            others.remove(dim)
        time = time_dimension(dataset, others)
        others = [dim for dim in others if time is None or dim != time.name]
        vertical, levels = vertical_dimension(dataset, others), None
        if choice.level is not None:
            level = checked_level(choice.level, self._name)
            if vertical is None:
                raise InputError(
                    f'"{array.name}" in {self._name} has no levels to choose from. Remove "level".'
                )
            levels = read_levels(
                dataset, vertical, level, partial(at_points, like=array, faces=faces), self._name
            )
            if array.sizes[vertical] == 1 and level != "surface":
                warn(f'{self._name} has only one level, which is used whatever "level" says.')
            self._index[vertical] = levels.read
            others.remove(vertical)
        for dim in others:
            if array.sizes[dim] > 1:
                fix = (
                    'level = "surface", "bottom", 50 or [0, 100]'
                    if dim == vertical
                    else f'where = "{dim} = 1"'
                )
                raise InputError(f"{self._name} has a map for each {dim}. Choose with {fix}.")
            self._index[dim] = 0
        return None if time is None else time.name, levels

    def _clock(self, file: Path) -> tuple[int, list[int] | None]:
        """How many maps a file has, and their months."""
        with opened(file) as dataset:
            array = dataset.get(self._variable)
            if array is None or any(array.sizes.get(dim) != size for dim, size in self._sizes.items()):
                raise InputError(
                    f'{file} does not have "{self._variable}" on the grid of the first file. Leave it out.'
                )
            if self._time is None:
                return 1, None
            clock = dimension(dataset, self._time)
        try:
            return len(clock.values), months_of_dimension(clock, str(file))
        except InputError:
            if not self._choice.dated and len(clock.values) > 1:
                raise
            return len(clock.values), None

    def _mean(self, positions: Sequence[int]) -> Floats:
        """At each point."""
        total, known = np.zeros((2, self._weights.shape[1]))
        for file, maps in groupby((self._maps[at] for at in positions), key=lambda one: one[0]):
            with opened(file) as dataset:
                array = dataset[self._variable]
                for _, step in maps:
                    values = self._map(array.isel(self._index | ({self._time: step} if self._time else {})))
                    total += np.nan_to_num(values)
                    known += np.isfinite(values)
        return np.asarray(total / np.where(known > 0, known, np.nan))

    def _map(self, array: xr.DataArray) -> Floats:
        values = unpacked(array.load().transpose(..., *self._sizes).to_numpy(), array.attrs)
        values = values.reshape(-1, self._weights.shape[1])
        if self._zero_is_land and (values == 0).mean() > _LEAST_LAND and not np.isnan(values).any():
            values[values == 0] = np.nan
        values = self._levels(values) if self._levels else values[0]
        return values if self._wet is None else np.where(self._wet, values, np.nan)


def _weights(grid: Tessellation, faces: Faces) -> sparse.csr_array:
    """[cell, point], in km². Variables on the same faces share the overlay."""
    cache, shapes = weights_cache(grid), GeoDataFrame(geometry=faces.shapes)
    key = faces.shapes.bounds.to_numpy().tobytes()
    key = sha256(key + shapes.crs.to_wkt().encode()).digest()
    if key not in cache:
        # The overlay is quick for those of the first polygons that lie wholly within one of the second.
        if len(shapes) > len(grid):
            face, cell, km2 = overlaps(shapes, grid.cells).to_numpy().T
        else:
            cell, face, km2 = overlaps(grid.cells, shapes).to_numpy().T
        cell, face = cell.astype(int), face.astype(int)
        # Borders that were meant to coincide leave slivers, which must not pass for data.
        real = km2 > 1e-5 * np.minimum(grid.cells["area_km2"].to_numpy()[cell], np.bincount(face, km2)[face])
        cache[key] = sparse.csr_array((km2[real], (cell[real], face[real])), shape=(len(grid), len(shapes)))
    return sparse.csr_array(cache[key] @ faces.of_points)
