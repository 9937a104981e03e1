"""Making a study's folder: its cells, its layers, and a scenario with comments."""

import warnings
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pypath_geo.errors import InputError, InputWarning
from pypath_geo.formats.models import read_model
from pypath_geo.formats.tables import write_csv
from pypath_geo.grid.grid import Grid
from pypath_geo.layers.layer import Layer, open_layer
from pypath_geo.layers.ocean.levels import checked_level
from pypath_geo.layers.public import SOURCES, fetched, window_of
from pypath_geo.outputs import check_not_input, check_output, whole_file
from pypath_geo.progress import Progress, quiet
from pypath_geo.scenario.files.writing import to_toml
from pypath_geo.scenario.scenario import Scenario
from pypath_geo.studies.starting.inputs import layer_keys
from pypath_geo.studies.starting.sea import sea_cells, study_area

USUAL_YEARS = 20
_FILES = ("scenario.toml", "cells.gpkg", "ranges.csv")
_COMMENTS = {
    "[grid]": "With dispersal, the mixing length sets how fast animals spread. Keep it if the cells change.",
    "[stanzas]": "Every age in every cell, so that old fish can pile up in a reserve.",
    '[groups."*"]': "Dispersal is in km a year. It decides much of a reserve's effect: set each group's.",
}
_NEXT = """
# A group without responses is spread evenly. Give its own here, or fill in ranges.csv and run
#   pypath-geo preferences scenario.toml ranges.csv -o preferences.toml
#
# [groups.NAME]
# dispersal = 30
# responses = [{{ layer = "depth", trapezoid = [0, 20, 80, 200] }}]
#
# The cells have {ranges}.
#
# [[closures]]
# path = "reserve.gpkg"
"""


