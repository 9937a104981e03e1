"""The functional groups of [cohorts]: their defaults, starting biomass and food."""

from pathlib import Path

import numpy as np
import pandas as pd

from pypath_geo import allometry
from pypath_geo.errors import InputError, listing, warn
from pypath_geo.foodweb.checks import check_names
from pypath_geo.life_histories.allometric.group_file import read_functional_groups
from pypath_geo.life_histories.allometric.keys import Keys
from pypath_geo.life_histories.allometric.model.inputs import PLANTS, Community, Groups
from pypath_geo.scenario.files.cache import Cache
from pypath_geo.scenario.files.problems import Problems
from pypath_geo.scenario.keys.names import find_name

# (Eats plants, eats animals): the share of each that is assimilated, and Damuth's coefficient.
_BY_DIET = {(True, False): (0.5, 0, 4.23), (False, True): (0, 0.8, 1), (True, True): (0.38, 0.64, 3)}


def _read(source: object) -> pd.DataFrame:
    if not isinstance(source, Path | pd.DataFrame):
        raise InputError('name the functional groups: under [cohorts], set path = "..." to their CSV file.')
    table = read_functional_groups(source)
    check_names(str(source) if isinstance(source, Path) else "The table", table.index, pd.Index([]))
    if find_name(PLANTS, table.index):
        raise InputError(
            f'"{PLANTS}" is the name of the vegetation, which needs no row. Remove or rename it.'
        )
    return table


def _foods(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    sources = [allometry.food_sources(diet, table["taxon"] == "vertebrate") for diet in table["diet"]]
    return np.array([plants for plants, _ in sources]), np.array([prey for _, prey in sources])


def group_table(settings: Keys, cache: Cache) -> pd.DataFrame:
    """The groups with every assimilation, and `biomass`: the starting t/km²."""
    table = cache.call(_read, settings.path)
    grazes, hunts = _foods(table)
    for name in table.index[~grazes & ~hunts.any(axis=1)]:
        raise InputError(f'no group is food for "{name}". Change its diet, or give its prey their taxon.')
    plant, prey, coefficient = np.array(
        [_BY_DIET[diet] for diet in zip(grazes, hunts.sum(axis=1) > 0, strict=True)]
    ).T
    density = table["density_per_km2"].to_numpy()
    raw = allometry.raw_biomass_density(
        table["adult_mass_g"].to_numpy(), settings.density_law, density, coefficient
    )
    if settings.total_biomass is not None:
        raw = raw * allometry.biomass_normalisation(raw, 1e6 * settings.total_biomass)
    elif np.isnan(density).any():
        raw = raw * allometry.biomass_normalisation(raw)
    usual = pd.DataFrame({"plant_assimilation": plant, "prey_assimilation": prey}, table.index)
    return table.fillna(usual).assign(biomass=raw / 1e6)


def group_arrays(table: pd.DataFrame) -> Groups:
    given = ("plant_assimilation", "prey_assimilation", "min_temperature", "max_temperature")
    grazes, hunts = _foods(table)
    return Groups(
        names=list(table.index),
        endotherm=(table["metabolic_type"] == "endotherm").to_numpy(),
        birth_mass=table["birth_mass_g"].to_numpy(),
        adult_mass=table["adult_mass_g"].to_numpy(),
        grazes=grazes,
        hunts=hunts,
        starting_biomass=table["biomass"].to_numpy(),
        **{column: table[column].to_numpy() for column in given},
    )


def warn_of_doomed_groups(community: Community, problems: Problems) -> None:
    groups, constants = community.groups, community.constants
    mass = groups.adult_mass
    with np.errstate(divide="ignore", invalid="ignore"):
        most = constants.foraging_share * np.fmax(
            groups.grazes * groups.plant_assimilation / allometry.plant_handling_time(mass, constants),
            groups.hunts.any(axis=1)
            * groups.prey_assimilation
            / allometry.prey_handling_time(mass, 1, constants),
        )
    doomed = groups.endotherm & (most <= allometry.metabolic_rate(mass, 0, True, 1, constants))
    if doomed.any():
        warn(
            f"{problems.label('cohorts', 'path')}: even with unlimited food, adults burn more than they "
            f"assimilate, and will starve: {listing(np.array(groups.names)[doomed])}. "
            "Raise their assimilation."
        )
