"""Ecospace, from arrays by group and patch."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import shapely
from geopandas import GeoDataFrame
from numpy.typing import ArrayLike

from pypath_geo.compat.ecosim import RsimScenario
from pypath_geo.compat.running import RsimOutput, output_of, study_of
from pypath_geo.errors import InputError, warn
from pypath_geo.grid.grid import Grid
from pypath_geo.numerics.arrays import Floats


@dataclass(frozen=True)
class EcospaceGrid:
    grid: Grid

    @classmethod
    def from_shapefile(cls, filepath: str | Path, *, crs: str | None = None) -> Self:
        """Patches are numbered in the file's order, and their areas are measured."""
        return cls(Grid.from_file(filepath, crs=crs))

    @property
    def n_patches(self) -> int:
        return len(self.grid)

    @property
    def patch_areas(self) -> Floats:
        """In km²."""
        return self.grid.cells["area_km2"].to_numpy(float)

    @property
    def geometry(self) -> GeoDataFrame:
        return self.grid.cells


def create_regular_grid(bounds: tuple[float, float, float, float], nx: int, ny: int) -> EcospaceGrid:
    """Rectangles within (west, south, east, north) in degrees, numbered row by row from the south-west."""
    west, south, east, north = bounds
    if not (west < east and -90 <= south < north <= 90 and nx >= 1 and ny >= 1):
        raise InputError("Give bounds as (west, south, east, north) in degrees, and nx and ny of 1 or more.")
    x, y = np.meshgrid(np.linspace(west, east, nx + 1), np.linspace(south, north, ny + 1))
    boxes = shapely.box(x[:-1, :-1], y[:-1, :-1], x[1:, 1:], y[1:, 1:]).ravel()
    return EcospaceGrid(Grid.from_frame(GeoDataFrame(geometry=boxes, crs=4326)))


@dataclass(slots=True)
class EcospaceParams:
    """Each array has a row for every group. Rows for "Outside" and for the fleets may be there too."""

    grid: EcospaceGrid | Grid
    habitat_preference: ArrayLike | None = None  # [group, patch]
    habitat_capacity: ArrayLike | None = None  # [group, patch]; multiplied by the preference
    dispersal_rate: ArrayLike | None = None  # diffusivity in km²/month
    advection_enabled: ArrayLike | None = None
    gravity_strength: ArrayLike | None = None


def rsim_run_spatial(
    scenario: RsimScenario,
    method: str = "RK4",
    years: Iterable[int] | None = None,
    ecospace: EcospaceParams | None = None,
) -> RsimOutput:
    """Like `rsim_run`, on the grid of `ecospace` or else of `scenario.ecospace`. Means are area-weighted."""
    study = study_of(scenario, method, years)
    ecospace = ecospace or scenario.ecospace
    if ecospace is not None:
        study = study.variant(**_spatial_keys(scenario, ecospace))
    return output_of(study, scenario.warnings)


def _spatial_keys(scenario: RsimScenario, ecospace: EcospaceParams) -> dict[str, Any]:
    grid = getattr(ecospace, "grid", None)
    grid = grid.grid if isinstance(grid, EcospaceGrid) else grid
    if not isinstance(grid, Grid):
        raise InputError(
            "ecospace should be an EcospaceParams whose grid is an EcospaceGrid or a pypath_geo.Grid."
        )
    if np.any(ecospace.advection_enabled) or np.any(ecospace.gravity_strength):
        warn(
            "advection_enabled and gravity_strength are not applied. Movement always favours better habitat."
        )
    capacity = np.ones((len(scenario.web.groups), len(grid)))
    for key in ("habitat_preference", "habitat_capacity"):
        if getattr(ecospace, key) is not None:
            capacity *= _by_group(scenario, ecospace, key, len(grid))
    length = float(np.sqrt(grid.cells["area_km2"].mean()))
    groups: dict[str, dict[str, Any]] = {name: {} for name in scenario.web.groups.index}
    layers = {}
    for name, habitat in zip(groups, capacity, strict=True):
        if (habitat != 1).any():
            layers[f"habitat of {name}"], groups[name]["capacity"] = habitat, f"habitat of {name}"
    if ecospace.dispersal_rate is not None:
        for name, rate in zip(groups, _by_group(scenario, ecospace, "dispersal_rate"), strict=True):
            groups[name]["dispersal"] = 12 * rate * np.pi / length
    return {"grid": {"path": grid, "mixing_length_km": length}, "layers": layers, "groups": groups}


def _by_group(scenario: RsimScenario, ecospace: EcospaceParams, key: str, *patches: int) -> Floats:
    values, groups = np.asarray(getattr(ecospace, key), float), len(scenario.web.groups)
    everything = groups + len(scenario.web.fleets)
    if values.shape not in [(rows, *patches) for rows in (groups, everything, everything + 1)]:
        raise InputError(f"{key} should have the shape {(everything, *patches)}, not {values.shape}.")
    values = values[int(len(values) > everything) :][:groups]
    if not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(f"{key} should hold numbers of 0 or more.")
    return values
