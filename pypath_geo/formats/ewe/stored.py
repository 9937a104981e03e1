"""A stored Ecosim and Ecospace scenario, as our scenario keys."""

from pypath_geo.formats.ewe.database import Database


def stored_scenarios(db: Database) -> dict[str, list[str]]:
    """The names of the "ecosim" and "ecospace" scenarios, in the order that their numbers follow."""
    return {
        kind.lower(): [
            row.text("ScenarioName")
            for row in sorted(db.rows(f"{kind}Scenario"), key=lambda row: row.integer("ScenarioID"))
        ]
        for kind in ("Ecosim", "Ecospace")
    }
