"""All that a comparison holds, each part worked out when it is asked for."""

import json
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from pypath_geo.progress import Progress
from pypath_geo.results.comparing.closures import compared_closures
from pypath_geo.results.comparing.fleets import PortChanges, discounted_changes, has_ports
from pypath_geo.results.comparing.matching import Matched, Period, percent_change
from pypath_geo.results.comparing.tables import RegionalChanges, displaced_effort, summary
from pypath_geo.results.noise import noise_of_change, stands_out
from pypath_geo.results.overlay import Partition, check_near_km
from pypath_geo.results.reader import read_once
from pypath_geo.results.regions import ZONE_COLUMNS, closure_zones
from pypath_geo.results.result import Result
from pypath_geo.results.variables import describe
from pypath_geo.results.writer import Header, ResultWriter

_REGIONS = ""  # the layer of the user's regions, among those named after closures


class Changes:
    """The second of two matched results, minus the first."""

    def __init__(self, matched: Matched, regions: Partition | None, near_km: float) -> None:
        self.matched, self._regions, self._near_km = matched, regions, near_km
        self.header = _header(matched)
        if self.header.closures is not None and len(self.header.closures):
            check_near_km(near_km)
        self._compared = [variable for variable in matched.variables if describe(variable).scale == "amount"]
        # The name of each map, and the variable that it is made from.
        self.sources = {
            f"{variable}_{kind}": variable
            for variable in self._compared
            for kind in ("change", "percent", "clear")
            if kind != "clear" or variable in ("biomass", "catch")
        }

    def maps(self, variable: str, period: Period, names: Sequence[str]) -> dict[str, np.ndarray]:
        """Those that are made from one variable, as [name, cell]."""
        matched = self.matched
        base, other = (matched.values(which, variable, period, names) for which in (0, 1))
        percent = percent_change(base, other, matched.typical(variable, names))
        maps = {f"{variable}_change": other - base, f"{variable}_percent": percent}
        if (clear := f"{variable}_clear") in self.sources:
            maps[clear] = percent
            if matched.noise != "none":
                noise = noise_of_change(*(matched.errors(which, variable, period, names) for which in (0, 1)))
                maps[clear] = np.where(stands_out(other - base, noise), percent, np.nan)
        return maps

    @cached_property
    def summary(self) -> pd.DataFrame:
        parts = [summary(self.matched, 1, variable) for variable in self._compared]
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()

    @cached_property
    def wholes(self) -> dict[str, np.ndarray]:
        """Each map's figure for the whole map, as [period, name]. A percentage is that of the total."""
        wholes = {}
        for variable in self._compared:
            rows, shape = self.summary[self.summary["variable"] == variable], (len(self.matched.periods), -1)
            change, percent, clear = (
                rows[key].to_numpy().reshape(shape) for key in ("change", "percent", "clear")
            )
            wholes[f"{variable}_change"] = change / self.matched.total_area(variable)
            wholes[f"{variable}_percent"] = percent
            wholes[f"{variable}_clear"] = np.where(clear, percent, np.nan)
        return wholes

    def write(self, output: str | Path | None, overwrite: bool, progress: Progress) -> Result:
        """Work it all out, in one pass through the two results."""
        matched = self.matched
        zones = closure_zones(matched.results, self._near_km)
        layers = zones | ({_REGIONS: self._regions} if self._regions else {})
        regional = RegionalChanges(matched, 1, layers) if layers else None
        ports = PortChanges(matched, 1) if has_ports(matched, 1) else None
        with ResultWriter(output, self.header, overwrite) as writer:
            for done, period in enumerate(matched.periods):
                progress(0.95 * done / len(matched.periods), f"Comparing {period.start.year}")
                frame: dict[str, tuple[list[str], np.ndarray]] = {}
                with read_once(matched.results):
                    for variable in self._compared:
                        names = matched.names(variable)
                        frame |= {
                            key: (names, maps) for key, maps in self.maps(variable, period, names).items()
                        }
                    if regional:
                        regional.add(period)
                    if ports:
                        ports.add(period)
                writer.add_frame(
                    period.start, period.end, frame, {key: self.wholes[key][done] for key in frame}
                )
            if self._compared:
                writer.add_table("summary", self.summary)
            if "fleet_value" in matched.variables:
                writer.add_table("discounted", discounted_changes(matched, 1))
            if ports:
                writer.add_table("ports", ports.table())
            if regional:
                self._add_regional_tables(writer, regional.table(), zones)
            return writer.finish(matched.warnings)

    def _add_regional_tables(
        self, writer: ResultWriter, table: pd.DataFrame, zones: dict[str, Partition]
    ) -> None:
        if self._regions:
            writer.add_table("regions", table[table["layer"] == _REGIONS].drop(columns="layer"))
        if zones:
            table, labels = (
                table[table["layer"] != _REGIONS],
                {name: zone.title for name, zone in zones.items()},
            )
            for name, rows in (
                ("zones", table.rename(columns=ZONE_COLUMNS)),
                ("displaced_effort", displaced_effort(table)),
            ):
                writer.add_table(name, rows.assign(label=rows["closure"].map(labels)))


def _header(matched: Matched) -> Header:
    base, other = matched.results
    first, last = matched.periods[0].start.year, matched.periods[-1].start.year
    every = "month" if all(result.run["every"] == "month" for result in matched.results) else "year"
    run = {
        "baseline": matched.labels[0],
        "other": matched.labels[1],
        "differences": json.dumps(matched.differences[1].sentences, ensure_ascii=False),
        "confounded": json.dumps(matched.differences[1].confounded),
        "noise": matched.noise,
        "currency": matched.currency,
        "created": datetime.now(UTC).isoformat(timespec="microseconds"),
    }
    name, closures = f"{run['other']} compared with {run['baseline']}", compared_closures(base, other)
    return Header(name, first, last - first + 1, every, base.cells, base.groups, base.diet, [], closures, run)
