"""The maps that a raster source holds: its bands, or the bands of a series of files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pypath_geo.errors import InputError, listing, suggestion
from pypath_geo.layers.rasters.conditions import Condition
from pypath_geo.layers.rasters.netcdf import Dimension
from pypath_geo.layers.rasters.raster import Raster, open_raster
from pypath_geo.layers.rasters.series import is_series, series_files, series_months
from pypath_geo.layers.timeline import is_time, months_of_dimension, months_of_labels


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
    if labels is None or len(labels) == 1:
        return stacks[0]
    own = [month for stack in stacks for month in stack.months or []]
    if len(own) == len(maps) and len({tuple(stack.months or []) for stack in stacks}) > 1:
        return Stack(maps, own)
    months = series_months(list(labels.values()), str(path))
    if months is None or len(maps) == len(months):
        return Stack(maps, months)
    if all(len(stack.maps) == 12 for stack in stacks) and all(month % 12 == 0 for month in months):
        return Stack(maps, [january + month for january in months for month in range(12)])
    raise InputError(f'The files of {path} have several bands each, without dates. Choose one with "band".')


def _of_raster(raster: Raster, band: int | None, levels: list[Condition], dated: bool) -> Stack:
    chosen = np.ones(raster.count, bool)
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
        if not times or dimension is not times[0]:
            raise InputError(
                f"{raster.name} has a map for each {dimension.name}: {_levels(dimension)}. Choose one, as in "
                f'where = "{dimension.name} = {dimension.values[chosen][0]:g}", or choose a "band".'
            )
    months = months_of_labels(raster.labels)
    try:
        if times:
            months = months_of_dimension(times[0], raster.name)
    except InputError:
        if not dated and len(positions) > 1:
            raise
    return Stack([(raster, int(at) + 1) for at in positions], months and [months[at] for at in positions])


def _levels(dimension: Dimension) -> str:
    return listing(f"{value:g}" for value in np.unique(dimension.values))
