"""How well each Ecopath input is known: the half-width of its interval, as a share of its value."""

from pathlib import Path

import numpy as np
import pandas as pd

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.foodweb.web import FoodWeb
from pypath_geo.formats.ewe.database import SUFFIXES, open_database
from pypath_geo.formats.ewe.ecopath import names_by_id
from pypath_geo.formats.labels import named_rows, pick_columns
from pypath_geo.formats.tables import numbers, read_table

# Each input's headings in a table. The last is its name in EwE's database.
INPUTS = {
    "biomass": ["biomass", "B", "BiomassAreaInput"],
    "pb": ["pb", "PBInput"],
    "qb": ["qb", "QBInput"],
    "ee": ["ee", "EEInput"],
    "diet": ["diet", "DietComp"],
    "catch": ["catch", "TCatchInput"],
}


def read_pedigree(path: Path, web: FoodWeb) -> pd.DataFrame:
    """[group, input], with NaN where none is given. From an EwE model file, or a table by group."""
    found = _stored(path) if path.suffix.lower() in SUFFIXES else _tabled(path, web)
    if unknown := [name for name in found.index if name not in web.groups.index]:
        raise InputError(f"{path} is the pedigree of another model: this one has no {listing(unknown)}.")
    if found.isna().to_numpy().all():
        raise InputError(f"{path} holds no pedigree. Enter one, or give a `spread` in its place.")
    for row, column in np.argwhere((found < 0) | (found > 1)):
        raise InputError(
            f"{path}: the {found.columns[column]} of {found.index[row]} is {found.iloc[row, column]:g}. "
            "Give a share from 0 to 1, such as 0.2 or 20% for a fifth either way."
        )
    return found.reindex(web.groups.index)


def _stored(path: Path) -> pd.DataFrame:
    db = open_database(path)
    groups = names_by_id(db, "Group")
    levels = {row.integer("LevelID"): row.number("Confidence") for row in db.rows("Pedigree")}
    inputs = {headings[-1].lower(): name for name, headings in INPUTS.items()} | {"biomass": "biomass"}
    found = pd.DataFrame(np.nan, list(groups.values()), list(INPUTS))
    for row in db.rows("EcopathGroupPedigree"):
        group, name = groups.get(row.integer("GroupID")), inputs.get(row.text("VarName").lower())
        percent = row.number("Confidence", 0) or levels.get(row.integer("LevelID"), 0)
        if group and name and percent > 0:  # levels that were never filled in hold 0
            found.loc[group, name] = percent / 100
    return found


def _tabled(path: Path, web: FoodWeb) -> pd.DataFrame:
    table = pick_columns(read_table(path), {"group": ["group", "group name"], **INPUTS}, ["group"])
    if table.attrs["unread"]:
        warn(f"{path}: these columns are not applied: {listing(table.attrs['unread'])}.")
    # Rpath's pedigree has rows for the fleets too.
    table = table[~table["group"].isin(web.fleets.index.difference(web.groups.index))]
    return numbers(table[list(INPUTS)]).set_axis(named_rows(table, list(web.groups.index)))
