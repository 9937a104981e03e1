"""What all populations of packets have in common: their count, and what is recorded of them."""

from dataclasses import dataclass, field

import numpy as np

from pypath_geo.engine.populations import PopulationPlan
from pypath_geo.errors import InputError, listing, suggestion
from pypath_geo.geometry.vectors import read_features
from pypath_geo.grid.grid import Grid
from pypath_geo.ibm.records import Recording
from pypath_geo.layers.cover import covered_share
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.files.cache import Cache
from pypath_geo.scenario.files.problems import Problems
from pypath_geo.scenario.keys.names import Key, find_name
from pypath_geo.scenario.keys.output import OutputSettings
from pypath_geo.scenario.plan.fishing.closures import Closure

WHOLE_MAP = "Whole map"


@dataclass(frozen=True)
class PacketPlan:
    """Populations whose count of packets one key sets."""

    plans: list[PopulationPlan]
    packets: int  # the most that they hold together; age maps hold none
    memory_bytes: float
    key: Key
    stocks: int = 0  # how many record their own tracks and structure
    fitted: dict[str, dict[str, float]] = field(default_factory=dict)  # by group, for the result to report
    unused_keys: dict[Key, str] = field(default_factory=dict)  # why each would have no effect, if stated
    has_chance: bool = True  # whether the seed matters


def resolve_recording(
    output: OutputSettings, closures: list[Closure], grid: Grid | None, cache: Cache, problems: Problems
) -> Recording:
    cells = 1 if grid is None else len(grid)
    regions = {WHOLE_MAP: np.ones(cells)} | {str(one.settings.name): one.share(0) for one in closures}
    given = output.regions
    if grid is not None and given is not None:
        with problems.at("output", "regions"):
            own = cache.call(_regions, grid, given.path, given.layer, given.crs, given.column)
            if missed := [name for name, share in own.items() if not share.any()]:
                problems.warn(f"{listing(missed)} cover none of the grid, and are left out.")
            regions |= {f"{name} (region)" if name in regions else name: share for name, share in own.items()}
    return Recording(
        {name: share for name, share in regions.items() if share.any()},
        tracks=0 if grid is None else output.tracks,
    )


def _regions(
    grid: Grid, source: object, layer: str | None, crs: str | int | None, column: str
) -> dict[str, Floats]:
    features = read_features(source, layer=layer, crs=crs)
    columns = [str(name) for name in features.columns if name != features.geometry.name]
    found = find_name(column, columns)
    if found is None:
        raise InputError(f'it has no column "{column}" to name the regions. {suggestion(column, columns)}')
    by_name = features.groupby(features[found].astype(str).fillna("Unnamed"), sort=False)
    return {str(name): covered_share(grid, [polygons]) for name, polygons in by_name}
