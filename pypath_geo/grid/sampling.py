"""A layer as columns of a grid: one for a fixed map, and one for each step or class otherwise."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pypath_geo.errors import InputError, warn
from pypath_geo.geometry.tessellation import Tessellation
from pypath_geo.grid.cells import RESERVED
from pypath_geo.layers.classes import class_shares
from pypath_geo.layers.layer import open_layer
from pypath_geo.progress import Progress, quiet

# A GeoPackage table holds 2,000 columns at most.
_MOST_COLUMNS = 1990


def sample_layer(
    grid: Tessellation,
    source: Any,
    *,
    classes: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> pd.Series | pd.DataFrame:
    """A Series by cell; a DataFrame if the layer changes in time, or for the share of each of its classes."""
    index = pd.RangeIndex(len(grid), name="cell")
    if classes:
        return pd.DataFrame(class_shares(grid, source, **options), index)
    layer = open_layer(grid, source, **options)
    if layer.is_along_grid:
        warn(
            f"{layer.name} is a velocity along the model's own axes, which need not be east and north. For "
            "currents, name the file under [layers] in the scenario, which turns them."
        )
    if not layer.varies:
        return pd.Series(layer.values(0), index)
    columns = {}
    for step in range(count := len(layer.timeline.steps)):
        (progress or quiet)(step / count, f"Reading {layer.timeline.label(step)}")
        columns[layer.timeline.label(step)] = layer.values(step)
    return pd.DataFrame(columns, index)


def add_columns(
    grid: Tessellation,
    source: str | Path,
    name: str,
    *,
    replace: bool,
    progress: Progress | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Put a layer into the grid's cells as `name`, or `name_01` and so on, and return those columns."""
    name = name.strip()
    if not name or name.lower() in RESERVED:
        raise InputError(f'A column cannot be named "{name}". Choose another --name.')
    values = sample_layer(grid, source, progress=progress, **options)
    table = values.to_frame(name) if isinstance(values, pd.Series) else values.add_prefix(f"{name}_")
    new = {column.lower() for column in table}
    replaced = [column for column in grid.cells if column.lower() in new]
    if len(new) < table.shape[1] or new & RESERVED:
        raise InputError(f"The classes of {source} give clashing column names. Sample each with --where.")
    if replaced and not replace:
        raise InputError(
            f'The grid already has a column "{replaced[0]}". Choose another --name, or pass --overwrite.'
        )
    if grid.cells.shape[1] + len(new) > _MOST_COLUMNS:
        raise InputError(
            f"{source} has {len(new):,} steps, too many to store as columns. "
            "Choose one --band, or name the file under [layers] in the scenario."
        )
    if "depth" in name.lower() and np.median(table) < 0 < options.get("scale", 1):
        warn(f'"{name}" is negative in most cells, as elevation is. For positive depths, pass --scale -1.')
    grid.cells = grid.cells.drop(columns=replaced).join(table.reset_index(drop=True))
    return table
