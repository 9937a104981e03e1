"""The tables that EwE exports from its grids, as CSV files or as the sheets of one workbook."""

import math
import re
from collections.abc import Sequence

import pandas as pd

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.foodweb.balance import consumption
from pypath_geo.foodweb.checks import check_names
from pypath_geo.foodweb.web import HIGHEST_EE, FoodWeb
from pypath_geo.formats.labels import (
    IMPORT,
    labelled_numbers,
    named_rows,
    pick_columns,
    plain,
    without_totals,
)
from pypath_geo.formats.spreadsheets.stanzas import STANZA_KINDS, read_stanzas
from pypath_geo.formats.spreadsheets.table_set import (
    TableSet,
    diet_shares,
    known_columns,
    unassimilated_shares,
)
from pypath_geo.formats.tables import numbers

KINDS = STANZA_KINDS | {
    "inputs": ["Basic input"],
    "estimates": ["Basic estimates"],
    "diet": ["Diet composition", "Diet"],
    "other": ["Other production", "Biomass accumulation", "Migration"],
    "fate": ["Detritus fate"],
    "fleets": ["Definition of fleets", "Fleets"],
    "landings": ["Landings"],
    "discards": ["Discards"],
    "catch": ["Catch"],
    "discard_mortality": ["Discard mortality"],
    "discard_fate": ["Discard fate"],
    "prices": ["Off-vessel price", "Price"],
}
_GROUP_COLUMNS = {
    "type": ["Type"],
    "habitat": ["Hab area", "Habitat area"],
    "habitat_biomass": ["Biomass in habitat area", "Biomass in hab. area"],
    "biomass": ["Biomass", "B"],
    "z": ["Total mortality", "Z"],
    "pb": ["Production / biomass", "P/B"],
    "qb": ["Consumption / biomass", "Q/B"],
    "ee": ["Ecotrophic efficiency", "EE"],
    "other_mortality_share": ["Other mortality"],
    "pq": ["Production / consumption", "P/Q"],
    "unassimilated": ["Unassim. consumption", "Unassimil. / consumption", "Unassimilated consumption"],
    "detritus_import": ["Detritus import"],
    "immigration": ["Immigration"],
    "emigration": ["Emigration"],
    "emigration_rate": ["Emigration rate"],
    "accumulation": ["Biomass accumulation", "Biom. accumul.", "BA"],
    "accumulation_rate": ["BA rate", "Biomass accumulation rate", "Biom. acc. rate"],
    "energy": ["Energy", "Energy content"],
    "trophic_level": ["Trophic level", "TL"],
}
_COSTS = {
    "effort": ["Effort related cost", "Variable cost"],
    "sailing": ["Sailing related cost", "Sailing cost"],
    "fixed": ["Fixed cost"],
}


def read_exports(table_set: TableSet) -> FoodWeb:
    titles, source = table_set.titles_by_kind(KINDS), table_set.source
    if "diet" not in titles:
        raise InputError(f"{source} has no Diet composition table. Export it from EwE, and put it there.")
    if unread := [title for title in table_set.readers if title not in titles.values()]:
        warn(f"{source}: did not read {listing(unread)}.")
    raw = {kind: table_set.table(title) for kind, title in titles.items()}
    main = "inputs" if "inputs" in raw else "estimates"
    tables = {
        kind: _body(table, keep_blank=kind == main) for kind, table in raw.items() if kind not in STANZA_KINDS
    }
    check_names(tables[main].attrs["source"], pd.Index(tables[main].iloc[:, 0]), pd.Index([]))
    names = list(tables[main].iloc[:, 0])
    values: dict[str, pd.DataFrame] = {
        kind: _group_values(tables[kind], names)
        for kind in ("inputs", "other", "estimates")
        if kind in tables
    }
    diet = _diet(tables["diet"], names, _numbering(raw[main], tables[main]))
    groups = _groups(values, diet, source)

    stanzas = read_stanzas(raw, groups, source)
    in_sets = [group for each in stanzas for group in each.groups]
    if len(loose := groups.index[values[main]["z"].notna()].difference(in_sets, sort=False)):
        warn(
            f"{source}: EwE's tables hold no stanza ages or growth, so {listing(loose, 6)} are "
            "ordinary groups here. To link them, open the EwE file, or add stanza_groups.csv and stanzas.csv."
        )
    dead = list(groups.index[groups["type"] == 2])
    fishery = _fishery(tables, names, dead)
    fate = labelled_numbers(tables["fate"], names, dead) if "fate" in tables else None
    web = FoodWeb(
        groups,
        diet.drop(IMPORT),
        fate=fate,
        stanzas=stanzas,
        name=table_set.name,
        source=source,
        diet_tolerance=math.inf,
        **fishery,
    )
    their_ee = values["estimates"]["ee"] if "estimates" in values else pd.Series(math.nan, names)
    _assume_fates(web, their_ee, of_groups=fate is None, of_discards="discard_fate" not in tables)
    _assume_imports(web, their_ee)
    _compare_with_estimates(web, their_ee)
    return web


