"""Small .eiixml models built in the test, and the published ones."""

import sqlite3
from contextlib import closing
from xml.sax.saxutils import escape

import pytest

from pypath_geo.formats.ewe.scenarios import stored_settings
from pypath_geo.scenario.keys.settings import Settings

MODELS = ["anchovy_bay", "baltic", "tampa_bay", "western_baltic"]


@pytest.fixture(params=MODELS)
def published(request, reference):
    """The file of each published model; its right answers are in `expected` beside it."""
    return next((reference / "ewe" / request.param).glob("*.*"))


@pytest.fixture
def anchovy_bay(reference):
    return reference / "ewe" / "anchovy_bay" / "Anchovy Bay Spatial.ewemdb"


def _tables():
    """Four groups and a fleet on 2 x 3 cells, the top right one land. Each table has IDs of its own."""
    groups = [
        (1, "Cod", 0, 1, 0.5, 3),
        (2, "Sprat", 0, 5, 1.5, 8),
        (3, "Algae", 1, 20, 50, -9999),
        (4, "Detritus", 2, 10, -9999, -9999),
    ]
    columns = ["GroupID", "GroupName", "Type", "Biomass", "ProdBiom", "ConsBiom"]
    return {
        "EcopathModel": [{"Name": "Pond", "FirstYear": 1990}],
        "EcopathGroup": [dict(zip(columns, group, strict=True), Sequence=group[0]) for group in groups],
        "EcopathDietComp": [
            {"PredID": 1, "PreyID": 2, "Diet": 1},
            {"PredID": 2, "PreyID": 3, "Diet": 1},
            *({"PredID": key, "PreyID": 4, "Diet": 0, "DetritusFate": 1} for key in (1, 2, 3)),
        ],
        "EcopathFleet": [{"FleetID": 1, "FleetName": "Trawl", "Sequence": 1}],
        "EcopathCatch": [{"GroupID": 1, "FleetID": 1, "Landing": 0.2, "Price": 3}],
        "EcosimScenario": [{"ScenarioID": 5, "ScenarioName": "Base", "TotalTime": 2}],
        "EcosimScenarioGroup": [
            {"ScenarioID": 5, "GroupID": 10 + key, "EcopathGroupID": key} for key in (1, 2, 3, 4)
        ],
        "EcosimScenarioFleet": [{"ScenarioID": 5, "FleetID": 11, "EcopathFleetID": 1}],
        "EcospaceScenario": [
            {
                **{"ScenarioID": 7, "ScenarioName": "Bay", "TotalTime": 2, "ModelType": 2},
                **{"Inrow": 2, "Incol": 3, "CellLength": 10, "MinLon": 11, "MinLat": 57},
                "DepthMap": "10,20,0;30,40,50;",
            }
        ],
        "EcospaceScenarioGroup": [
            {"ScenarioID": 7, "GroupID": 20 + key, "EcopathGroupID": key} for key in (1, 2, 3, 4)
        ],
        "EcospaceScenarioFleet": [{"ScenarioID": 7, "FleetID": 21, "EcopathFleetID": 1}],
    }


class Pond(dict):
    """Tables to change and then write. Rows added to a scenario's table get its ScenarioID."""

    def __init__(self, path):
        super().__init__(_tables())
        self.path = path
        self.space = self["EcospaceScenario"][0]

    def add(self, table, **row):
        scenario = {"ScenarioID": 5 if table.startswith("Ecosim") else 7} if "Scenario" in table else {}
        self.setdefault(table, []).append(scenario | row)

    def shape(self, key, table, values, seasonal=False, **row):
        self.add("EcosimShape", ShapeID=key, IsSeasonal=seasonal)
        self.add(f"EcosimShape{table}", ShapeID=key, zScale=" ".join(map(str, values)), **row)

    def add_stanzas(self):
        self["EcopathGroup"][0]["vbK"] = 0.4
        self["EcopathDietComp"][0]["Diet"] = 0.01
        self["EcopathDietComp"][2]["Diet"] = 0.99
        self.add("Stanza", StanzaID=3, StanzaName="Fish", LeadingLifeStage=2)
        self.add("StanzaLifeStage", StanzaID=3, GroupID=2, AgeStart=0)
        self.add("StanzaLifeStage", StanzaID=3, GroupID=1, AgeStart=24)

    def add_habitats(self):
        self.add(
            "EcospaceScenarioHabitat", HabitatID=2, HabitatName="Mud", Sequence=4, HabitatMap="1,0.5;0,1,1;"
        )
        self.add("EcospaceScenarioHabitat", HabitatID=9, HabitatName="All", Sequence=3)

    def keys_of(self, **choice):
        """The stored settings, which must fit the schema."""
        keys = stored_settings(self.write(), **choice)
        Settings.model_validate(keys)
        return keys

    def write_sqlite(self, path):
        with closing(sqlite3.connect(path)) as db, db:
            db.execute("PRAGMA journal_mode = WAL")
            for name, rows in self.items():
                columns = list(dict.fromkeys(column for row in rows for column in row))
                db.execute(f'CREATE TABLE "{name}" ({", ".join(columns)})')
                marks = ", ".join("?" * len(columns))
                db.executemany(
                    f'INSERT INTO "{name}" VALUES ({marks})', [[*map(row.get, columns)] for row in rows]
                )
        return path

    def write(self):
        lines = ['<?xml version="1.0"?>', '<EwEModel Name="Pond">']
        for name, rows in self.items():
            columns = list(dict.fromkeys(column for row in rows for column in row))
            lines.append(f'<Table Name="{name}" Columns="{",".join(c + ":System.String" for c in columns)}">')
            for row in rows:
                texts = [str(row.get(column, "")) for column in columns]
                record = ",".join(f'"{text}"' if "," in text or ";" in text else text for text in texts)
                lines.append(f"<Row>{escape(record)}</Row>")
            lines.append("</Table>")
        self.path.write_text("\n".join([*lines, "</EwEModel>"]), encoding="utf-8")
        return self.path


@pytest.fixture
def pond(tmp_path):
    return Pond(tmp_path / "pond.eiixml")
