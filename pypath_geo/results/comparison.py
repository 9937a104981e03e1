"""The differences between two results, as a result of their own."""

import json
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pypath_geo.outputs import check_ending, check_not_input, check_output
from pypath_geo.progress import Progress, quiet
from pypath_geo.results import maps
from pypath_geo.results.comparing.changes import Changes
from pypath_geo.results.comparing.matching import Matched
from pypath_geo.results.overlay import named_regions
from pypath_geo.results.reader import meaning_of, require_cells
from pypath_geo.results.result import NEAR_KM, Result, as_result
from pypath_geo.results.store import Store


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
    """Work out how one result differs from another, on the baseline's cells.

    Args:
        baseline: The `Result` to compare with, or its file.
        other: The `Result` from which the baseline is subtracted, or its file.
        output: The GeoPackage to write. Without it, the comparison stays in memory.
        regions: Polygons, as a file or a GeoDataFrame, for which to give figures by region.
        region_name: The column that names those regions.
        near_km: How far from a closure counts as near it.
        overwrite: Whether to replace an existing file.
        progress: A function that is called with the fraction done and a message.

    Returns:
        A `Result` whose `differences` say how the two runs differ. Each variable gives the maps `..._change`
            and `..._percent`. Biomass and catch also give `..._clear`, the changes that stand out from random
            noise. The table `summary` has the totals. There are also `zones` and `displaced_effort` if there
            are closures, `regions` if polygons are given, `discounted` if there are fleets, and `ports` if
            they have home ports.
    """
    matched = Matched([as_result(baseline), as_result(other)])
    if output is not None:
        check_ending(Path(output), [".gpkg"])
        check_not_input(Path(output), [regions, *(result.path for result in matched.results)])
        check_output(Path(output), overwrite)
    areas = None if regions is None else named_regions(regions, region_name, require_cells(matched.base))
    changes = Changes(matched, areas, near_km)
    # A file may be replaced at any time, so what is wanted from it is taken at once.
    if output is None and not any(result.path for result in matched.results):
        return _OnDemand(changes)
    return changes.write(output, overwrite, progress or quiet)


def matched_runs(change: Result) -> Matched:
    """The two runs of a comparison of results in memory."""
    assert isinstance(change, _OnDemand)
    return change._changes.matched


class _OnDemand(Result):
    """Gives single maps and the summary straight from the two runs. Anything else works out the whole."""

    def __init__(self, changes: Changes) -> None:
        self._changes, header, matched = changes, changes.header, changes.matched
        self.path, self.name, self.warnings = None, header.name, matched.warnings
        self.run = header.run_rows() | {
            "warnings": json.dumps(self.warnings, ensure_ascii=False),
            "complete": "true",
        }
        self.groups = header.groups.copy()
        dates = np.array([period[:2] for period in matched.periods], "datetime64[ms]")
        self.frames = pd.DataFrame(dates, columns=["start_date", "end_date"]).rename_axis("frame")
        self.variables = pd.DataFrame(
            [meaning_of(self, variable)[:4] for variable in changes.sources],
            pd.Index(changes.sources, name="variable"),
            ["title", "units", "per", "scale"],
        )
        self._column_names = {
            key: maps.column_names(matched.names(source)) for key, source in changes.sources.items()
        }
        self.cells = None if header.cells is None else header.cells.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        return Result, (self._store,)

    @cached_property
    def _store(self) -> Store:  # type: ignore[override]
        return self._changes.write(None, False, quiet)._store

    def table(self, name: str) -> pd.DataFrame:
        return (
            self._changes.summary.copy() if name == "summary" and self._column_names else super().table(name)
        )

    def _means(self, variable: str) -> np.ndarray:
        return self._changes.wholes[variable]

    def _values(self, variable: str, frame: int, names: Sequence[str]) -> np.ndarray:
        changes = self._changes
        return changes.maps(changes.sources[variable], changes.matched.periods[frame], names)[variable]
