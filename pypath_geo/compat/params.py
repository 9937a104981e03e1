"""A model's inputs as Rpath's tables, which a script edits in place."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from pypath_geo.errors import InputError
from pypath_geo.foodweb.checks import check_names
from pypath_geo.foodweb.web import FoodWeb
from pypath_geo.formats.spreadsheets.rpath import read_rpath, rpath_tables
from pypath_geo.formats.spreadsheets.table_set import TableSet
from pypath_geo.formats.tables import table_from_frame

_INPUTS = ["Biomass", "PB", "QB", "EE", "ProdCons", "BioAcc", "Unassim", "DetInput"]
_DETRITUS, _FLEET = 2, 3


@dataclass(slots=True)
class StanzaParams:
    """A row of `stgroups` for each multi-stanza group, and one of `stindiv` for each stanza."""

    stgroups: pd.DataFrame | None = None
    stindiv: pd.DataFrame | None = None


@dataclass(slots=True)
class RpathParams:
    """`details` holds the tables for what Rpath's layout lacks, such as prices and migration."""

    model: pd.DataFrame
    diet: pd.DataFrame
    stanzas: StanzaParams = field(default_factory=StanzaParams)
    details: dict[str, pd.DataFrame] = field(default_factory=dict)


def create_rpath_params(
    groups: Sequence[str], types: Sequence[float], stgroups: Sequence[str | None] | None = None
) -> RpathParams:
    """Blank tables. A type is 0 for a consumer, 1 for a producer, 2 for detritus or 3 for a fleet.

    `stgroups` names the multi-stanza group of each group, or is None for a group that has none.
    """
    for title, given in (("types", types), ("stgroups", stgroups)):
        if given is not None and len(given) != len(groups):
            raise InputError(f"There are {len(groups)} groups but {len(given)} {title}. Give one for each.")
    model = pd.DataFrame({"Group": list(groups), "Type": list(types)})
    kinds = pd.to_numeric(model["Type"], errors="coerce")
    for name in model["Group"][~(kinds.between(0, 1) | kinds.isin([_DETRITUS, _FLEET]))]:
        raise InputError(
            f'The type of "{name}" should be 0 (consumer), 1 (producer), 2 (detritus) or 3 (fleet).'
        )
    living, dead, fleets, prey = (
        list(model["Group"][chosen])
        for chosen in (kinds <= 1, kinds == _DETRITUS, kinds == _FLEET, kinds < _FLEET)
    )
    check_names("create_rpath_params", pd.Index(prey), pd.Index(fleets))
    blank = pd.DataFrame(np.nan, model.index, [*_INPUTS, *dead])
    catches = pd.DataFrame(0.0, model.index, [*fleets, *(f"{fleet}.disc" for fleet in fleets)])
    catches.loc[kinds == _FLEET] = np.nan
    diet = pd.DataFrame(np.nan, range(len(prey) + 1), living)
    diet.insert(0, "Group", [*prey, "Import"], allow_duplicates=True)
    return RpathParams(pd.concat([model, blank, catches], axis=1), diet, _stanzas(groups, stgroups))


def _stanzas(groups: Sequence[str], stgroups: Sequence[str | None] | None) -> StanzaParams:
    members = pd.DataFrame(
        {"Group": list(groups), "set": None if stgroups is None else list(stgroups)}
    ).dropna()
    if members.empty:
        return StanzaParams()
    numbers, names = pd.factorize(members["set"])
    sets = {"StGroupNum": range(1, len(names) + 1), "StanzaGroup": names, "nstanzas": np.bincount(numbers)}
    growth = {"VBGF_Ksp": np.nan, "VBGF_d": 2 / 3, "Wmat": np.nan, "BAB": 0.0, "RecPower": 1.0}
    stanzas = {
        "StGroupNum": numbers + 1,
        "StanzaNum": members.groupby("set").cumcount().to_numpy() + 1,
        "GroupNum": members.index + 1,
        "Group": members["Group"].to_numpy(),
    }
    ages = {"First": np.nan, "Last": np.nan, "Z": np.nan, "Leading": False}
    return StanzaParams(pd.DataFrame(sets | growth), pd.DataFrame(stanzas | ages))


def params_of(web: FoodWeb) -> RpathParams:
    tables = {kind: table.reset_index() for kind, table in rpath_tables(web.as_entered()).items()}
    stanzas = StanzaParams(tables.pop("stanza_groups", None), tables.pop("stanzas", None))
    for table in (stanzas.stgroups, stanzas.stindiv):
        if table is not None:
            flags = table.columns[table.isin(["TRUE", "FALSE"]).all()]
            table[flags] = table[flags] == "TRUE"
    return RpathParams(tables.pop("model"), tables.pop("diet"), stanzas, tables)


def web_of(params: RpathParams) -> FoodWeb:
    """The tables are read as their CSV files would be, with the same checks."""
    if not isinstance(params, RpathParams):
        raise InputError(f"Give the parameters from create_rpath_params, not a {type(params).__name__}.")
    tables = params.details | {
        "model": _with_fates(params.model),
        "diet": params.diet,
        "stanza_groups": params.stanzas.stgroups,
        "stanzas": params.stanzas.stindiv,
    }
    readers = {
        kind: partial(table_from_frame, table, f"The {kind.replace('_', ' ')} table", first_row=0)
        for kind, table in tables.items()
        if table is not None
    }
    return read_rpath(TableSet("Rpath model", "The model", readers))


def _with_fates(model: pd.DataFrame) -> pd.DataFrame:
    """With no fate filled in, dead matter goes to the first detritus group."""
    dead = [name for name in model["Group"][model["Type"] == _DETRITUS] if name in model]
    if not dead or model[dead].notna().any(axis=None):
        return model
    return model.assign(**{dead[0]: (model["Type"] != _DETRITUS).astype(float)})