def new(
    folder: str | Path,
    model: str | Path,
    area: Any,
    *,
    km: float | None = None,
    depth: str | Path | None = None,
    temperature: str | Path | None = None,
    salinity: str | Path | None = None,
    level: Any = "surface",
    preferences: str | Path | None = None,
    dispersal: float = 100,
    start: int | None = None,
    years: int | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Path:
    """Start a study from a food web and a sea area, and return the path of its scenario file.

    Args:
        folder: Where to write the grid and a commented scenario that is ready to run.
        model: The food web's file or folder, as for `read_model`.
        area: Polygons, or the bounds west, south, east and north in degrees.
        km: The distance between the centres of the hexagonal cells. The default gives about 1,000 cells.
        depth: A file of depths. The default is to download public data.
        temperature: A file of temperatures, or "none" to do without. The default is public data.
        salinity: A file of salinities, or "none" to do without. The default is public data.
        level: The depth at which those two are read: "surface", "bottom", or a number of metres.
        preferences: A survey or a table of ranges, from which to set the groups' habitat preferences.
        dispersal: The dispersal rate of every group, in km/year.
        start: The first year of the run.
        years: The length of the run. The default is the years that the data cover, or else 20.
        overwrite: Whether to replace an earlier study's files.
        progress: A function that is called with the fraction done and a message.
    """
    folder, report, given = Path(folder).absolute(), progress or quiet, checked_level(level, "The study")
    for path in (folder / name for name in _FILES if folder.is_dir()):
        check_not_input(path, [model, area, depth, temperature, salinity, preferences])
        check_output(path, overwrite)
    report(0, "Reading the food web")
    web, outline = read_model(model), study_area(area)
    files = {"depth": depth, "temperature": temperature, "salinity": salinity}
    entries: dict[str, dict[str, Any]] = {}
    sources: dict[str, dict[str, Any]] = {}
    for name, file in files.items():
        if file is None:
            report(0.05, f"Fetching {name}")
            source = "etopo" if name == "depth" else f"woa_{name}"
            entries[name] = {"source": source} | ({} if name == "depth" else {"level": given})
            public = {"path": fetched(source, window_of(outline.geometry)), **SOURCES[source].options}
            sources[name] = public | {key: value for key, value in entries[name].items() if key != "source"}
        elif name == "depth" or str(file).lower() != "none":
            entries[name] = sources[name] = layer_keys(name, Path(file).absolute(), given)

    report(0.3, "Making the cells")
    own = sources["depth"]
    grid = sea_cells(outline, own["path"], own.get("variable"), own.get("where"), km, quiet)
    if depth is not None:
        is_height = np.median(_opened(grid, own | {"fill": 0}).values(0)) < 0
        own |= {"where": f"value {'<' if is_height else '>'} 0", "column": "value"} | (
            {"scale": -1} if is_height else {}
        )
    report(0.6, "Reading the layers")
    layers = {name: _opened(grid, keys) for name, keys in sources.items()}
    time = _years(list(layers.values()), start or None, years, web.first_year)
    for name, layer in layers.items():
        months = [layer.at(time["start"], month) for month in range(1, 13)]
        grid.cells[name if name == "depth" else f"mean_{name}"] = np.mean(months, axis=0)
    keys: dict[str, Any] = {
        "name": web.name or folder.name,
        "model": {"path": Path(model).absolute()},
        "grid": {"path": grid, "mixing_length_km": float(f"{np.sqrt(grid.cells['area_km2'].median()):.2g}")},
        "time": time,
        "layers": entries,
        **({"stanzas": {"mode": "ages"}} if web.stanzas else {}),
        "groups": {"*": {"dispersal": dispersal}},
    }
    if preferences is not None:
        from pypath_geo.studies.preferences.preferences import preferences as fit

        report(0.8, "Fitting preferences")
        found = fit(Scenario(**keys), preferences, layers=list(layers))
        keys["groups"] |= {group: {"responses": responses} for group, responses in found.responses.items()}
    report(0.9, "Writing the study")
    living = web.groups.index[web.groups["type"] < 2].tolist()
    return _write(folder, keys, grid, living, overwrite)


def _opened(grid: Grid, keys: dict[str, Any]) -> Layer:
    return open_layer(grid, keys["path"], **{key: value for key, value in keys.items() if key != "path"})


def _years(
    layers: list[Layer], start: int | None, years: int | None, model_year: int | None
) -> dict[str, int]:
    """By default those that all dated layers cover."""
    spans = [layer.timeline.span for layer in layers if not layer.timeline.repeats]
    start = start or max((span.start // 12 for span in spans), default=model_year or date.today().year)
    covered = min((-(-span.stop // 12) - start for span in spans), default=USUAL_YEARS)
    return {"start": start, "years": years or max(1, covered)}


def _write(folder: Path, keys: dict[str, Any], grid: Grid, groups: list[str], overwrite: bool) -> Path:
    scenario, cells, ranges = (folder / name for name in _FILES)
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # the first run will give them
        Scenario(**keys).check()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}. Choose another.") from error
    text = to_toml(keys | {"grid": keys["grid"] | {"path": cells}}, folder)
    for heading, comment in _COMMENTS.items():
        text = text.replace(f"\n{heading}\n", f"\n# {comment}\n{heading}\n")
    columns = grid.cells.drop(columns=["cell", "area_km2", "geometry"]).filter(regex="^depth$|^mean_")
    spans = (
        f"{name.replace('_', ' ')} {each.min():.3g} to {each.max():.3g}" for name, each in columns.items()
    )
    rows = pd.MultiIndex.from_product([groups, list(keys["layers"])], names=["group", "layer"])
    with whole_file(scenario, overwrite) as draft:
        grid.to_file(draft.with_name(cells.name))
        if not _is_filled_in(ranges):  # making the cells again must not cost the user that work
            blank = pd.DataFrame("", rows, ["min", "pref_min", "pref_max", "max"])
            write_csv(blank.reset_index("layer"), draft.with_name(ranges.name))
        draft.write_text(text + _NEXT.format(ranges=", ".join(spans)), encoding="utf-8")
    return scenario


def _is_filled_in(ranges: Path) -> bool:
    rows = ranges.read_bytes().splitlines()[1:] if ranges.is_file() else []
    return not all(row.endswith(b",,,,") for row in rows)
