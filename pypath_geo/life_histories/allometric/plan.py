"""From a scenario with [cohorts] to a community of allometric cohorts."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import partial

import numpy as np
import pandas as pd

from pypath_geo import allometry
from pypath_geo.engine.inputs import Constant, Field
from pypath_geo.errors import InputError, listing, warn
from pypath_geo.life_histories.allometric.groups import group_arrays, group_table, warn_of_doomed_groups
from pypath_geo.life_histories.allometric.keys import Keys
from pypath_geo.life_histories.allometric.model.inputs import PLANTS, Community
from pypath_geo.life_histories.allometric.model.simulation import CohortSimulation
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.edges import Edges
from pypath_geo.scenario.files.cache import Cache
from pypath_geo.scenario.files.loading import load_keys_and_grid
from pypath_geo.scenario.files.problems import Problems, noting_warnings, refuse
from pypath_geo.scenario.files.reading import Stated
from pypath_geo.scenario.keys.model import DEFAULT_START
from pypath_geo.scenario.keys.names import Key, Names, find_name, key_text, known_name
from pypath_geo.scenario.plan.fields import derive, first_year
from pypath_geo.scenario.plan.layers import Layers
from pypath_geo.scenario.plan.populations import PacketPlan
from pypath_geo.scenario.plan.runnable import Runnable, mapped_groups
from pypath_geo.scenario.plan.size import require_room
from pypath_geo.scenario.plan.space import resolve_space
from pypath_geo.scenario.plan.time_series import Calendar

STEPS_PER_MONTH = 8  # small animals can double in a week
_LAYERS = {
    "production": (0, 1e6, "t/km²/year"),
    "temperature": (-90, 70, "°C"),
    "daily_range": (0, 100, "°C"),
}
_OWN_KEYS = {"name", "seed", "cohorts", "grid", "time", "layers", "output"}
_CONSTANT_RANGES = {
    "exponent": (0, 2),
    "intercept": (-50, 50),
    "prey_ratio": (1e-6, 100),
    "prey_window": (0.1, 10),
    "foraging_share": (0, 1),
    "body_kelvin": (250, 350),
    "starvation_midpoint": (0, 1),
    "starvation_width": (1e-3, 1),
    "breeding_threshold": (1, 100),
    "dispersal_threshold": (0, 1),
}
_BYTES_PER_COHORT_AND_CELL = 900


@dataclass(frozen=True)
class CohortPlan(Runnable):
    """A study of cohorts that is ready to run."""

    community: Community
    table: pd.DataFrame  # the functional groups, with their defaults filled in

    @property
    def edges(self) -> Edges:
        return self.community.space.edges

    def start(self, threads: int | None = None, seed: int | None = None) -> CohortSimulation:
        return CohortSimulation(self.community if seed is None else replace(self.community, seed=seed))

    def group_tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Diets are not an input here."""
        groups = self.table.reindex(self.names.groups)
        return groups.assign(type=(groups.index == PLANTS).astype(float)), pd.DataFrame()


def resolve(sources: Sequence[Stated], cache: Cache) -> CohortPlan:
    """Raises one InputError that lists every problem."""
    notes: list[str] = []
    with noting_warnings(notes):
        _refuse_web_tables(sources)
        defaults = {"time": {"start": DEFAULT_START, "steps_per_month": STEPS_PER_MONTH}}
        loaded, problems = load_keys_and_grid(
            [Stated(sources[-1].origin, defaults), *sources], Names([], []), cache
        )
        settings, grid, calendar = loaded.settings, loaded.grid, Calendar.of(loaded.settings.time)
        layers = Layers(settings.layers, grid, calendar, cache, problems)
        constants = _constants(settings.cohorts, problems)
        with problems.at("cohorts", "path"):
            table = group_table(settings.cohorts, cache)
            loaded = replace(loaded, names=Names([*table.index, PLANTS], []))
        with problems.at("grid", "path"):
            if settings.grid.path is None:
                raise InputError('cohorts need cells to live in: under [grid], set path = "...".')
        conditions = {} if grid is None else _conditions(settings.cohorts, layers, problems)
        mapped = mapped_groups(settings.output, loaded.names, problems) if loaded.names.groups else []
        refuse(problems.found)
        assert grid is not None
        community = Community(
            group_arrays(table),
            resolve_space(grid, settings, layers, cache, problems),
            **conditions,
            plant_turnover=settings.cohorts.plant_turnover,
            max_cohorts=settings.cohorts.max_cohorts,
            steps_per_month=settings.time.steps_per_month,
            spin_up_months=12 * settings.time.spin_up_years,
            seed=settings.seed,
            constants=constants,
        )
        size = require_room(loaded, problems, [_packet_plan(community)])
        warn_of_doomed_groups(community, problems)
        _warn_of_unused_keys(sources, layers)
    return CohortPlan(
        **vars(loaded),
        layers=layers,
        size=size,
        mapped_groups=mapped,
        warnings=notes,
        community=community,
        table=table,
    )


