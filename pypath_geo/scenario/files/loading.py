"""Loading the web, the stored scenario and the grid, and merging all keys."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame, GeoSeries

from pypath_geo.errors import InputError
from pypath_geo.foodweb.web import FoodWeb, refuse_overuse
from pypath_geo.formats.ewe.scenarios import stored_settings
from pypath_geo.formats.models import read_model
from pypath_geo.grid.grid import Grid
from pypath_geo.layers.cover import overlaps
from pypath_geo.scenario.files.cache import Memory
from pypath_geo.scenario.files.merging import merge, spell_out
from pypath_geo.scenario.files.reading import Stated, check_keys
from pypath_geo.scenario.keys.settings import Settings
from pypath_geo.scenario.plan.context import Context

STORED_KEYS = ("ecosim", "ecospace", "map_crs", "map_corner")


def load(sources: Sequence[Stated], memory: Memory) -> Context:
    """A context with as much as could be loaded, and the problems so far. It has a web if it has groups."""
    context = Context(sources, memory)
    tables = [source.keys.get("model", {}) for source in sources]
    model = {key: value for table in tables for key, value in table.items()}
    defaults: dict[str, Any] = {"time": {"start": 2000}, "model": {"match_ewe": False}}
    stored = []
    with context.at("model", "path"):
        context.web = memory.call(_balanced, model.get("path"))
        context.group_names, context.fleet_names = (
            list(context.web.groups.index),
            list(context.web.fleets.index),
        )
        defaults["time"]["start"] = context.web.first_year or 2000
        memory.call(refuse_overuse, context.web)
    chosen = [key for key in ("ecospace", "ecosim") if model.get(key) is not None]
    if chosen and context.group_names:
        defaults["model"]["match_ewe"] = True
        # A variant may put an edited web in place of the file's, and still keep the file's scenario.
        files = [table["path"] for table in tables if isinstance(table.get("path"), Path)]
        with context.at("model", chosen[0]):
            if not files:
                raise InputError("a stored scenario needs model.path to be an EwE file.")
            stored.append(memory.call(_stored, files[-1], **{key: model.get(key) for key in STORED_KEYS}))
        if not stored:
            context.group_names = []  # Keys may refer to its layers and series, so they cannot be checked.

    return _settle(context, defaults, stored)


def load_without_web(sources: Sequence[Stated], memory: Memory, time: dict[str, int]) -> Context:
    """A context with the keys and the grid. `time` holds defaults for that table."""
    return _settle(Context(sources, memory), {"time": {"start": 2000, **time}}, [])


def _settle(context: Context, defaults: dict[str, Any], stored: Sequence[Stated]) -> Context:
    """Merge the keys, and load the grid."""
    sources, memory = context.sources, context.memory
    everything = [Stated(sources[-1].origin, defaults), *stored, *sources]
    context.sources = [spell_out(source, context.group_names, context.fleet_names) for source in everything]
    context.problems[:0] = [problem for source in context.sources for problem in source.problems]
    context.settings = Settings.model_validate(merge(context.sources))

    grid = context.settings.grid
    if grid.path is not None:
        with context.at("grid", "path"):
            loaded = memory.call(_grid, grid.path, grid.layer, grid.crs, grid.tolerance_m)
            stored_grid = stored[0].keys.get("grid", {}).get("path") if stored else None
            if stored_grid is not None and stored_grid is not loaded:
                memory.call(_require_overlap, loaded, stored_grid)
            context.grid = loaded
    return context


def _balanced(source: object) -> FoodWeb:
    if isinstance(source, Path):
        source = read_model(source)
    if source is None:
        raise InputError('name the food web: under [model], set path = "..." to its file or folder.')
    if not isinstance(source, FoodWeb):
        raise InputError(f"should be a FoodWeb or a path on this computer, not a {type(source).__name__}.")
    return source.balance()


def _stored(path: Path, **choice: Any) -> Stated:
    keys = stored_settings(path, **choice)
    return replace(check_keys(keys, f"The scenario stored in {path.name}", path.parent), stored=True)


def _grid(source: object, layer: str | None, crs: str | int | None, tolerance_m: float) -> Grid:
    if isinstance(source, Grid):
        return source
    if isinstance(source, GeoDataFrame | GeoSeries):
        return Grid.from_frame(source, crs=crs, tolerance_m=tolerance_m)
    if isinstance(source, Path | str):
        return Grid.from_file(source, layer=layer, crs=crs, tolerance_m=tolerance_m)
    raise InputError(f"should be a path, a Grid or a GeoDataFrame, not a {type(source).__name__}.")


def _require_overlap(grid: Grid, stored: Grid) -> None:
    reached = overlaps(grid.cells, stored.cells)["cell"].nunique()
    if reached < len(grid) / 2:
        west, south, east, north = stored.cells.to_crs(4326).total_bounds
        raise InputError(
            f"the grid misses the stored map: only {reached} of its {len(grid)} cells touch the map's water, "
            f"which lies at longitude {west:.2f} to {east:.2f} and latitude {south:.2f} to {north:.2f}. "
            "Place the map with model.map_crs and model.map_corner = [west, north], or trim the grid."
        )
