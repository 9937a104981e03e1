"""What `balance` and `describe` print."""

from pathlib import Path
from typing import Any

import pandas as pd

from pypath_geo.errors import InputError, warn
from pypath_geo.foodweb.currency import in_currency
from pypath_geo.foodweb.web import FoodWeb, refuse_overuse
from pypath_geo.formats.ewe import database
from pypath_geo.formats.ewe.scenarios import largest_map, stored_scenarios
from pypath_geo.formats.models import read_model
from pypath_geo.formats.tables import csv_text

_MAIN = {"biomass": "Biomass", "pb": "P/B", "qb": "Q/B", "ee": "EE", "trophic_level": "Level"}
_MORE = ["type", "pq", "other_mortality", "unassimilated", "accumulation", "immigration", "emigration"]


def balance_csv(web: FoodWeb) -> str:
    catches = {"landings": web.landings.sum(axis=1), "discards": web.discards.sum(axis=1)}
    return csv_text(web.groups[[*_MAIN, *_MORE]].assign(**catches))


def balance_text(web: FoodWeb) -> str:
    """The Ecopath table, with a star on each value that the balance estimated."""
    groups, entered = web.groups, web.as_entered().groups
    cells = groups[list(_MAIN)].map(_figure)
    for column in ("biomass", "pb", "qb", "ee"):
        estimated = ~((groups[column] - entered[column]).abs() <= 1e-4 * groups[column])
        cells[column] += estimated.map({True: "*", False: " "})
    cells["qb"] = cells["qb"].where(groups["type"] < 1, "")
    cells["Catch"] = web.catch.sum(axis=1).map(lambda catch: _figure(catch) if catch else "")
    cells[""] = web.overused().map({True: "EE above 1", False: ""})
    table = _aligned(cells.rename(columns=_MAIN))
    units = in_currency("t/km²", web.currency)
    return (
        f"{web.name}\n\n{table}\n\nBiomass in {units}, catch in {units}/year, rates per year. * estimated\n"
    )


def describe(path: Path) -> dict[str, Any]:
    """A model's contents as plain data. One that cannot be solved is still listed, as it was entered."""
    web = read_model(path)
    problem = None
    try:
        web = web.balance()
        refuse_overuse(web)
    except InputError as error:
        warn(problem := str(error))
    groups = web.groups.reindex(columns=["type", *_MAIN]).rename_axis("name").reset_index()
    groups.insert(
        1, "kind", groups["type"].map({0: "consumer", 1: "producer", 2: "detritus"}).fillna("mixed")
    )
    caught = web.landings + web.discards > 0
    stored: dict[str, list[str]] = {"ecosim": [], "ecospace": []}
    largest = None
    if path.suffix.lower() in database.SUFFIXES and path.is_file():
        db = database.open_database(path)
        stored, largest = stored_scenarios(db), largest_map(db)
    return {
        "name": web.name,
        "first_year": web.first_year,
        "balanced": problem is None,
        "problem": problem,
        "groups": groups.astype(object).where(groups.notna(), None).to_dict("records"),
        "fleets": [
            {
                "name": fleet,
                "landings": float(web.landings[fleet].sum()),
                "discards": float(web.discards[fleet].sum()),
                "groups": list(caught.index[caught[fleet]]),
            }
            for fleet in web.fleets.index
        ],
        "stanzas": [
            {"name": each.name, "groups": list(each.groups), "first_ages": list(map(int, each.first_ages))}
            for each in web.stanzas
        ],
        "scenarios": stored,
        "largest_map": largest,
    }


def description_text(model: dict[str, Any]) -> str:
    groups = pd.DataFrame(model["groups"]).set_index("name")
    cells = groups[["kind"]].join(groups[["biomass", "trophic_level"]].map(_figure))
    sections = {
        "Fleets": [
            f"{fleet['name']}: {', '.join(fleet['groups']) or 'no catch'}" for fleet in model["fleets"]
        ],
        "Multi-stanza groups": [
            f"{each['name']}: "
            + ", ".join(map("{} from month {}".format, each["groups"], each["first_ages"]))
            for each in model["stanzas"]
        ],
    }
    for kind, names in model["scenarios"].items():
        sections[f"{kind.title()} scenarios"] = [f"{number}. {name}" for number, name in enumerate(names, 1)]
    year = f" ({model['first_year']})" if model["first_year"] else ""
    parts = [model["name"] + year, _aligned(cells.rename(columns=_MAIN | {"kind": "Kind"}))]
    parts += ["\n  ".join([title, *lines]) for title, lines in sections.items() if lines]
    return "\n\n".join(parts)


def model_list_text(models: pd.DataFrame) -> str:
    return "".join(
        f"{number:>5}  {name}  ({', '.join(filter(None, details))})\n"
        for number, name, *details in models.itertuples()
    )


def _figure(value: float | None) -> str:
    return "" if value is None or pd.isna(value) else f"{value:.0f}" if 1e4 <= value < 1e9 else f"{value:.4g}"


def _aligned(cells: pd.DataFrame) -> str:
    rows = [["Group", *cells.columns], *([name, *row] for name, *row in cells.itertuples())]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([name.ljust(first), *map(str.rjust, row, widths)]).rstrip() for name, *row in rows
    )
