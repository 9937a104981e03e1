"""The folder that Ecospace writes, for scripts that were made to read it."""

import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd

from pypath_geo.display.exports.pixels import Pixels, pixels_for, with_stored_margins
from pypath_geo.display.exports.selection import Selection
from pypath_geo.errors import InputError, listing, warn
from pypath_geo.formats.ewe.ecopath import distinct
from pypath_geo.formats.tables import as_text
from pypath_geo.outputs import check_output, whole_file
from pypath_geo.results.reader import columns_of, frames_at, require_cells, values_of
from pypath_geo.results.result import Result
from pypath_geo.text import require_access

_MAPS = {"biomass": "EcospaceMapBiomass", "catch": "EcospaceMapCatch", "effort": "EcospaceMapEffort"}
_RUN_INFO = "Ecospace RunInfo.txt"
_OURS = ("asc/EcospaceMap*.asc", "csv/EcospaceMap*.csv", "Ecospace_*Average_*.csv")
_NO_DATA = -9999


def write_ecospace_folder(selection: Selection, folder: Path, overwrite: bool) -> list[Path]:
    """Returns the files written, the run's details first."""
    result, cells = selection.result, require_cells(selection.result)
    if "biomass" not in result.variables.index or "timeseries" not in result.tables:
        raise InputError(f"{result} is not a single run. Export its runs, or choose another format.")
    if selection.variable not in (None, *_MAPS):
        raise InputError(f'Ecospace writes no maps of "{selection.variable}". Choose from: {listing(_MAPS)}.')
    pixels = with_stored_margins(pixels_for(cells, selection.pixel_km), cells)
    mapped, run = _mapped(selection), dict(result.table("run")[["key", "value"]].to_numpy())
    header, months_each = _header(run, pixels), 12 if run["every"] == "year" else 1
    if months_each == 12:
        warn(
            "These maps are yearly means, filed under each year's first step. "
            'For the same maps as Ecospace, run with output.every = "month".'
        )
    require_access(folder)
    if folder.is_dir():
        check_output(folder / _RUN_INFO, overwrite)
    try:
        for part in ("asc", "csv"):
            (folder / part).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}. Choose another.") from error
    with ExitStack() as stack:
        top, grids, tables = (
            stack.enter_context(whole_file(folder / part / _RUN_INFO, overwrite)).parent
            for part in ("", "asc", "csv")
        )
        _write(top / _RUN_INFO, header)
        _write_maps(selection, mapped, pixels, months_each, header, grids, tables)
        for name, table in _averages(result, months_each):
            rows = (_line(step, *row) for step, row in zip(table.index, table.to_numpy(), strict=True))
            _write(top / f"Ecospace_{name}.csv", [*header, "", _line(table.index.name, *table), *rows])
        drafts = {"": top, "asc": grids, "csv": tables}
        files = [folder / part / file.name for part, draft in drafts.items() for file in draft.iterdir()]
        # What is left of an earlier export would pass for part of this one.
        stale = {file for pattern in _OURS for file in folder.glob(pattern)} - set(files)
        for file in [*files, *stale]:
            check_output(file, overwrite)
        for file in stale:
            file.unlink()
    return sorted(files, key=lambda file: (file.name != _RUN_INFO, len(file.parts), file))


def _mapped(selection: Selection) -> dict[str, list[str]]:
    """The groups or fleets of each variable. As in Ecospace, only fished groups have maps of catch."""
    result = selection.result
    variables = [name for name in selection.variables() if name in _MAPS]
    mapped = {variable: list(selection.columns(variable).index) for variable in variables}
    if "catch" in mapped:
        caught = result.means("catch").any()
        mapped["catch"] = [group for group in mapped["catch"] if caught[group]]
    return {variable: names for variable, names in mapped.items() if names}


