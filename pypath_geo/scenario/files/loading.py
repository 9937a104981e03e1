"""Loading the web, the stored scenario and the grid, and merging all keys."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame, GeoSeries

from pypath_geo.errors import InputError, warn
from pypath_geo.foodweb.web import FoodWeb, refuse_overuse
from pypath_geo.formats.ewe.scenarios import stored_settings
from pypath_geo.formats.models import read_model
from pypath_geo.grid.grid import Grid
from pypath_geo.layers.cover import overlaps
from pypath_geo.scenario.files.cache import Cache
from pypath_geo.scenario.files.merging import merge, spell_out
from pypath_geo.scenario.files.problems import Problems, refuse
from pypath_geo.scenario.files.reading import Stated, check_keys
from pypath_geo.scenario.keys.model import DEFAULT_START
from pypath_geo.scenario.keys.names import Names
from pypath_geo.scenario.keys.settings import Settings

STORED_KEYS = ("ecosim", "ecospace", "ecotracer", "map_crs", "map_corner", "map_landmark")
OUTSIDE_KEYS = ("external_data", "external_folder", "mpa_schedule")


@dataclass(frozen=True)
class LoadedScenario:
    """A scenario's merged keys, with the grid that they name."""

    settings: Settings
    sources: Sequence[Stated]  # weakest first: the defaults, any stored scenario, and then the user's own
    names: Names
    grid: Grid | None
    cache: Cache


def load(sources: Sequence[Stated], cache: Cache) -> tuple[LoadedScenario, FoodWeb, Problems]:
    """As much as can be loaded, and the problems so far. Without a food web they are raised at once."""
    problems, web, stored = Problems(sources), None, []
    tables = [source.keys.get("model", {}) for source in sources]
    model = {key: value for table in tables for key, value in table.items()}
    with problems.at("model", "path"):
        web = cache.call(_balanced, model.get("path"))
        cache.call(refuse_overuse, web)
    chosen = [key for key in ("ecospace", "ecosim", "ecotracer") if model.get(key) is not None]
    if chosen and web is not None:
        # A variant may put an edited web in place of the file's, and still keep the file's scenario.
        files = [table["path"] for table in tables if isinstance(table.get("path"), Path)]
        with problems.at("model", chosen[0]):
            if not files:
                raise InputError("a stored scenario needs model.path to be an EwE file.")
            choice = {key: model.get(key) for key in STORED_KEYS} | _study(sources, model)
            stored.append(cache.call(_stored, files[-1], **choice))
            if "forcing" in stored[0].keys and any("forcing" in source.keys for source in sources):
                warn(
                    "[[forcing]] replaces the stored scenario's external maps of biomass. To have both, "
                    "convert the model, and add to the list that it writes."
                )
    names, start = Names([], []), DEFAULT_START
    # Keys may refer to a stored scenario's layers and series, so without it they cannot be checked.
    if web is not None and (stored or not chosen):
        names, start = Names(list(web.groups.index), list(web.fleets.index)), web.first_year or start
    defaults = Stated(sources[-1].origin, {"time": {"start": start}, "model": {"match_ewe": bool(chosen)}})
    loaded, problems = load_keys_and_grid([defaults, *stored, *sources], names, cache, problems.found)
    if not names.groups:
        refuse(problems.found)
    assert web is not None
    return loaded, web, problems


def load_keys_and_grid(
    sources: Sequence[Stated], names: Names, cache: Cache, earlier_problems: Sequence[str] = ()
) -> tuple[LoadedScenario, Problems]:
    sources = [spell_out(source, names.groups, names.fleets) for source in sources]
    problems = Problems(sources, [*(one for source in sources for one in source.problems), *earlier_problems])
    settings = Settings.model_validate(merge(sources))
    given, grid = settings.grid, None
    if given.path is not None:
        with problems.at("grid", "path"):
            cells = cache.call(_grid, given.path, given.layer, given.crs, given.tolerance_m)
            for stored_grid in (
                source.keys.get("grid", {}).get("path") for source in sources if source.stored
            ):
                if stored_grid is not None and stored_grid is not cells:
                    cache.call(_require_overlap, cells, stored_grid)
            grid = cells
    return LoadedScenario(settings, sources, names, grid, cache), problems


def _balanced(source: object) -> FoodWeb:
    if isinstance(source, Path):
        source = read_model(source)
    if source is None:
        raise InputError('name the food web: under [model], set path = "..." to its file or folder.')
    if not isinstance(source, FoodWeb):
        raise InputError(f"should be a FoodWeb or a path on this computer, not a {type(source).__name__}.")
    return source.balance()


def _study(sources: Sequence[Stated], model: dict[str, Any]) -> dict[str, Any]:
    """The run's dates matter only to dated input. Without any, variants share one reading of the file."""
    study = {key: model.get(key) for key in OUTSIDE_KEYS}
    for key, value in study.items():
        if not isinstance(value, Path | bool | None):
            raise InputError(f"model.{key} should be a path on this computer.")
    if any(study.values()):
        time = {key: value for source in sources for key, value in source.keys.get("time", {}).items()}
        study |= {"start": time.get("start"), "years": time.get("years")}
        study["match_ewe"] = model.get("match_ewe") is not False
    return study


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
