"""A scenario on cells half as wide, with everything that was tied to its own cells carried over."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from pypath_geo.geometry.geodesy import unit_m
from pypath_geo.geometry.vectors import read_features
from pypath_geo.grid.edges import outline_along
from pypath_geo.grid.subdivision import quartered
from pypath_geo.layers.layer import holds_rasters
from pypath_geo.scenario.keys.layers import LayerSettings
from pypath_geo.scenario.plan.fields import LayerField
from pypath_geo.scenario.plan.runnable import Runnable
from pypath_geo.scenario.scenario import Scenario, runnable_of


def on_finer_cells(scenario: Scenario) -> Scenario:
    """Rasters, polygons, ports and closures are read again. An unstated mixing length follows the cells."""
    plan = runnable_of(scenario, for_running=False)
    assert plan.grid is not None
    grid, parent = quartered(plan.grid)
    keys: dict[str, Any] = {"grid": {"path": grid}}
    keys["layers"] = {
        name: _inherited(name, entry, plan, parent)
        for name, entry in plan.settings.layers.items()
        if not _covers_the_sea(entry)
    }
    if (region := plan.settings.currents.open_boundary) is not None:
        # A line opens the outline within half a cell of it, which smaller cells might no longer be.
        crs, outline = plan.grid.cells.crs, outline_along(plan.grid, read_features(region))
        if len(strips := shapely.buffer(outline.lines(), 1 / unit_m(crs), cap_style="flat")):
            keys["currents"] = {"open_boundary": GeoDataFrame(geometry=strips, crs=crs)}
    return scenario.variant(**keys)


def _covers_the_sea(entry: LayerSettings) -> bool:
    """Unlike a value per cell, or points, which most of the smaller cells would miss."""
    source = entry.path
    if source is None or holds_rasters(source, entry.layer):  # the quarters have the grid's columns
        return True
    if not isinstance(source, str | Path | GeoDataFrame):
        return False
    features = read_features(source, layer=entry.layer, crs=entry.crs, where=entry.where)
    return bool(shapely.get_dimensions(features.geometry.to_numpy()).all())


def _inherited(name: str, entry: LayerSettings, plan: Runnable, parent: np.ndarray) -> dict[str, Any]:
    field = plan.layers.get(name)
    if isinstance(field, LayerField):
        maps = [field.layer.values(step) for step in range(len(field.layer.timeline.steps))]
    else:
        maps = [field(0)]
    return {"path": np.array(maps)[:, parent], "start": entry.start, "every": entry.every, "fill": entry.fill}
