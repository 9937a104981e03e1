"""The table of functional groups that a study of allometric cohorts starts from."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pypath_geo.allometry import food_sources
from pypath_geo.errors import InputError, listing, suggestion, warn
from pypath_geo.formats.labels import pick_columns, plain
from pypath_geo.formats.tables import is_blank, numbers, read_table, table_from_frame, where

_GRAMS = {"g": 1, "kg": 1000}
_SPELLINGS = {
    "name": ["name", "group", "group_name", "functional_group"],
    "diet": ["diet"],
    "metabolic_type": ["metabolic_type", "metabolism"],
    **{f"{age}_mass_{unit}": [f"{age}_mass_{unit}"] for age in ("birth", "adult") for unit in _GRAMS},
    "taxon": ["taxon", "taxa"],
    "density_per_km2": ["density_per_km2"],
    "plant_assimilation": ["plant_assimilation"],
    "prey_assimilation": ["prey_assimilation"],
    "min_temperature": ["min_temperature"],
    "max_temperature": ["max_temperature"],
}
_RANGES = {
    "birth_mass_g": (1e-6, 1e9),
    "adult_mass_g": (1e-6, 1e9),
    "density_per_km2": (0, 1e15),
    "plant_assimilation": (0, 1),
    "prey_assimilation": (0, 1),
    "min_temperature": (-60, 70),
    "max_temperature": (-60, 70),
}
_METABOLIC_TYPES = {kind + end: kind for kind in ("endotherm", "ectotherm") for end in ("", "ic")}
_TAXA = dict.fromkeys(("vertebrate", "mammal", "bird", "reptile", "amphibian", "fish"), "vertebrate")
_TAXA |= dict.fromkeys(("invertebrate", "insect"), "invertebrate")


def read_functional_groups(source: Path | pd.DataFrame) -> pd.DataFrame:
    """By name: diet, metabolic_type, taxon, and the columns of `_RANGES`, with NaN where none is given."""
    table = pick_columns(_text(source), _SPELLINGS, required=["name", "diet", "metabolic_type"])
    origin = table.attrs["source"]
    if table.empty:
        raise InputError(f"{origin} has no groups. Add a row for each.")
    groups = numbers(table[[column for column in _RANGES if "mass" not in column]])
    for position, age in enumerate(("birth", "adult")):
        groups.insert(position, f"{age}_mass_g", _grams(table, f"{age}_mass"))
    words = [_words(table, row) for row in table.index]
    for row, group in groups.iterrows():
        _check_numbers(where(table, row), group)
    for row in table.index[table["name"].str.casefold().duplicated()]:
        raise InputError(f'{where(table, row)}: "{table.loc[row, "name"]}" has a row already. Keep one.')
    if unread := table.attrs["unread"]:
        warn(f"{origin}: these columns are not used: {listing(unread)}. {suggestion(unread[0], _SPELLINGS)}")
    return pd.DataFrame(words, table.index).join(groups).set_index("name")


def _text(source: Path | pd.DataFrame) -> pd.DataFrame:
    if isinstance(source, Path):
        return read_table(source)
    frame = source if pd.api.types.is_integer_dtype(source.index) else source.reset_index(names="name")
    return table_from_frame(frame, "The table of groups")


def _grams(table: pd.DataFrame, mass: str) -> pd.Series:
    """The heading must say the unit: tables in grams and in kilograms are both common."""
    units = [unit for unit in _GRAMS if f"{mass}_{unit}" in table.attrs["headings"]]
    if len(units) != 1:
        raise InputError(f'{table.attrs["source"]} should have one column "{mass}_g" or "{mass}_kg".')
    return numbers(table[[f"{mass}_{units[0]}"]]).iloc[:, 0] * _GRAMS[units[0]]


def _words(table: pd.DataFrame, row: Any) -> dict[str, str]:
    cells = table.loc[row]
    try:
        if not cells["name"]:
            raise InputError("the group has no name. Give it one.")
        food_sources(cells["diet"], [])
        return {
            "name": cells["name"],
            "diet": cells["diet"].casefold(),
            "metabolic_type": _choice(cells["metabolic_type"], _METABOLIC_TYPES, "metabolic type"),
            "taxon": "vertebrate" if is_blank(cells["taxon"]) else _choice(cells["taxon"], _TAXA, "taxon"),
        }
    except InputError as error:
        raise InputError(f"{where(table, row)}: {error}") from None


def _choice(cell: str, known: Mapping[str, str], kind: str) -> str:
    if plain(cell) not in known:
        raise InputError(f'"{cell}" is not a {kind}. {suggestion(cell, known)}')
    return known[plain(cell)]


def _check_numbers(place: str, group: pd.Series) -> None:
    for column, (least, most) in _RANGES.items():
        if "mass" in column and np.isnan(group[column]):
            raise InputError(f"{place}: the {column.removesuffix('_mass_g')} mass is missing. Add it.")
        if group[column] < least or group[column] > most:
            raise InputError(
                f"{place}: {column} should be from {least:g} to {most:g}, not {group[column]:g}."
            )
    for low, high in (("birth_mass_g", "adult_mass_g"), ("min_temperature", "max_temperature")):
        if group[low] >= group[high]:
            raise InputError(f"{place}: {low} ({group[low]:g}) should be less than {high} ({group[high]:g}).")
