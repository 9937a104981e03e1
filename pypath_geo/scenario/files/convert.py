"""An EwE file as a folder of editable files: the keys that loading it gives, with paths for objects."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.formats.ewe.database import Database, open_database
from pypath_geo.formats.ewe.ecopath import read_ecopath
from pypath_geo.formats.ewe.keys import key_name
from pypath_geo.formats.ewe.scenarios import stored_scenarios, stored_settings
from pypath_geo.formats.ewe.time_series import stored_time_series
from pypath_geo.formats.spreadsheets.rpath import write_rpath
from pypath_geo.formats.tables import write_csv
from pypath_geo.formats.traits import stored_traits
from pypath_geo.geometry.vector_files import write_features
from pypath_geo.outputs import check_output, whole_file
from pypath_geo.progress import Progress, quiet
from pypath_geo.scenario.files.writing import to_toml
from pypath_geo.text import require_access

_LONGEST_INLINE = 12


def convert(
    model: str | Path,
    folder: str | Path,
    *,
    ecosim: int | str | None = None,
    ecospace: int | str | None = None,
    ecotracer: int | str | None = None,
    map_crs: str | int | None = None,
    map_corner: Sequence[float] | None = None,
    external_data: Path | None = None,
    external_folder: Path | None = None,
    mpa_schedule: Path | bool | None = None,
    start: int | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Path:
    """Write the folder, and return its scenario file. With neither scenario chosen, take the first."""
    folder, report = Path(folder), progress or quiet
    scenario = folder / "scenario.toml"
    require_access(folder)
    if folder.is_dir():
        check_output(scenario, overwrite)
    report(0, "Reading the model")
    db = open_database(model)
    web = read_ecopath(db)
    choice: dict[str, Any] = (
        _first_scenario(db)
        if ecosim is None and ecospace is None
        else {"ecosim": ecosim, "ecospace": ecospace}
    )
    of_the_map: dict[str, Any] = {
        "map_crs": map_crs,
        "map_corner": map_corner,
        "external_data": external_data,
        "external_folder": external_folder,
        "mpa_schedule": mpa_schedule,
    }
    if choice.get("ecospace") is None and any(of_the_map.values()):
        warn("No Ecospace scenario is converted, so the map's options are idle. Choose one with --ecospace.")
    keys = stored_settings(model, **choice, **of_the_map, ecotracer=ecotracer, start=start)
    keys["name"] = web.name
    keys["model"] = {"path": "foodweb", **keys.get("model", {})}
    if start := start or web.first_year:
        keys["time"] = {"start": start, **keys.get("time", {})}
    time_series, traits = stored_time_series(db), stored_traits(db)

    report(0.5, "Writing the files")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}. Choose another.") from error
    with whole_file(scenario, overwrite) as draft:
        _write_maps(keys, draft.parent)
        _write_numbers(keys, draft.parent)
        if len(time_series):
            write_csv(time_series.set_index("dataset"), draft.with_name("time_series.csv"))
        if len(traits):
            write_csv(traits.set_index("group"), draft.with_name("traits.csv"))
            keys["indicators"] = {"traits": "traits.csv"}
        draft.write_text(to_toml(keys), encoding="utf-8")
        # The web is the one part that goes straight into place, so nothing may be refused after it.
        for file in draft.parent.iterdir():
            check_output(folder / file.name, overwrite)
        write_rpath(web, folder / "foodweb", overwrite)
    return scenario


def _first_scenario(db: Database) -> dict[str, Any]:
    scenarios = stored_scenarios(db)
    for kind in ("ecospace", "ecosim"):
        if names := scenarios[kind]:
            if others := [f'{number} "{name}"' for number, name in enumerate(names[1:], 2)]:
                warn(
                    f'{db.path}: converting the first scenario, "{names[0]}". '
                    f"--{kind} picks another: {listing(others)}."
                )
            return {kind: 1}
    return {}


def _write_maps(keys: dict[str, Any], folder: Path) -> None:
    """The maps are apart from the grid, so that another grid can take its place and receive them."""
    if "grid" not in keys:
        return
    grid, keys["grid"]["path"] = keys["grid"]["path"], "cells.gpkg"
    grid.to_file(folder / "cells.gpkg")
    write_features(keys["layers"]["depth"]["path"], folder / "maps.gpkg")
    # Depth and regions are columns of the grid too, and a layer that nothing refers to draws a warning.
    drivers = {
        r.get("layer") for group in keys.get("groups", {}).values() for r in group.get("responses", [])
    }
    keys["layers"] = {
        name: _write_dated(name, layer, folder) if "start" in layer else layer | {"path": "maps.gpkg"}
        for name, layer in keys["layers"].items()
        if name in drivers or name not in grid.cells
    }
    if "currents" in keys:
        write_features(keys["currents"]["open_boundary"], folder / "open_boundary.gpkg")
        keys["currents"]["open_boundary"] = "open_boundary.gpkg"


def _write_dated(name: str, layer: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A layer of external maps becomes a GeoTIFF with a band for each month. Returns its entry."""
    from rasterio.io import MemoryFile
    from rasterio.transform import from_bounds

    cells, dates = layer["path"], layer["column"]
    rows, columns = ((cells[axis] - cells[axis].min()).to_numpy() for axis in ("row", "col"))
    height, width = int(rows.max()) + 1, int(columns.max()) + 1
    place = {"crs": cells.crs.to_wkt(), "transform": from_bounds(*cells.total_bounds, width, height)}
    storage = {"dtype": "float64", "nodata": np.nan, "compress": "deflate", "interleave": "band"}
    band = np.full((height, width), np.nan)
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff", height=height, width=width, count=len(dates), **place, **storage
        ) as file:
            file.descriptions = dates
            for number, date in enumerate(dates, 1):
                band[rows, columns] = cells[date]
                file.write(band, number)
        (folder / f"{name}.tif").write_bytes(memory.getbuffer())
    return {key: value for key, value in layer.items() if key != "column"} | {"path": f"{name}.tif"}


def _write_numbers(keys: dict[str, Any], folder: Path) -> None:
    """Move each long list of values into a column of a CSV file."""
    files: dict[tuple[str, str], dict[str, pd.Series]] = {}
    for file, counter, title, entry in _lists(keys):
        if len(entry["values"]) > _LONGEST_INLINE:
            columns = files.setdefault((file, counter), {})
            column = key_name(title, [counter, *columns])
            columns[column] = pd.Series(entry["values"], range(1, len(entry["values"]) + 1))
            entry["values"] = {"path": file, "column": column}
    for (file, counter), columns in files.items():
        write_csv(pd.DataFrame(columns).rename_axis(counter), folder / file)


def _lists(keys: dict[str, Any]) -> Iterator[tuple[str, str, str, dict[str, Any]]]:
    """For each table with `values`: its file, what that file's rows count, and a title."""
    for name, series in keys.get("series", {}).items():
        yield "series.csv", "month", name, series
    for name, mediation in keys.get("mediation", {}).items():
        yield "mediation.csv", "step", name, mediation
    for name, group in keys.get("groups", {}).items():
        for response in group.get("responses", []):
            driver = response.get("layer") or response["series"]
            yield "responses.csv", "step", f"{name} {driver}", response["steps"]
