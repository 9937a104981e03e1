"""A proposal as the panel in QGIS states it, and the scenario that it stands for."""

from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame, GeoSeries
from pydantic import BaseModel

from pypath_geo import runner
from pypath_geo.geometry.vector_files import write_features
from pypath_geo.geometry.vectors import read_features
from pypath_geo.outputs import check_ending, check_not_input, check_output, whole_file
from pypath_geo.progress import Progress
from pypath_geo.scenario.files.provenance import input_files
from pypath_geo.scenario.files.writing import to_toml
from pypath_geo.scenario.keys.fleets import FleetSettings
from pypath_geo.scenario.plan.resolution import Plan
from pypath_geo.studies.what_if.study import new_closure_name


class Proposal(BaseModel, frozen=True):
    name: str
    first_year: int
    shapes: list[str] = []  # well-known text
    crs: str = ""
    fleets: list[str] | None = None
    months: list[int] | None = None
    habitat: dict[str, float] = {}  # by group, as in a closure
    mortality: dict[str, float] = {}
    effort: dict[str, float] = {}  # by fleet, as a multiple of the baseline's from the first year on

    def polygons(self) -> GeoDataFrame:
        return read_features(GeoSeries.from_wkt(self.shapes, crs=self.crs))

    def keys(self, baseline: Plan, path: Path | None = None) -> dict[str, Any]:
        """What it changes in the baseline. `path` is a file that holds its polygons."""
        keys: dict[str, Any] = {"name": self.name}
        if self.shapes:
            terms = {"fleets", "months", "first_year", "habitat", "mortality"}
            closure = self.model_dump(include=terms, exclude_defaults=True)
            name = new_closure_name(baseline, self.name)
            keys["closures"] = [{"name": name, "path": path or self.polygons(), **closure}]
        for fleet, factor in self.effort.items():
            if factor != 1:
                before = baseline.settings.fleets.get(fleet, FleetSettings()).effort_multiplier
                schedule = _scaled(before, factor, baseline.calendar.start, self.first_year)
                keys.setdefault("fleets", {})[fleet] = {"effort_multiplier": schedule}
        return keys


def _scaled(before: float | dict[int, float], factor: float, start: int, first_year: int) -> dict[int, float]:
    """A year table that is `before` up to the first year, and `factor` times it from then on."""
    table = before if isinstance(before, dict) else {} if before == 1 else {start: before}
    table = {first_year: table.get(max((y for y in table if y <= first_year), default=0), 1.0), **table}
    return {year: value * (factor if year >= first_year else 1) for year, value in sorted(table.items())}


def save(proposal: Proposal, baseline: Plan, source: Path, scenario: Path, progress: Progress) -> Path:
    """Write a scenario file that extends `source`, with its polygons beside it, and return its result.

    The caller has agreed to replace the scenario file. The other two are replaced only along with it.
    """
    check_ending(scenario, [".toml"])
    polygons, result = (scenario.with_name(f"{scenario.stem}-{part}.gpkg") for part in ("area", "result"))
    inputs = [source, *(Path(stated.origin) for stated in baseline.sources), *input_files(baseline)]
    overwrite = scenario.is_file()
    for path in scenario, polygons, result:
        check_not_input(path, inputs)
        check_output(path, overwrite)
    with whole_file(scenario, overwrite) as draft:
        if proposal.shapes:
            write_features(proposal.polygons(), draft.with_name(polygons.name))
        keys = {"extends": source, **proposal.keys(baseline, polygons)}
        draft.write_text(to_toml(keys, scenario.parent), encoding="utf-8")
    runner.run(scenario, result, overwrite=overwrite, progress=progress)
    return result
