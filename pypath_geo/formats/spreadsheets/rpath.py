"""Rpath's CSV layout, with optional further tables for what that layout cannot hold."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.foodweb.checks import check_names
from pypath_geo.foodweb.web import FLEET_INPUTS, GROUP_INPUTS, FoodWeb
from pypath_geo.formats.labels import (
    IMPORT,
    labelled_numbers,
    matches,
    named_columns,
    named_rows,
    plain,
    without_totals,
)
from pypath_geo.formats.spreadsheets.stanzas import STANZA_KINDS, read_stanzas, stanza_tables
from pypath_geo.formats.spreadsheets.table_set import TableSet, diet_shares, unassimilated_shares
from pypath_geo.formats.tables import numbers, where, write_csv
from pypath_geo.outputs import check_output, whole_file

KINDS = STANZA_KINDS | {
    "model": ["model", "base", "params", "parameters"],
    "diet": ["diet"],
    "pedigree": ["pedigree"],
    "group_details": ["group_details"],
    "fleet_details": ["fleet_details"],
    "prices": ["prices"],
    "discard_mortality": ["discard_mortality"],
    "about": ["about"],
}
_BASICS = {
    "Type": "type",
    "Biomass": "biomass",
    "PB": "pb",
    "QB": "qb",
    "EE": "ee",
    "ProdCons": "pq",
    "BioAcc": "accumulation",
    "Unassim": "unassimilated",
    "DetInput": "detritus_import",
}
_DETAILS = [column for column in GROUP_INPUTS if column not in [*_BASICS.values(), "diet_import"]]
_FLEET = 3


def read_rpath(table_set: TableSet) -> FoodWeb:
    titles = table_set.titles_by_kind(KINDS)
    if "diet" not in titles:
        raise InputError(
            f"{table_set.source} has {titles['model']} but no diet table. Add diet.csv beside it."
        )
    tables = {
        kind: _leading(_without_row_numbers(table_set.table(title)), ["Group"])
        for kind, title in titles.items()
        if kind != "pedigree"
    }
    groups, flows = _read_model(tables["model"])
    names, fleets = list(groups.index), list(flows["landings"].columns)
    diet = _read_diet(tables["diet"], groups)
    groups["diet_import"], diet = diet.iloc[-1], diet.iloc[:-1]

    def extra(kind: str, rows: Sequence[str], columns: Sequence[str]) -> pd.DataFrame:
        given = labelled_numbers(tables[kind], rows, columns) if kind in tables else pd.DataFrame(dtype=float)
        return given.reindex(index=rows, columns=columns)

    details = extra("group_details", names, [*_DETAILS, "whole_diet"])
    groups = groups.join(details[_DETAILS])
    # In Rpath a mixed producer takes only its consumer's share of Q/B from its prey.
    light = groups["type"].where((groups["type"] < 1) & (details["whole_diet"] != 1), 0.0).clip(0)
    light = light.where(diet.sum().reindex(names) > 0, 0.0)
    groups["diet_import"] = groups["diet_import"].fillna(0.0) * (1 - light) + light
    return FoodWeb(
        groups,
        diet * (1 - light[diet.columns]),
        stanzas=read_stanzas(tables, groups, table_set.source),
        fleets=extra("fleet_details", fleets, list(FLEET_INPUTS)),
        prices=extra("prices", names, fleets),
        discard_mortality=extra("discard_mortality", names, fleets),
        source=table_set.source,
        **flows,
        **_read_about(tables.get("about"), table_set.name),
    )


def _without_row_numbers(table: pd.DataFrame) -> pd.DataFrame:
    """R and pandas write the row numbers in a first column without a heading."""
    numbered = plain(table.columns[0]) in ("", "x", "unnamed0") and all(map(str.isdigit, table.iloc[:, 0]))
    return table.iloc[:, 1:] if numbered and table.shape[1] > 1 else table


def _leading(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """The table with these columns first, if each of them is there once."""
    found = matches(table.columns, names)
    if any(found.count(name) != 1 for name in names):
        return table
    return table.iloc[:, [*map(found.index, names), *(place for place, name in enumerate(found) if not name)]]


def _read_model(table: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The groups' basic inputs, and the tables of fates and catches."""
    source, basics = table.attrs["source"], ["Group", *_BASICS]
    table = _completed(table)
    if table.shape[1] < len(basics):
        raise InputError(f"{source} has {table.shape[1]} columns. It must begin with {listing(basics)}.")
    table = _leading(table, basics)
    table = pd.concat([_arranged(table.iloc[:, : len(basics)], basics), table.iloc[:, len(basics) :]], axis=1)
    values = numbers(table.iloc[:, 1:])
    for row in table.index[values.iloc[:, 0].isna().to_numpy()]:
        raise InputError(
            f'{where(table, row)}: "{table.iloc[:, 0][row]}" has no Type. '
            "Use 0 for a consumer, 1 for a producer, 2 for detritus or 3 for a fleet."
        )
    values.index = pd.Index(table.iloc[:, 0].tolist())
    kinds = values.iloc[:, 0].to_numpy()
    is_fleet = kinds == _FLEET
    check_names(source, values.index[~is_fleet], values.index[is_fleet])
    dead, fleets = list(values.index[kinds == 2]), list(values.index[is_fleet])
    edges = np.cumsum([len(_BASICS), len(dead), len(fleets), len(fleets)])
    if values.shape[1] != edges[-1]:
        raise InputError(
            f"{source} has {table.shape[1]} columns, but its {len(dead)} detritus groups (Type 2) and "
            f"{len(fleets)} fleets (Type 3) need {edges[-1] + 1}: the ten up to DetInput, one fate for each "
            "detritus group, then each fleet's landings, then its discards. Add what is missing."
        )
    values = _leading(values, [*_BASICS, *dead, *fleets, *(f"{fleet}.disc" for fleet in fleets)])
    values.attrs = table.attrs
    fate = _arranged(values.iloc[:, edges[0] : edges[1]], dead)
    groups = values.iloc[~is_fleet, : edges[0]].rename(columns=_BASICS)
    groups["unassimilated"] = unassimilated_shares(groups["unassimilated"], source)
    return groups, {
        "fate": fate[~is_fleet],
        "discard_fate": fate[is_fleet].T,
        "landings": _arranged(values.iloc[~is_fleet, edges[1] : edges[2]], fleets),
        "discards": _arranged(values.iloc[~is_fleet, edges[2] :], fleets, ending="disc"),
    }


