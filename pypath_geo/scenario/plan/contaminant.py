"""The contaminant: its rates by group, and its sources as one inflow for each cell and month."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from pypath_geo.engine.ewe.ecotracer import first_detritus
from pypath_geo.engine.inputs import Constant, Contaminant, Field, Model
from pypath_geo.engine.populations import PopulationPlan
from pypath_geo.errors import InputError, listing, suggestion
from pypath_geo.geometry.vectors import read_features
from pypath_geo.grid.distance import cells_at
from pypath_geo.grid.grid import Grid
from pypath_geo.ibm.stanzas.population import StanzaPlan
from pypath_geo.layers.cover import covered_share, overlaps
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.files.cache import Cache
from pypath_geo.scenario.files.problems import Problems
from pypath_geo.scenario.keys.contaminant import GroupContaminantSettings, SourceSettings
from pypath_geo.scenario.keys.groups import GroupSettings
from pypath_geo.scenario.keys.names import find_name
from pypath_geo.scenario.keys.settings import Settings
from pypath_geo.scenario.plan.fields import derive
from pypath_geo.scenario.plan.layers import Layers
from pypath_geo.scenario.plan.time_series import TimeSeries

_USUAL_GROUP = GroupSettings()


@dataclass(frozen=True)
class _Inflow:
    """The sum of some sources, each a map times a value for each month."""

    sources: Sequence[tuple[Field, Floats]]
    cells: int
    varies = True

    def __call__(self, month: int) -> Floats:
        return sum((level[month] * field(month) for field, level in self.sources), np.zeros(self.cells))


def has_contaminant(settings: Settings) -> bool:
    tables = [settings.contaminant, *(group.contaminant for group in settings.groups.values())]
    return settings.contaminant.enabled and any(table.model_fields_set for table in tables)


def with_contaminant(
    model: Model,
    populations: Sequence[PopulationPlan],
    settings: Settings,
    layers: Layers,
    series: TimeSeries,
    cache: Cache,
    problems: Problems,
) -> Model:
    if not has_contaminant(settings):
        return model
    given, sources, pattern = settings.contaminant, [], None
    with problems.at("contaminant"):
        _require_plain_groups(model, populations)
    for name, source in given.sources.items():
        with problems.at("contaminant", "sources", name):
            sources.append((_map(source, layers, cache, problems), _levels(source, series, problems)))
    if given.initial_pattern is not None and layers.grid is not None:
        with problems.at("contaminant", "initial_pattern"):
            pattern = layers.positive_somewhere(given.initial_pattern)(0)
    groups = [settings.groups.get(group.name, _USUAL_GROUP).contaminant for group in model.groups]
    contaminant = Contaminant(
        **{
            key: np.array([getattr(one, key) for one in groups])
            for key in GroupContaminantSettings.model_fields
        },
        inflow=_Inflow(sources, layers.cells),
        water_initial=given.initial,
        water_pattern=pattern,
        water_decay=given.decay,
        outflow=given.outflow,
        dispersal=_dispersal(model, given.dispersal, problems),
    )
    with problems.at("contaminant"):
        _warn_if_idle(model, contaminant, bool(given.sources), problems)
    return replace(model, contaminant=contaminant)


def _require_plain_groups(model: Model, populations: Sequence[PopulationPlan]) -> None:
    own = [model.groups[g].name for one in populations if not isinstance(one, StanzaPlan) for g in one.groups]
    if own:
        raise InputError(
            f"it cannot follow {listing(own)}, whose life history decides how it feeds and swims. Set that "
            'life_history to "biomass", or set contaminant.enabled = false.'
        )


def _dispersal(model: Model, stated: float | None, problems: Problems) -> float:
    detritus = model.groups[first_detritus(model)]
    with problems.at("contaminant", "dispersal"):
        if model.space and model.match_ewe and stated is not None:
            problems.warn(
                f"it has no effect, because as in EwE the water moves with {detritus.name}. Set that group's "
                "dispersal, or model.match_ewe = false."
            )
        elif model.space and not model.match_ewe and stated is None:
            problems.warn(
                f"it is not stated, so the water mixes as slowly as {detritus.name} does, at "
                f"{detritus.dispersal:g} km/year. It decides how far a source reaches, so state it."
            )
    return detritus.dispersal if stated is None else stated


def _warn_if_idle(model: Model, contaminant: Contaminant, has_sources: bool, problems: Problems) -> None:
    if contaminant.initial.any() or (contaminant.immigrants * model.web.immigration).any():
        return
    if not has_sources and not contaminant.water_initial:
        problems.warn("it stays 0, because it has no source and no initial amount. Give it either.")
    elif not contaminant.uptake.any():
        problems.warn(
            "it stays in the water, because no group takes it up. Give a group, such as the phytoplankton, "
            "contaminant = { uptake = ... }."
        )


def _levels(source: SourceSettings, series: TimeSeries, problems: Problems) -> Floats:
    flowing = series.calendar.within(source.first_year, source.last_year, source.months)
    if not flowing.any():
        problems.warn(f"it has no effect, because it flows in no month from {series.calendar}.")
    return np.where(flowing, 1.0 if source.series is None else series.get(source.series), 0.0)


def _map(source: SourceSettings, layers: Layers, cache: Cache, problems: Problems) -> Field:
    """The amount per km² and year."""
    grid = layers.grid
    if grid is None:
        if source.inflow is None or source.path is not None or source.pattern is not None:
            raise InputError("`load`, `path` and `pattern` need a grid. Add [grid], or give `inflow` alone.")
        return Constant(np.array([source.inflow]))
    area = grid.cells["area_km2"].to_numpy(float)
    if source.path is not None:
        crs = source.crs or (grid.cells.crs if isinstance(source.path, shapely.Geometry) else None)
        features = cache.call(read_features, source.path, layer=source.layer, crs=crs, where=source.where)
        return Constant(_from_features(source, features, grid, cache, problems))
    pattern = Constant(np.ones_like(area)) if source.pattern is None else layers.amount(source.pattern)
    if source.inflow is not None:
        return derive(partial(np.multiply, source.inflow), pattern)
    assert isinstance(source.load, float)
    return derive(partial(_shared_out, source.load, area, str(source.pattern)), pattern)


def _shared_out(load: float, area: Floats, name: str, pattern: Floats) -> Floats:
    if not pattern.any():
        raise InputError(
            f'the layer "{name}" is 0 in every cell, so the contaminant\'s load has nowhere to go. Check it, '
            "or give `inflow` for a layer that may be 0."
        )
    return np.asarray(load * pattern / (pattern * area).sum())


def _from_features(
    source: SourceSettings, features: GeoDataFrame, grid: Grid, cache: Cache, problems: Problems
) -> Floats:
    kinds = set(shapely.get_dimensions(features.geometry.to_numpy()).tolist())
    if kinds not in ({0}, {2}):
        raise InputError(
            "it should be all points or all polygons. Buffer lines into polygons, and give each kind a "
            "source of its own."
        )
    if source.inflow is not None and kinds == {0}:
        raise InputError("points have no area for `inflow`. Give their amount a year as `load`.")
    loads = _loads(features, source.load) if isinstance(source.load, str) else None
    pairs = cache.call(_cells_of_features, grid, features)
    feature, cell, weight = (pairs[column].to_numpy() for column in ("other", "cell", "weight"))
    reached = np.bincount(feature, weight, len(features)) if len(pairs) else np.zeros(len(features))
    if not reached.any():
        raise InputError("it lies outside the grid. Check its CRS and position.")
    if (missed := np.flatnonzero(reached == 0)).size:
        fate = "is left out" if loads is not None or source.load is None else "gets no part of the load"
        problems.warn(f"feature {listing(missed + 1)} lies outside the grid, and {fate}.")
    if source.inflow is not None:
        return np.asarray(source.inflow * cache.call(covered_share, grid, [features]))
    amounts = (
        source.load * weight / weight.sum() if loads is None else loads[feature] * weight / reached[feature]
    )
    return np.asarray(np.bincount(cell, amounts, len(grid)) / grid.cells["area_km2"].to_numpy(float))


def _cells_of_features(grid: Grid, features: GeoDataFrame) -> pd.DataFrame:
    """`cell`, the feature as `other`, and a `weight`: the area that they share, or the part of a point."""
    if shapely.get_dimensions(features.geometry.iloc[0]):
        pairs = overlaps(grid.cells, features).rename(columns={"area_km2": "weight"})
        return pairs[pairs["weight"] > 0]
    spots = features.geometry.explode(index_parts=False)
    spot, cell = cells_at(grid, spots)
    return pd.DataFrame({"cell": cell, "other": spots.index[spot], "weight": 1 / np.bincount(spot)[spot]})


def _loads(features: GeoDataFrame, column: str) -> Floats:
    columns = [str(name) for name in features.columns if name != features.geometry.name]
    if (found := find_name(column, columns)) is None:
        raise InputError(
            f'it has no column "{column}" of loads; a number goes without quotes. '
            + suggestion(column, columns)
        )
    loads = pd.to_numeric(features[found], errors="coerce").to_numpy(float, na_value=np.nan)
    if features[found].dtype.kind in "bmM":
        loads = np.full(len(loads), np.nan)
    if (wrong := np.flatnonzero(~((loads >= 0) & (loads <= 1e30)))).size:
        raise InputError(
            f'"{found}" should be a number of 0 or more, and is not in feature {listing(wrong + 1)}. Correct '
            "it, or leave those out with `where`."
        )
    return loads