def _refuse_web_tables(sources: Sequence[Stated]) -> None:
    refuse(
        [
            f"{source.origin}: [{table}] is for a food web, and cannot go with [cohorts]. Remove one of them."
            for source in sources
            for table, given in source.keys.items()
            if given and table not in _OWN_KEYS
        ]
    )


def _constants(given: Keys, problems: Problems) -> allometry.Constants:
    known, changed = [field.name for field in fields(allometry.Constants)], {}
    for key, value in given.constants.items():
        with problems.at("cohorts", "constants", key):
            name = known_name(key, known, "constant")
            least, most = next(
                (span for end, span in _CONSTANT_RANGES.items() if name.endswith(end)), (0, 1e15)
            )
            if not least <= value <= most:
                raise InputError(f"should be from {least:g} to {most:g}, not {value:g}.")
            changed[name] = value
    return allometry.Constants(**changed)


def _conditions(keys: Keys, layers: Layers, problems: Problems) -> dict[str, Field]:
    """The first year is checked now, and the rest as the run goes."""
    conditions = {}
    for key, (_, _, units) in _LAYERS.items():
        given = getattr(keys, key)
        with problems.at("cohorts", key):
            if given is None:
                raise InputError(f"is missing. Set it to a layer's name or a number, in {units}.")
            field = layers.get(given) if isinstance(given, str) else Constant(np.full(layers.cells, given))
            conditions[key] = derive(partial(_possible, key), field)
            if not np.any(first_year(conditions[key])) and key == "production":
                raise InputError(
                    "is 0 in every cell, so nothing can live. Check the layer's file and column."
                )
    return conditions


def _possible(key: str, values: Floats) -> Floats:
    least, most, units = _LAYERS[key]
    for cell in np.flatnonzero((values < least) | (values > most)):
        raise InputError(
            f"the {key} should be from {least:g} to {most:g} {units}, but is {values[cell]:.4g} in "
            f"cell {cell}. Under [layers], scale and offset convert units: offset = -273.15 for kelvin."
        )
    return values


def _packet_plan(community: Community) -> PacketPlan:
    area = community.space.area * allometry.HECTARES_PER_KM2
    territories = allometry.territory_area(community.groups.adult_mass, community.constants)
    # The last ring of a territory is shared out over all its cells.
    cells = sum(np.minimum((np.sqrt(size / area) + 1) ** 2, len(area)).sum() for size in territories)
    most = community.max_cohorts * len(area) * len(territories)
    each = int(_BYTES_PER_COHORT_AND_CELL * community.max_cohorts * cells / most)
    return PacketPlan([], most, most * each, ("cohorts", "max_cohorts"))


def _warn_of_unused_keys(sources: Sequence[Stated], layers: Layers) -> None:
    for source in sources:
        keys: list[Key] = [
            (table, key)
            for table, key in (("grid", "mixing_length_km"), ("output", "tracks"), ("output", "regions"))
            if key in source.keys.get(table, {})
        ]
        keys += [
            ("layers", name)
            for name in source.keys.get("layers", {})
            if find_name(name, layers.entries) not in layers.used
        ]
        if keys:
            warn(f"{source.origin}: cohorts make no use of {listing(map(key_text, keys))}.")
