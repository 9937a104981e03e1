"""Habitat classes: the share of each cell that each class of a map covers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pypath_geo.errors import InputError
from pypath_geo.geometry.tessellation import Tessellation
from pypath_geo.geometry.vectors import read_features
from pypath_geo.layers.columns import find_column
from pypath_geo.layers.layer import holds_rasters, name_of, open_layer, refuse_options
from pypath_geo.layers.rasters.stack import RasterValues, open_stack
from pypath_geo.layers.vectors import vector_share

MOST_CLASSES = 200


def class_shares(grid: Tessellation, source: Any, **options: Any) -> dict[str, NDArray[np.float64]]:
    """Classes are a raster's values, or those of a vector layer's `column`. Only those on the grid count."""
    name = name_of(source)
    for key, unchanged in (("scale", 1), ("offset", 0), ("totals", False)):
        if options.get(key) == unchanged:
            del options[key]
    of_kind = _of_raster if holds_rasters(source, options.get("layer")) else _of_features
    shares = {label: share for label, share in of_kind(grid, source, name, **options).items() if share.any()}
    if not shares:
        raise InputError(f"{name} has no class on the grid. Check its CRS and its place.")
    return shares


def _of_raster(
    grid: Tessellation,
    source: Any,
    name: str,
    variable: str | None = None,
    band: int | None = None,
    crs: object = None,
    fill: float | None = None,
    **others: object,
) -> dict[str, NDArray[np.float64]]:
    refuse_options(name, "read as classes", **others)
    stack = open_stack(source, variable, band, crs, [], dated=False)
    if len(stack.maps) > 1:
        raise InputError(f'{name} holds {len(stack.maps)} maps. Choose the one with the classes by "band".')
    codes: set[float] = set()
    for tile, values in RasterValues(grid, stack, [], share=False).windows():
        under_cells = values[tile.weights.indices]
        codes.update(np.unique(under_cells[~np.isnan(under_cells)]).tolist())
        _check_count(len(codes), name)
    return {
        f"{code:.7g}": open_layer(
            grid, source, variable=variable, band=band, crs=crs, fill=fill, where=f"value = {code!r}"
        ).values(0)
        for code in sorted(codes)
    }


def _of_features(
    grid: Tessellation,
    source: Any,
    name: str,
    column: str | None = None,
    layer: str | None = None,
    where: str | None = None,
    crs: object = None,
    **others: object,
) -> dict[str, NDArray[np.float64]]:
    refuse_options(name, "read as classes of polygons", **others)
    if not isinstance(column, str):
        raise InputError(f'Say which "column" of {name} holds the classes.')
    features = read_features(source, layer=layer, crs=crs, where=where)
    labels = find_column(features, column, name).convert_dtypes().astype("string").str.strip()
    _check_count(labels.nunique(), name)
    return {label: vector_share(grid, part, name) for label, part in features.groupby(labels) if label}


def _check_count(count: int, name: str) -> None:
    if count > MOST_CLASSES:
        raise InputError(
            f"{name} has over {MOST_CLASSES} different values, so they are not classes. "
            'Sample their mean, or the share of a range with "where".'
        )