def _completed(table: pd.DataFrame) -> pd.DataFrame:
    """A table that lacks some columns gets them blank, provided that all its own have their right names."""
    group, kind = matches(["Group", "Type"], list(table.columns))
    if group is None or kind is None or table.columns.has_duplicates:
        return table
    kinds = numbers(table[[kind]])[kind]
    dead, fleets = (list(table[group][kinds == code]) for code in (2, _FLEET))
    names = ["Group", *_BASICS, *dead, *fleets, *(f"{fleet}.disc" for fleet in fleets)]
    found = matches(table.columns, names)
    if (
        None in found
        or len(set(found)) < len(found)
        or len(set(names)) < len(names)
        or len(found) == len(names)
    ):
        return table
    whole = table.set_axis(found, axis=1).reindex(columns=names, fill_value="")
    told = (
        f"has no columns for {listing((name for name in names if name not in found), 30)}, so they are blank"
    )
    if dead and not set(dead) & set(found):
        whole.loc[kinds != 2, dead[0]] = "1"
        told += f', and all dead matter goes to "{dead[0]}"'
    warn(f"{table.attrs['source']} {told}.")
    whole.attrs = table.attrs
    return whole


def _arranged(block: pd.DataFrame, names: Sequence[str], ending: str = "") -> pd.DataFrame:
    """Columns are known by position, as in Rpath, unless their headings plainly say otherwise."""
    suffixed = matches(block.columns, [f"{name}.{ending}" for name in names] if ending else names)
    found = [name and (name.removesuffix(f".{ending}") if ending else name) for name in suffixed]
    if set(found) == set(names):
        return block.set_axis(found, axis=1)[list(names)]
    for heading, name, expected in zip(block.columns, found, names, strict=True):
        if name not in (None, expected):
            raise InputError(
                f'{block.attrs["source"]}: the column "{heading}" stands where "{expected}" belongs. '
                f"Head these columns with exactly these names, or put them in this order: {listing(names)}."
            )
    return block.set_axis(names, axis=1)