def _write_maps(
    selection: Selection,
    mapped: dict[str, list[str]],
    pixels: Pixels,
    months_each: int,
    header: list[str],
    grids: Path,
    tables: Path,
) -> None:
    result, (rows, columns) = selection.result, pixels.shape
    frames = list(result.frames.index) if selection.when is None else frames_at(result, selection.when)
    corner = [f"xllcorner {pixels.west!r}", f"yllcorner {pixels.north - rows * pixels.side!r}"]
    place = [
        f"ncols {columns}",
        f"nrows {rows}",
        *corner,
        f"cellsize {pixels.side!r}",
        f"NODATA_value {_NO_DATA}",
    ]
    for done, frame in enumerate(frames):
        selection.progress(done / len(frames), "Exporting maps")
        step = frame * months_each + 1
        for variable, names in mapped.items():
            titles = distinct((re.sub(r'[<>:"/\\|?*\x00-\x1f]', "-", name) for name in names), "")
            maps = values_of(result, variable, [frame], names)
            for name, title, values in zip(names, titles, maps, strict=True):
                grid = np.nan_to_num(pixels.of(values, is_density=True), nan=_NO_DATA)
                words = [[f"{value:.7g}" for value in row] for row in grid.tolist()]
                kind = "Fleet" if variable == "effort" else "Group"
                start = [] if done else [*header, _line("Variable", _MAPS[variable]), _line(kind, name), ""]
                block = [_line("Step", step), _line("Year", step / 12), *map(",".join, words), ""]
                _write(tables / f"{_MAPS[variable]}-{title}.csv", start + block)
                # Some readers take the whole grid for integers unless its first value has a point.
                words[0][0] = np.format_float_positional(float(words[0][0]), trim="0")
                _write(grids / f"{_MAPS[variable]}-{title}-{step:05}.asc", [*place, *map(" ".join, words)])


def _averages(result: Result, months_each: int) -> Iterator[tuple[str, pd.DataFrame]]:
    """By the name of their file. Region 0 is the whole map."""
    cells, fleets = require_cells(result), []
    if "effort" in result.variables.index:
        fleets = list(columns_of(result, "effort").index)
    regions = cells["region"] if "region" in cells and cells["region"].dtype.kind in "iuf" else pd.Series([])
    numbers = [int(number) for number in np.unique(regions) if number >= 1 and number % 1 == 0]
    for variable in ("biomass", "catch"):
        series = result.timeseries.pivot(index="date", columns="group_name", values=variable)
        # The first row is the starting state.
        whole = series[list(result.groups.index)].iloc[1:]
        means = {"": (whole, 1), "Region_0_": (whole, 1)}
        if numbers and variable in result.variables.index:
            weights = np.array([cells["area_km2"] * (regions == number) for number in numbers])
            weights /= weights.sum(axis=1, keepdims=True)
            by_frame = np.array([values_of(result, variable, [f]) @ weights.T for f in result.frames.index])
            for position, number in enumerate(numbers):
                table = pd.DataFrame(by_frame[:, :, position], columns=columns_of(result, variable).index)
                means[f"Region_{number}_"] = table, months_each
        for region, (table, months) in means.items():
            if variable == "catch":
                # A result does not divide a group's catch among several fleets.
                fleet = fleets[0] if len(fleets) == 1 else "All fleets"
                table = table.loc[:, whole[table.columns].any()].add_prefix(f"{fleet}|")
            name, steps = f"Average_{region}{variable.title()}", np.arange(len(table))
            if months == 1:
                yield name, table.set_axis(steps + 1).rename_axis("TimeStep")
            yield f"Annual_{name}", table.groupby(steps * months // 12 + 1).mean().rename_axis("Year")


def _header(run: dict[str, str], pixels: Pixels) -> list[str]:
    sections: dict[str, dict[str, object]] = {
        "software": {"Software": f"pypath-geo {run['package_version']}", "Date": run["created"]},
        "ecopath": {"ModelName": run["name"]},
        "ecosim": {"StartYear": run["start_year"]},
        "ecospace": {
            "EcospaceScenario": run["name"],
            "MapRows": pixels.shape[0],
            "MapCols": pixels.shape[1],
            "MapCellLength": pixels.side_km,
            "MapCellSize": repr(pixels.side),
            "MapTopLeftLat": repr(pixels.north),
            "MapTopLeftLon": repr(pixels.west),
            "EcoSpaceTimeStepLength": repr(1 / 12),
            "CoordinateSystemWKT": pixels.crs.to_wkt("WKT1_ESRI").replace('"', "'"),
        },
        "end": {},
    }
    return [
        line
        for title, entries in sections.items()
        for line in [f'"<HEADER {title}/>"', *(_line(*entry) for entry in entries.items())]
    ]


def _line(*cells: object) -> str:
    return ",".join(map(_cell, cells))


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return f"{value:.7g}"
    text = value if re.fullmatch(r"-[\d.e+-]+", value) else as_text(value)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[\s,"]', text) else text


def _write(path: Path, lines: Iterable[str]) -> None:
    with path.open("a", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in lines)