def _is_numbered(table: pd.DataFrame) -> bool:
    return table.shape[1] > 1 and all(re.fullmatch(r"(\d+(\.0)?)?", cell) for cell in table.iloc[:, 0])


def _body(table: pd.DataFrame, keep_blank: bool) -> pd.DataFrame:
    """Names and values, without row numbers, the headings of multi-stanza groups, totals and units."""
    numbered = (table.iloc[:, 0] != "") & _is_numbered(table)
    table = table.iloc[:, 1:] if _is_numbered(table) else table
    table = table[(table.iloc[:, 1:] != "").any(axis=1) | (numbered & keep_blank)]
    headings = [re.sub(r"\s*\([^()]*[/%][^()]*\)$", "", heading) for heading in table.columns]
    wanted = [
        not re.fullmatch("total(catch|landings|discards)?|sum|export", plain(heading)) for heading in headings
    ]
    return without_totals(table.set_axis(headings, axis=1).loc[:, [True, *wanted[1:]]])


def _numbering(raw: pd.DataFrame, body: pd.DataFrame) -> dict[str, str]:
    """Each group's name by the number that heads its column of the diet."""
    labels = raw.iloc[:, 0][body.index] if _is_numbered(raw) else map(str, range(1, len(body) + 1))
    return {label.removesuffix(".0"): name for label, name in zip(labels, body.iloc[:, 0], strict=True)}


