"""The Ecopath tables of an EwE database, as a food web."""

import math
from collections import Counter
from collections.abc import Iterable

import pandas as pd

from pypath_geo.errors import listing, warn
from pypath_geo.foodweb.currency import WET_WEIGHT
from pypath_geo.foodweb.stanzas import StanzaSet
from pypath_geo.foodweb.web import FoodWeb
from pypath_geo.formats.ewe.database import Database, Row

# Any negative value in these columns stands for a blank.
_AMOUNTS = {
    "biomass": "Biomass",
    "pb": "ProdBiom",
    "qb": "ConsBiom",
    "ee": "EcoEfficiency",
    "pq": "ProdCons",
    "other_mortality_share": "OtherMort",
    "unassimilated": "Unassim",
    "immigration": "Immigration",
    "emigration": "Emigration",
    "emigration_rate": "EmigRate",
    "diet_import": "ImpVar",
    "detritus_import": "DtImports",
    "energy": "Energy",
    "growth_k": "vbK",
}
# By UnitCurrency. 0 is not set, and 6 and 9 are units of the model's own.
_CURRENCIES = {
    0: WET_WEIGHT,
    1: "joules",
    2: "kilocalories",
    3: "carbon",
    4: "dry weight",
    5: WET_WEIGHT,
    7: "nitrogen",
    8: "phosphorus",
}


def distinct(names: Iterable[str], blank: str) -> list[str]:
    """EwE lets names repeat or be empty, and ours are keys. A repeat gets a number: "Cod (2)"."""
    taken: dict[str, str] = {}
    counts: Counter[str] = Counter()
    for position, name in enumerate(names, 1):
        wanted = chosen = " ".join(name.splitlines()) or f"{blank} {position}"
        while chosen.casefold() in taken:
            counts[wanted.casefold()] += 1
            chosen = f"{wanted} ({counts[wanted.casefold()] + 1})"
        taken[chosen.casefold()] = chosen
    return list(taken.values())


def names_by_id(db: Database, kind: str) -> dict[int, str]:
    """The name of each "Group", "Fleet" or "Stanza" set by its Ecopath ID, in the model's order."""
    rows = db.rows(kind if kind == "Stanza" else f"Ecopath{kind}")
    names = distinct((row.text(f"{kind}Name") for row in rows), kind)
    return {row.integer(f"{kind}ID"): name for row, name in zip(rows, names, strict=True)}


def read_ecopath(db: Database) -> FoodWeb:
    """The model as entered. Diets that miss 1 are rescaled, as EwE does, with a warning."""
    groups, fleets = names_by_id(db, "Group"), names_by_id(db, "Fleet")
    group_rows, fleet_rows = _by_name(db, "Group"), _by_name(db, "Fleet")
    detritus = {key: name for key, name in groups.items() if group_rows[name].number("Type") == 2}
    (model, *_) = db.rows("EcopathModel") or [Row("", {})]
    own_unit = model.text("UnitCurrencyCustom")
    currency = _CURRENCIES.get(model.integer("UnitCurrency"), own_unit or "the model's unit")

    def catch(column: str, null: float = math.nan) -> pd.DataFrame:
        return _matrix(db.rows("EcopathCatch"), column, ("GroupID", groups), ("FleetID", fleets), null)

    diets, fates = db.rows("EcopathDietComp"), db.rows("EcopathDiscardFate")
    return FoodWeb(
        pd.DataFrame([_group(row) for row in group_rows.values()], index=list(group_rows)),
        _matrix(diets, "Diet", ("PreyID", groups), ("PredID", groups)),
        fate=_matrix(diets, "DetritusFate", ("PredID", groups), ("PreyID", detritus)),
        fleets=pd.DataFrame([_costs(row) for row in fleet_rows.values()], list(fleet_rows)),
        landings=catch("Landing"),
        discards=catch("Discards"),
        discard_mortality=catch("DiscardMortality", null=0),
        discard_fate=_matrix(fates, "DiscardFate", ("GroupID", detritus), ("FleetID", fleets)),
        prices=catch("Price"),
        stanzas=_stanza_sets(db, groups, group_rows),
        name=model.text("Name") or db.path.stem,
        first_year=first_year(db),
        source=str(db.path),
        diet_tolerance=math.inf,
        currency=currency,
    )


