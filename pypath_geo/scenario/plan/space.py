"""The grid's geometry, productivity and currents, as the engine takes them."""

from dataclasses import replace
from functools import reduce

import numpy as np

from pypath_geo.engine.inputs import Constant, Currents, Field, OpenEdges, Space
from pypath_geo.geometry.vectors import read_features
from pypath_geo.grid.edges import border_normals, outer_edges
from pypath_geo.grid.grid import Grid
from pypath_geo.numerics.arrays import Floats, Ints
from pypath_geo.numerics.edges import Borders
from pypath_geo.scenario.files.cache import Cache
from pypath_geo.scenario.files.problems import Problems
from pypath_geo.scenario.keys.settings import Settings
from pypath_geo.scenario.keys.space import CurrentSettings
from pypath_geo.scenario.plan.fields import derive
from pypath_geo.scenario.plan.layers import Layers

KM_PER_YEAR = 365 * 86400 / 1000  # at 1 m/s
FASTEST_CURRENT = 10  # m/s; the fastest tidal races reach about this


def resolve_space(grid: Grid, settings: Settings, layers: Layers, cache: Cache, problems: Problems) -> Space:
    model, area = settings.model, np.array(grid.cells["area_km2"], float)
    borders = cache.call(_borders, grid)
    production = upwelling = None
    if model.relative_production is not None:
        with problems.at("model", "relative_production"):
            production = layers.positive_somewhere(model.relative_production)
    if model.upwelling is not None:
        with problems.at("model", "upwelling"):
            upwelling = layers.get(model.upwelling)
    currents = _currents(settings.currents, grid, layers, cache, problems)
    if currents is not None:
        borders = replace(borders, normal=cache.call(border_normals, grid))
    return Space(
        area,
        borders,
        mixing_length=settings.grid.mixing_length_km or float(np.sqrt(area.mean())),
        relative_production=production,
        normalise_production=model.normalise_production,
        upwelling=upwelling,
        currents=currents,
        adjust_space=model.adjust_space,
        capacity_gradient=model.capacity_gradient,
        predict_effort=model.predict_effort,
        lattice=cache.call(_lattice, grid),
    )


def _borders(grid: Grid) -> Borders:
    table = grid.borders
    a, b = (np.array(table[end], np.int64) for end in "ab")
    return Borders(a, b, np.array(table["length_km"], float), np.array(table["distance_km"], float))


def _lattice(grid: Grid) -> Ints | None:
    """Each cell's row and column, if the grid is a stored map: equal squares, with EwE's nominal sizes."""
    cells, borders = grid.cells, grid.borders
    if not all(name in cells and cells[name].dtype.kind in "iu" for name in ("row", "col")):
        return None
    places = np.array(cells[["row", "col"]], np.int64) - 1
    adjacent = abs(places[borders["a"]] - places[borders["b"]]).sum(axis=1) == 1
    nominal = cells["area_km2"].nunique() == 1 and borders["distance_km"].nunique() <= 1
    return places if nominal and adjacent.all() and places.min() >= 0 else None


def _currents(
    given: CurrentSettings, grid: Grid, layers: Layers, cache: Cache, problems: Problems
) -> Currents | None:
    if given.east is None and given.north is None and given.open_boundary is None:
        return None
    parts: list[list[Field]] = [[Constant(np.zeros(len(grid)))], [Constant(np.zeros(len(grid)))]]
    for towards, key in enumerate(("east", "north")):
        if (layer := getattr(given, key)) is not None:
            with problems.at("currents", key):
                for own, field in zip(parts, layers.velocity(layer, towards), strict=True):
                    own += [field] if field else []
                if (fastest := max(np.abs(own[-1](0)).max() for own in parts)) > FASTEST_CURRENT:
                    problems.warn(
                        f"it reaches {fastest:.3g} m/s. If that is cm/s, give the layer scale = 0.01."
                    )
    edges = None
    if given.open_boundary is not None:
        with problems.at("currents", "open_boundary"):
            edges = cache.call(_open_edges, grid, given.open_boundary)
            if not len(edges.cell):
                problems.warn("it touches no part of the grid's outline, so the sea stays closed.")
    return Currents(derive(_km_a_year, *parts[0]), derive(_km_a_year, *parts[1]), edges)


def _km_a_year(*parts: Floats) -> Floats:
    return KM_PER_YEAR * reduce(np.add, parts)


def _open_edges(grid: Grid, region: object) -> OpenEdges:
    edges = outer_edges(grid, read_features(region))
    normal = np.array(edges[["east", "north"]], float, order="C")
    return OpenEdges(np.array(edges["cell"], np.int64), np.array(edges["length_km"], float), normal)