def _group_values(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    picked = known_columns(table.iloc[:, 1:], _GROUP_COLUMNS, required=[])
    values = numbers(picked).set_axis(named_rows(table, names)).reindex(names)
    values["biomass"] = values["biomass"].fillna(values["habitat_biomass"] * values["habitat"].fillna(1.0))
    values["pb"] = values["z"].fillna(values["pb"])
    return values


def _diet(table: pd.DataFrame, names: Sequence[str], numbering: dict[str, str]) -> pd.DataFrame:
    table = table.set_axis([numbering.get(heading, heading) for heading in table.columns], axis=1)
    diet = labelled_numbers(table, [*names, IMPORT], names).reindex(index=[*names, IMPORT], columns=names)
    return diet_shares(diet, table.attrs["source"])


def _groups(values: dict[str, pd.DataFrame], diet: pd.DataFrame, source: str) -> pd.DataFrame:
    """The groups' inputs. EwE's estimates stand in for tables that were not exported."""
    if "inputs" in values:
        groups = values["inputs"].copy()
    else:
        warn(
            f"{source} has no Basic input table, so EwE's estimates are used, with 0.2 of food unassimilated."
        )
        groups = values["estimates"].assign(ee=math.nan, accumulation=math.nan, accumulation_rate=math.nan)
    # The tables do not give a group's type.
    eats = (diet.sum() > 0) | (groups["qb"] > 0)
    dead = ~eats & groups["pb"].isna() & (groups["ee"].isna() | groups["detritus_import"].notna())
    groups["type"] = groups["type"].fillna((~eats).astype(float) + dead)
    if "other" in values:
        groups = groups.fillna(values["other"])
    elif "estimates" in values:
        groups = groups.fillna(values["estimates"][["accumulation"]][groups["type"] < 2])
    groups.loc[groups["z"].notna(), ["accumulation", "accumulation_rate"]] = 0.0
    groups["unassimilated"] = unassimilated_shares(groups["unassimilated"], source)
    groups["diet_import"] = diet.loc[IMPORT]
    return groups.drop(columns=["habitat", "habitat_biomass", "z", "trophic_level"])


def _fishery(tables: dict[str, pd.DataFrame], names: list[str], dead: list[str]) -> dict[str, pd.DataFrame]:
    first = next((tables[kind] for kind in ("landings", "catch", "discards") if kind in tables), None)
    if first is None:
        warn(f"{tables['diet'].attrs['source']} has no Landings table beside it, so nothing is fished.")
        return {}
    fleets = list(first.columns[1:])
    check_names(first.attrs["source"], pd.Index(names), pd.Index(fleets))
    fishery: dict[str, pd.DataFrame] = {
        kind: labelled_numbers(tables[kind], names, fleets)
        for kind in ("landings", "discards", "discard_mortality", "prices")
        if kind in tables
    }
    if "landings" not in tables and "catch" in tables:
        catch = labelled_numbers(tables["catch"], names, fleets)
        fishery["landings"] = catch.sub(fishery.get("discards", catch * 0), fill_value=0).clip(lower=0)
    if "discard_fate" in tables:
        fishery["discard_fate"] = labelled_numbers(tables["discard_fate"], fleets, dead).T
    fishery["fleets"] = pd.DataFrame(index=fleets)
    if "fleets" in tables:
        costs = numbers(pick_columns(tables["fleets"], _COSTS, ["effort", "sailing"]))
        costs = costs.set_axis(named_rows(tables["fleets"], fleets))
        variable = costs[["effort", "sailing"]].sum(axis=1, min_count=1)
        fishery["fleets"]["sailing_share"] = (costs["sailing"] / variable).fillna(1.0)
        fishery["fleets"]["variable_cost"], fishery["fleets"]["fixed_cost"] = (
            variable / 100,
            costs["fixed"] / 100,
        )
    return fishery


def _assume_fates(web: FoodWeb, their_ee: pd.Series, of_groups: bool, of_discards: bool) -> None:
    """Enter fates that feed every detritus group. `their_ee` is EwE's EE, where it was exported."""
    dead = web.fate.columns
    if dead.empty:
        return
    offal = [name for name in dead if "discard" in name.casefold() or "offal" in name.casefold()]
    if of_discards and web.discards.any(axis=None):
        target = next(iter(offal), dead[0])
        web.discard_fate.loc[target] = 1.0
        warn(f'{web.source} has no Discard fate table, so all discards go to "{target}".')
    if not of_groups or len(dead) == 1 or (solved := _solved(web)) is None:
        return
    inflow = consumption(solved).sum(axis=1)[dead] / their_ee[dead].where(their_ee > 0, 1.0)
    need = inflow - web.groups["detritus_import"][dead] - web.discard_fate @ web.discards.sum()
    need = need.clip(lower=0).mask(dead.isin(offal), 0.0)
    if need.sum() > 0:
        web.fate.loc[web.groups["type"] < 2] = (need / need.sum()).to_numpy()
    shares = listing(f"{share:.0%} to {name}" for name, share in web.fate.max().items() if share)
    warn(
        f"{web.source} has no Detritus fate table, so dead matter is shared out by how much of each "
        f"detritus group is used: {shares}. Export that table from EwE to use the model's own."
    )


def _assume_imports(web: FoodWeb, their_ee: pd.Series) -> None:
    """Detritus that the exported tables leave short gets the inflow that EwE's EE implies."""
    dead = web.fate.columns
    if not their_ee[dead].between(0, 1, "right").any() or (solved := _solved(web)) is None:
        return
    eaten, inflow = consumption(solved).sum(axis=1), solved.groups["detritus_inflow"]
    for name in dead[their_ee[dead].between(0, 1, "right") & (eaten[dead] > HIGHEST_EE * inflow[dead])]:
        missing = eaten[name] / their_ee[name] - inflow[name]
        web.groups.loc[name, "detritus_import"] += missing
        warn(
            f'{web.source}: more of "{name}" is eaten than these tables supply, so it gets a detritus import '
            f"of {missing:.3g} a year, as its EE of {their_ee[name]:.4g} implies. That does not change with "
            "fishing. Export Discards, Discard fate and Detritus fate to use the model's own supply."
        )


def _compare_with_estimates(web: FoodWeb, their_ee: pd.Series) -> None:
    if their_ee.notna().any() and (solved := _solved(web)) is not None:
        differs = ((solved.groups["ee"] - their_ee).abs() > 0.005) & (web.groups["type"] < 2)
        if differs.any():
            warn(
                f"{web.source}: EE differs from EwE's Basic estimates for {listing(differs.index[differs])}. "
                "Unless you changed the inputs, a table is missing: Other production, Discards or "
                "Discard mortality."
            )


def _solved(web: FoodWeb) -> FoodWeb | None:
    """A model that cannot be solved can still be read. Its errors are reported when it is balanced."""
    try:
        return web.balance()
    except InputError:
        return None
