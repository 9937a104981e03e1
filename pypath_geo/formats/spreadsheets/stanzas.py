"""Rpath's two stanza tables, with further columns for EwE's settings."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.foodweb.stanzas import StanzaSet
from pypath_geo.foodweb.web import FoodWeb
from pypath_geo.formats.labels import matches, named_rows
from pypath_geo.formats.spreadsheets.table_set import known_columns
from pypath_geo.formats.tables import flag, is_blank, numbers, where

STANZA_KINDS = {
    "stanza_groups": ["stanza_groups", "stanza_group", "stgroups"],
    "stanzas": ["stanza", "stanzas", "stindiv"],
}
_SET_NUMBERS = {
    "VBGF_Ksp": "growth_k",
    "VBGF_d": "growth_exponent",
    "Wmat": "maturity_weight",
    "BAB": "accumulation_rate",
    "RecPower": "recruitment_power",
}
_SET_FLAGS = {
    "FixedFecundity": ("fixed_fecundity", False),
    "RecruitWhereSpawned": ("recruit_where_spawned", True),
    "SumOldAges": ("sum_old_ages", True),
}
_SET_COLUMNS = ["StGroupNum", "StanzaGroup", *_SET_NUMBERS, "nstanzas", *_SET_FLAGS, "RecruitsFollow", "last"]
_STANZA_COLUMNS = ["Group", "StGroupNum", "First", "Leading", "Z", "LeadingQB", "SpawningShare"]
_DERIVED_COLUMNS = ["StanzaNum", "GroupNum", "Last", "Oldest", "Biomass", "QB"]


def read_stanzas(tables: Mapping[str, pd.DataFrame], groups: pd.DataFrame, source: str) -> list[StanzaSet]:
    """The multi-stanza groups. Each stanza's Z is entered in `groups` as its P/B, as Rpath does."""
    present = [kind for kind in STANZA_KINDS if kind in tables]
    if len(present) == 1:
        raise InputError(f"{source} has only one of stanza_groups.csv and stanzas.csv. Add the other.")
    if not present:
        return []
    sets = _picked(tables["stanza_groups"], _SET_COLUMNS, required=3)
    members = _picked(tables["stanzas"], _STANZA_COLUMNS + _DERIVED_COLUMNS, required=4)
    # For a model without stanzas, Rpath writes one row of NA.
    sets = sets.loc[[not is_blank(name) for name in sets["StanzaGroup"]]]
    members = members.loc[[not is_blank(name) for name in members["Group"]]]
    stanzas = numbers(members[["StGroupNum", "First", "Z", "SpawningShare"]])
    stanzas["group"] = named_rows(members, list(groups.index))
    for column in ("Leading", "LeadingQB"):
        stanzas[column] = [flag(members, row, cell, False) for row, cell in members[column].items()]
    values = numbers(sets[["StGroupNum", "nstanzas", *_SET_NUMBERS]])
    for row in stanzas.index[~stanzas["StGroupNum"].isin(values["StGroupNum"].dropna())]:
        raise InputError(
            f"{where(members, row)}: its StGroupNum is not in {sets.attrs['source']}. Correct it."
        )
    for row in stanzas.index[stanzas["First"] % 1 != 0]:
        raise InputError(f"{where(members, row)}: First must be a whole number of months.")

    mortality = stanzas.set_index("group")["Z"].dropna()
    differs = (groups["pb"][mortality.index] / mortality - 1).abs() > 1e-3
    if differs.any():
        warn(f"{source}: the stanza's Z replaces the P/B of {listing(mortality.index[differs])}.")
    groups.loc[mortality.index, "pb"] = mortality
    return [_stanza_set(sets, row, values.loc[row], stanzas) for row in sets.index]


def _picked(table: pd.DataFrame, columns: list[str], required: int) -> pd.DataFrame:
    return known_columns(table, {column: [column] for column in columns}, columns[:required])


def _stanza_set(sets: pd.DataFrame, row: int, values: pd.Series, stanzas: pd.DataFrame) -> StanzaSet:
    own = stanzas[stanzas["StGroupNum"] == values["StGroupNum"]].sort_values("First")
    name, follows = sets["StanzaGroup"][row], sets["RecruitsFollow"][row]
    if own["Leading"].sum() != 1 or own["LeadingQB"].sum() > 1 or abs(values["nstanzas"] - len(own)) > 0:
        raise InputError(
            f'{where(sets, row)}: "{name}" has {len(own)} stanzas, of which {own["Leading"].sum():g} lead. '
            "It needs as many as nstanzas says, and Leading = TRUE for exactly one."
        )
    settings: dict[str, Any] = values[list(_SET_NUMBERS)].dropna().rename(_SET_NUMBERS).to_dict()
    settings |= {
        key: flag(sets, row, sets[title][row], default) for title, (key, default) in _SET_FLAGS.items()
    }
    settings.setdefault("growth_k", 0.0)
    leading = own["group"][own["Leading"]].iloc[0]
    return StanzaSet(
        name,
        tuple(own["group"]),
        tuple(int(age) for age in own["First"]),
        leading_biomass=leading,
        leading_qb=next(iter(own["group"][own["LeadingQB"]]), leading),
        spawning_share=tuple(own["SpawningShare"].fillna(1.0)),
        recruits_follow=None
        if is_blank(follows)
        else matches([follows], list(sets["StanzaGroup"]))[0] or follows,
        **settings,
    )


def stanza_tables(web: FoodWeb) -> dict[str, pd.DataFrame]:
    sets, members = [], []
    for number, stanzas in enumerate(web.stanzas, 1):
        sets.append(
            {"StGroupNum": number, "StanzaGroup": stanzas.name, "nstanzas": len(stanzas.groups)}
            | {title: getattr(stanzas, key) for title, key in _SET_NUMBERS.items()}
            | {title: str(bool(getattr(stanzas, key))).upper() for title, (key, _) in _SET_FLAGS.items()}
            | {"RecruitsFollow": stanzas.recruits_follow}
        )
        ends = [*stanzas.first_ages[1:], max(400, stanzas.first_ages[-1] + 12)]
        for position, group in enumerate(stanzas.groups):
            members.append(
                {
                    "StGroupNum": number,
                    "StanzaNum": position + 1,
                    "GroupNum": web.groups.index.get_loc(group) + 1,
                    "Group": group,
                    "First": stanzas.first_ages[position],
                    "Last": ends[position] - 1,
                    "Z": web.groups["pb"][group],
                    "Leading": str(group == stanzas.leading_biomass).upper(),
                    "LeadingQB": str(group == stanzas.leading_qb).upper(),
                    "SpawningShare": stanzas.spawning_share[position],
                }
            )
    tables = {"stanza_groups": sets, "stanzas": members}
    return {kind: pd.DataFrame(rows).set_index("StGroupNum") for kind, rows in tables.items() if rows}