def first_year(db: Database) -> int | None:
    years = [row.integer("FirstYear") for row in db.rows("EcopathModel")]
    return years[0] if years and years[0] > 0 else None


def _by_name(db: Database, kind: str) -> dict[str, Row]:
    names = names_by_id(db, kind)
    rows = {names[row.integer(f"{kind}ID")]: row for row in db.rows(f"Ecopath{kind}")}
    renamed = [name for name, row in rows.items() if name != row.text(f"{kind}Name")]
    if renamed:
        warn(f"{db.path}: each {kind.lower()} needs a name of its own, so some became {listing(renamed)}.")
    return rows


def _group(row: Row) -> dict[str, float]:
    amounts = {key: row.number(column) for key, column in _AMOUNTS.items()}
    group = {key: amount for key, amount in amounts.items() if amount >= 0}
    if group.get("unassimilated", 0) > 1:
        group["unassimilated"] /= 100
    if group.get("energy") == 0:
        del group["energy"]
    return group | {
        "type": row.number("Type", 0),
        "accumulation": row.number("BiomAcc", 0),
        "accumulation_rate": row.number("BiomAccRate", 0),
    }


def _costs(fleet: Row) -> dict[str, float]:
    """EwE stores percentages of the landed value."""
    effort, sailing = (max(fleet.number(column, 40), 0) for column in ("VariableCost", "SailingCost"))
    return {
        "sailing_share": sailing / (effort + sailing) if effort + sailing else 1.0,
        "variable_cost": (effort + sailing) / 100,
        "fixed_cost": max(fleet.number("FixedCost", 0), 0) / 100,
    }


def _matrix(
    rows: list[Row],
    column: str,
    down: tuple[str, dict[int, str]],
    across: tuple[str, dict[int, str]],
    null: float = math.nan,
) -> pd.DataFrame:
    """One column as a table. Each axis is an ID column and the names of its IDs; stale IDs are skipped."""
    cells: dict[str, dict[str, float]] = {}
    for row in rows:
        first, second = (names.get(row.integer(key)) for key, names in (down, across))
        if first and second:
            cells.setdefault(second, {})[first] = row.number(column, null)
    return pd.DataFrame(cells)


def _stanza_sets(db: Database, groups: dict[int, str], group_rows: dict[str, Row]) -> list[StanzaSet]:
    names = names_by_id(db, "Stanza")
    sets = []
    for row in db.rows("Stanza"):
        stages = db.rows("StanzaLifeStage", StanzaID=row.integer("StanzaID"))
        stages = [stage for stage in stages if stage.integer("GroupID") in groups]
        stages.sort(key=lambda stage: stage.integer("AgeStart"))
        if not stages:
            continue
        members = tuple(groups[stage.integer("GroupID")] for stage in stages)
        position = row.integer("LeadingLifeStage", len(members))
        leading_biomass, leading_qb = (
            members[min(max(place, 1), len(members)) - 1]
            for place in (position, row.integer("LeadingCB", position))
        )
        sets.append(
            StanzaSet(
                name=names[row.integer("StanzaID")],
                groups=members,
                first_ages=(0, *(stage.integer("AgeStart") for stage in stages[1:])),
                growth_k=group_rows[leading_biomass].number("vbK", -1),
                leading_biomass=leading_biomass,
                leading_qb=leading_qb,
                maturity_weight=row.number("WmatWinf", 0.09),
                accumulation_rate=row.number("BABsplit", 0),
                recruitment_power=row.number("RecPower", 1),
                spawning_share=tuple(stage.number("SpawnProp", 1) for stage in stages),
                fixed_fecundity=row.flag("FixedFecundity"),
                recruit_where_spawned=row.flag("EggAtSpawn", True),
                recruits_follow=names.get(row.integer("RecStanza") or -1),
            )
        )
    return sets
