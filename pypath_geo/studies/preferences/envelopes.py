"""Tables of the least, the preferred and the greatest values that a species lives at, such as AquaMaps'."""

import csv
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.formats.labels import matches, pick_columns, plain
from pypath_geo.formats.tables import (
    TABLE_SUFFIXES,
    flag,
    numbers,
    read_table,
    table_from_frame,
    table_from_rows,
    where,
)
from pypath_geo.studies.preferences.species import groups_of
from pypath_geo.text import read_text

CORNERS = {
    "min": ["min", "minimum", "lowest"],
    "prefmin": ["pref min", "preferred min", "preferred minimum", "optimum min", "opt min"],
    "prefmax": ["pref max", "preferred max", "preferred maximum", "optimum max", "opt max"],
    "max": ["max", "maximum", "highest"],
}
_COLUMNS = CORNERS | {
    "preferred": ["preferred", "pref", "optimum", "opt"],
    "layer": ["layer", "variable", "parameter", "driver"],
    "used": ["used"],
}
# What AquaMaps calls a variable in its two layouts, and what a layer of it is likely to be called.
_ALIASES = [
    {"temp", "temperature", "sst", "watertemp"},
    {"salinity", "sal", "salt", "sss"},
    {"primprod", "primaryproduction"},
    {"icecon", "seaiceconcentration", "ice"},
    {"oxy", "oxygen", "dissolvedbottomoxygen"},
    {"landdist", "distancetoland"},
]
_IN_AQUAMAPS_PAGE = re.compile(r"^\W*Used\W+Min\W+Pref Min.*(?:\n.*\w.*)+", re.M)


def read_envelopes(source: object) -> pd.DataFrame | None:
    """A table of text with a row for each species and variable. None for a file of another kind."""
    if isinstance(source, pd.DataFrame):
        table = table_from_frame(source, "The table")
    elif not isinstance(source, Path) or source.suffix.lower() not in TABLE_SUFFIXES:
        return None
    elif found := _IN_AQUAMAPS_PAGE.search(text := read_text(source)):
        headings, *rows = csv.reader(found[0].strip("\r\n").splitlines())
        first = text.count("\n", 0, found.start()) + 1
        table = table_from_rows(enumerate([["layer", *headings[1:]], *rows], first), str(source))
    else:
        table = read_table(source)
    if wide := _by_variable(table):
        table, attributes = pd.concat(wide), table.attrs
        table.attrs = attributes
    return table if pick_columns(table, _COLUMNS, [])[["min", "max"]].ne("").any().all() else None


def _by_variable(table: pd.DataFrame) -> list[pd.DataFrame]:
    """From columns such as DepthMin, DepthPrefMin, DepthPrefMax and DepthMax."""
    headings = {plain(heading): heading for heading in table.columns}
    variables = [found[1] for name in headings if (found := re.fullmatch(r"(.+)prefmin", name))]
    parts = []
    for variable in variables:
        own = {
            key: headings.get(variable + ending)
            for key, ending in {**{k: k for k in CORNERS}, "used": "yn"}.items()
        }
        parts.append(
            table.assign(layer=variable, **{key: table[each] if each else "" for key, each in own.items()})
        )
    return parts


def trapezoids(
    table: pd.DataFrame,
    group: str | None,
    species: Mapping[str, str],
    groups: Sequence[str],
    layers: Sequence[str],
) -> dict[str, dict[str, list[float]]]:
    """By group and layer. A group of several species gets the mean of their corners."""
    source, given = table.attrs["source"], pick_columns(table, _COLUMNS, ["layer"])
    values = numbers(given[[*CORNERS, "preferred"]])
    corners = values[list(CORNERS)].to_numpy(copy=True)
    for column, name in (1, "prefmin"), (2, "prefmax"):
        corners[:, column] = np.where(values[name].isna(), values["preferred"], values[name])
    used = np.array([flag(given, row, cell, True) for row, cell in given["used"].items()])
    own = groups_of(table.reset_index(drop=True), group, species, groups, source).to_numpy()
    found = np.array([_layer(name, layers) for name in given["layer"]])
    used &= (own != "") & ~np.isnan(corners).all(axis=1)
    if unknown := list(dict.fromkeys(given["layer"][used & (found == "")])):
        warn(
            f"{source}: these are left out, as no layer has their name: {listing(unknown)}. "
            f"The layers are {listing(layers)}."
        )
    used &= found != ""
    for row in np.flatnonzero(used & ~(np.diff(corners) >= 0).all(axis=1)):
        raise InputError(
            f"{where(given, given.index[row])}: {given['layer'].iloc[row]} needs a minimum, a preferred "
            "value or range, and a maximum, in rising order. Correct it."
        )
    means = pd.DataFrame(corners[used]).groupby([own[used], found[used]], sort=False).mean()
    shapes: dict[str, dict[str, list[float]]] = {}
    for (name, layer), row in means.iterrows():
        shapes.setdefault(name, {})[layer] = [float(f"{value:.5g}") for value in row]
    return shapes


def _layer(variable: str, layers: Sequence[str]) -> str:
    name = plain(variable.partition("(")[0])
    aliases = next((names for names in _ALIASES if name in names), set())
    return next(filter(None, matches([name, *sorted(aliases)], layers)), "")
