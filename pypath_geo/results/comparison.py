"""The differences between two results, written as a result of their own."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pypath_geo.outputs import check_ending, check_not_input, check_output
from pypath_geo.progress import Progress
from pypath_geo.results.comparing.matching import Matched, Period, percent_change
from pypath_geo.results.comparing.noise import stands_out
from pypath_geo.results.overlay import Partition, named_regions
from pypath_geo.results.reader import require_cells
from pypath_geo.results.regions import ZONE_COLUMNS, closure_zones, regional_figures
from pypath_geo.results.result import NEAR_KM, Result, as_result
from pypath_geo.results.variables import describe
from pypath_geo.results.writer import Header, ResultWriter


def compare(
    baseline: Result | str | Path,
    other: Result | str | Path,
    output: str | Path | None = None,
    *,
    regions: Any = None,
    region_name: str | None = None,
    near_km: float = NEAR_KM,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Result:
    """`other` minus `baseline`, on the baseline's cells. Without `output` it stays in memory.

    Each variable gives the maps `..._change` and `..._percent`, and biomass and catch `..._clear`. The tables
    are `summary`, `zones` and `displaced_effort` if there are closures, and `regions` if polygons are given.
    """
    matched = Matched([as_result(baseline), as_result(other)])
    if output is not None:
        check_ending(Path(output), [".gpkg"])
        check_not_input(Path(output), [regions, *(result.path for result in matched.results)])
        check_output(Path(output), overwrite)
    layers = {}
    if regions is not None:
        layers["regions"] = {"": named_regions(regions, region_name, require_cells(matched.base))}
    if zones := closure_zones(matched.results, near_km):
        layers["zones"] = zones
    variables = [variable for variable in matched.variables if describe(variable).scale == "amount"]
    typical = {variable: matched.typical(variable) for variable in variables}
    summaries = {variable: summary(matched, 1, variable) for variable in variables}
    with ResultWriter(output, _header(matched), overwrite) as writer:
        for done, period in enumerate(matched.periods):
            if progress:
                progress(0.6 * done / len(matched.periods), f"Comparing {period.start.year}")
            maps, wholes = {}, {}
            for variable in variables:
                base, changed = (matched.values(which, variable, period) for which in (0, 1))
                names = matched.names(variable)
                maps[f"{variable}_change"] = names, changed - base
                percent = percent_change(base, changed, typical[variable])
                maps[f"{variable}_percent"] = names, percent
                whole = summaries[variable]["percent"].to_numpy().reshape(-1, len(names))[done]
                wholes[f"{variable}_percent"] = whole
                if variable in ("biomass", "catch"):
                    errors = (matched.errors(which, variable, period) for which in (0, 1))
                    clear = np.where(stands_out(changed - base, *errors), percent, np.nan)
                    maps[f"{variable}_clear"], wholes[f"{variable}_clear"] = (names, clear), whole
            writer.add_frame(period.start, period.end, maps, wholes)
        for table in summaries.values():
            writer.add_table("summary", table)
        for name, partitions in layers.items():
            if progress:
                progress(0.6, f"Adding up {name}")
            table = regional_changes(matched, 1, partitions, matched.periods)
            if name == "regions":
                writer.add_table(name, table.drop(columns="layer"))
            else:
                writer.add_table(name, table.rename(columns=ZONE_COLUMNS))
                writer.add_table("displaced_effort", displaced_effort(table))
        return writer.finish(matched.warnings)


def summary(matched: Matched, which: int, variable: str) -> pd.DataFrame:
    """One result's whole-map totals against the baseline's, by period and name."""
    base, other = (matched.totals(position, variable) for position in (0, which))
    typical = np.fmax(base.abs().max(), other.abs().max()).to_numpy()
    return pd.DataFrame(
        {
            "start_date": np.repeat(np.array(base.index, "datetime64[ms]"), base.shape[1]),
            "variable": variable,
            "name": np.tile(base.columns, len(base)),
            "baseline": base.to_numpy().ravel(),
            "other": other.to_numpy().ravel(),
            "change": (other - base).to_numpy().ravel(),
            "percent": percent_change(base.to_numpy(), other.to_numpy(), typical).ravel(),
            "units": matched.total_units(variable),
        }
    )


def regional_changes(
    matched: Matched, which: int, layers: Mapping[str, Partition], periods: Sequence[Period]
) -> pd.DataFrame:
    """One result's regional figures beside the baseline's. Each is added up on its own grid."""
    keys = ["layer", "region", "start_date", "variable", "name"]
    base, other = (
        regional_figures(matched.results[position], layers, [period.frames[position] for period in periods])
        for position in (0, which)
    )
    table = base[keys].assign(baseline=base["value"]).merge(other.rename(columns={"value": "other"}), on=keys)
    before, after = table["baseline"].to_numpy(), table["other"].to_numpy()
    percent = percent_change(before, after, np.fmax(np.abs(before), np.abs(after)))
    return table.drop(columns="units").assign(change=after - before, percent=percent, units=table["units"])


def displaced_effort(zones: pd.DataFrame) -> pd.DataFrame:
    """The percentage of each fleet's effort inside each closure, and how much less that is than before."""
    effort = zones[zones["variable"] == "effort"]
    keys, sides = ["layer", "start_date", "name"], ["baseline", "other"]
    shares = 100 * effort[sides] / effort.groupby(keys)[sides].transform("sum")
    table = effort[keys].join(shares)[effort["region"] == "inside"]
    table["displaced"] = table["baseline"] - table["other"]
    return table.rename(columns={"layer": "closure", "name": "fleet"})


def _header(matched: Matched) -> Header:
    base, other = matched.results
    first, last = matched.periods[0].start.year, matched.periods[-1].start.year
    every = "month" if all(result.run["every"] == "month" for result in matched.results) else "year"
    closures = other.closures if other.closures is not None and len(other.closures) else base.closures
    run = {
        "baseline": matched.labels[0],
        "other": matched.labels[1],
        "noise": matched.noise,
        "currency": matched.currency,
    }
    name = f"{run['other']} compared with {run['baseline']}"
    return Header(name, first, last - first + 1, every, base.cells, base.groups, base.diet, [], closures, run)