def _read_diet(table: pd.DataFrame, groups: pd.DataFrame) -> pd.DataFrame:
    """[prey, predator], with the imported share as the last row."""
    names, living = list(groups.index), list(groups.index[groups["type"] != 2])
    table = without_totals(table)
    values = numbers(table.iloc[:, 1:]).set_axis(named_rows(table, [*names, IMPORT]))
    values.attrs = table.attrs
    if values.shape[1] == len(living):
        values = _arranged(values, living)
    else:
        values.columns = named_columns(table, values.columns, names)
    for name in values.columns[(values.sum() > 0) & (groups["type"][values.columns] >= 1)]:
        raise InputError(
            f'{table.attrs["source"]} gives "{name}" a diet, but it is a producer or detritus. '
            "Predators are the columns, and prey the rows. Clear that column, or change the group's Type."
        )
    return diet_shares(values.reindex([*names, IMPORT]), table.attrs["source"])


def _read_about(table: pd.DataFrame | None, name: str) -> dict[str, Any]:
    about: dict[str, Any] = {"name": name}
    if table is None:
        return about
    for row, key in zip(table.index, named_rows(table, ["name", "first_year", "currency"]), strict=True):
        value = table.loc[[row]].iloc[:, 1:2]
        if key in ("name", "currency") and value.size and value.iloc[0, 0]:
            about[key] = value.iloc[0, 0]
        elif key == "first_year" and value.size and (year := numbers(value).iloc[0, 0]) > 0:
            about[key] = int(year)
    return about


def write_rpath(web: FoodWeb, folder: str | Path, overwrite: bool = False) -> None:
    """Write the web as it was entered. Reading the folder gives the same web."""
    folder = Path(folder)
    tables = rpath_tables(web.as_entered())
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}. Choose another.") from error
    paths = {kind: folder / f"{kind}.csv" for kind in KINDS if kind != "pedigree"}
    for path in paths.values():
        check_output(path, overwrite)
    with whole_file(paths["model"], overwrite) as temporary:
        for kind, table in tables.items():
            write_csv(table, temporary.with_name(paths[kind].name))
    # An earlier model's optional tables would be read as this one's.
    for kind in paths.keys() - tables.keys():
        paths[kind].unlink(missing_ok=True)


def rpath_tables(web: FoodWeb) -> dict[str, pd.DataFrame]:
    """By kind, each with its first column as its index."""
    groups = web.groups
    basics = groups[list(_BASICS.values())].set_axis(list(_BASICS), axis=1)
    rows = pd.concat([basics, web.fate, web.landings, web.discards.add_suffix(".disc")], axis=1)
    fleets = np.full((len(web.fleets), rows.shape[1]), np.nan)
    fleets[:, 0] = _FLEET
    fleets[:, len(_BASICS) : len(_BASICS) + web.fate.shape[1]] = web.discard_fate.T
    imported = groups["diet_import"].rename(IMPORT.strip())
    diet = pd.concat([web.diet, imported.to_frame().T])[groups.index[groups["type"] < 2]]
    details = groups[_DETAILS].assign(whole_diet=((groups["type"] > 0) & (groups["type"] < 1)).astype(int))
    changed = details.fillna(0) != pd.Series(GROUP_INPUTS).reindex(details.columns).fillna(0)
    tables = {
        "model": pd.DataFrame(np.vstack([rows, fleets]), [*groups.index, *web.fleets.index], rows.columns),
        "diet": diet.mask(diet == 0),
        "group_details": details.loc[changed.any(axis=1), changed.any()],
        "prices": web.prices[(web.prices != 1).any(axis=1)],
        "discard_mortality": web.discard_mortality[(web.discard_mortality != 1).any(axis=1)],
    }
    tables = {kind: table.rename_axis("Group") for kind, table in tables.items()} | stanza_tables(web)
    stated = web.fleets.notna() & (web.fleets != pd.Series(FLEET_INPUTS))
    tables["fleet_details"] = web.fleets[stated.any(axis=1)].dropna(axis=1, how="all").rename_axis("Fleet")
    about = {"name": web.name, "first_year": web.first_year, "currency": web.currency}
    tables["about"] = pd.Series(about, dtype=object).dropna().rename_axis("key").to_frame("value")
    return {kind: table for kind, table in tables.items() if not table.empty}
