"""Small engine inputs, built without the readers."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from pypath_geo.engine.inputs import AgeStructure, Constant, Fleet, Group, Model, Space, Web
from pypath_geo.engine.simulation import Simulation
from pypath_geo.numerics.edges import Borders
from pypath_geo.scenario.files.loading import load
from pypath_geo.scenario.files.merging import merge

COD, YOUNG, HERRING, PLANKTON, ALGAE, DETRITUS = range(6)
NAMES = ["Cod", "Young cod", "Herring", "Plankton", "Algae", "Detritus"]


@dataclass
class Monthly:
    maps: np.ndarray
    varies = True

    def __call__(self, month):
        return self.maps[month % len(self.maps)]


def cod_ages():
    """A stable age distribution with 2 t/km² of adults, and the young stanza's biomass and relative Q/B."""
    k, ages = 0.4, np.arange(102)
    survival = np.exp(-np.where(ages < 24, 1.2, 0.6) / 12)
    numbers = np.r_[1, np.cumprod(survival)[:-1]]
    numbers[-1] /= 1 - survival[-1]
    weights = (1 - np.exp(-k * ages / 12)) ** 3
    weights[-1] = 0.94
    numbers *= 2 / (numbers * weights)[24:].sum()
    search = weights ** (2 / 3)
    structure = AgeStructure(
        "Cod", np.array([YOUNG, COD]), np.array([0, 24]), np.ones(2), numbers, weights, search, k, 0.0, 0.09
    )
    young = (numbers * weights)[:24].sum()
    return structure, young, (numbers * search)[:24].sum() / young / ((numbers * search)[24:].sum() / 2)


def small_model(years=5, *, stanzas=False, effort=1.0, **settings):
    """A balanced web of six groups and one fleet."""
    structure, young, appetite = cod_ages()
    biomass = np.array([2, young, 10, 15, 12, 50])
    pb, qb = np.array([0.6, 1.2, 1.0, 30, 150, 0]), np.array([2.5, 2.5 * appetite, 8, 100, 0, 0])
    diet = np.zeros((6, 6))
    diet[[YOUNG, HERRING, PLANKTON], COD] = 0.02, 0.68, 0.2  # the rest is imported
    diet[PLANKTON, [YOUNG, HERRING]] = 1
    diet[[ALGAE, DETRITUS], PLANKTON] = 0.9, 0.1
    landings, discards = np.array([0.6, 0, 2, 0, 0, 0]), np.array([0, 0.02, 0.1, 0, 0, 0])
    other = pb - (diet @ (biomass * qb) + landings + discards) / biomass
    other[DETRITUS] = 0
    none, one, to_detritus = np.zeros(6), np.ones(6), np.eye(6)[DETRITUS]
    web = Web(
        kind=np.array([0, 0, 0, 0, 1, 2]),
        biomass=biomass,
        pb=pb,
        qb=qb,
        other_mortality=other,
        unassimilated=0.2 * (qb > 0),
        diet=diet,
        immigration=none,
        emigration=none,
        emigration_rate=none,
        accumulation=none,
        detritus_import=none,
        detritus_passed_on=none,
        fate=np.outer(1 - to_detritus, to_detritus),
        energy=one,
        growth_k=none,
    )
    fleet = Fleet("Boats", landings, discards, one, to_detritus, one, np.ones(12 * years) * effort)
    groups = tuple(Group(name) for name in NAMES)
    structures = (structure,) if stanzas else ()
    return Model(
        web, groups, (fleet,), np.full((6, 6), 2.0), 12 * years, age_structures=structures, **settings
    )


def tracer_model(space, months, **behaviour):
    """One group that neither grows nor dies."""
    none, one = np.zeros(1), np.ones(1)
    rest = dict.fromkeys(Web.__dataclass_fields__, none)
    web = Web(
        **rest
        | {
            "kind": np.zeros(1, int),
            "biomass": one,
            "energy": one,
            "diet": np.zeros((1, 1)),
            "fate": np.zeros((1, 1)),
        }
    )
    return Model(web, (Group("Tracer", **behaviour),), (), np.full((1, 1), 2.0), months, space)


def with_groups(model, chosen=None, **behaviour):
    behaviour = {
        key: Constant(value) if key in ("capacity", "mortality") and isinstance(value, np.ndarray) else value
        for key, value in behaviour.items()
    }
    groups = (
        replace(group, **behaviour) if chosen is None or g in chosen else group
        for g, group in enumerate(model.groups)
    )
    return replace(model, groups=tuple(groups))


def with_fleet(model, **behaviour):
    return replace(model, fleets=(replace(model.fleets[0], **behaviour),))


def flat_space(shape, side, spacing=10.0, seed=0, **settings):
    """About side² cells on a plane, and their centres in km."""
    x, y = (axis.ravel() + 0.5 for axis in np.meshgrid(np.arange(side), np.arange(side)))
    if shape == "hexagons":
        x = x + 0.5 * (np.floor(y) % 2) - 0.25
        y = y * np.sqrt(3) / 2
    frame = shapely.box(0, 0, side * spacing, (y.max() + 0.5) * spacing)
    points = np.c_[x, y] * spacing
    if shape == "voronoi":
        points = np.random.default_rng(seed).uniform(0, side * spacing, points.shape)
    for _ in range(4 if shape == "voronoi" else 1):
        cells = shapely.get_parts(
            shapely.voronoi_polygons(shapely.multipoints(points), extend_to=frame, ordered=True)
        )
        cells = shapely.intersection(cells, frame)
        seeds, points = points, shapely.get_coordinates(shapely.centroid(cells))
    a, b = shapely.STRtree(cells).query(cells, "intersects")
    a, b = a[a < b], b[a < b]
    length = shapely.length(shapely.intersection(shapely.buffer(cells[a], 1e-9), shapely.boundary(cells[b])))
    a, b, length = (values[length > 1e-6] for values in (a, b, length))
    normal = (seeds[b] - seeds[a]) / np.hypot(*(seeds[b] - seeds[a]).T)[:, None]
    borders = Borders(a, b, length, np.hypot(*(points[b] - points[a]).T), normal)
    return Space(shapely.area(cells), borders, spacing, **settings), points


def history(model, **options):
    """Map means at the end of each month, [month, group]."""
    simulation = Simulation(model, **options)
    means = []
    while simulation.month < model.months:
        simulation.step()
        means.append(simulation.mean_biomass)
    return np.array(means)


def finished(model, **options):
    simulation = Simulation(model, **options)
    while simulation.month < model.months:
        simulation.step()
    return simulation


def merged_keys(scenario):
    """All that a scenario states, with the keys of a stored scenario. Its layers are not opened."""
    loaded, _, problems = load(scenario._sources, scenario._cache)
    assert problems.found == []
    return merge(loaded.sources)
