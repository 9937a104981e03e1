"""Whatever a model file holds, reading it gives keys or an InputError, within caps on time and memory."""

import random
from contextlib import suppress

import pytest

import pypath_geo as pg
from pypath_geo.formats.ewe.ecopath import distinct
from pypath_geo.formats.ewe.scenarios import stored_settings
from tests.damage import capped

pytestmark = pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning", "ignore::RuntimeWarning")
VALUES = [
    "",
    "0",
    "-1",
    "2000000000",
    "1e308",
    "-1e308",
    "1e-320",
    "nan",
    "x",
    "gzip:AAAA",
    ";;;",
    "1e308,1;2",
]


@pytest.fixture
def old_pond(pond):
    """A model that needs most upgrades."""
    pond.add_stanzas()
    pond.add_habitats()
    pond["UpdateLog"] = [{"Version": 6.120001}]
    pond["EcospaceScenarioGroup"][0].update(
        IsMigratory=True, PrefRow="1 2", PrefCol="2 2", CapacityMap="1,2;"
    )
    pond.space.update(XVelMap="1,2;3;", YVelMap="1;", TimeStep=0.08, ModelType=1, NumPacketsMultiplier=1)
    pond.shape(1, "EggProd", range(1, 20))
    pond.add("EcosimStanzaShape", StanzaID=3, EggprodShapeID=1)
    pond.shape(2, "Mediation", [1, 2], FunctionType=6, YZero=1, YEnd=2, XAxisMin=0, XAxisMax=3)
    pond.add("EcospaceScenarioCapacitDrivers", GroupID=1, ShapeID=2, VarDBID=0)
    pond.keys_of(ecospace=1)
    return pond


def is_read(path):
    with capped(), suppress(pg.InputError):
        pg.read_model(path).balance()
        return bool(stored_settings(path, ecospace=1))
    return False


def test_wild_values_in_any_column(old_pond):
    chance, outcomes = random.Random(1), set()
    for _ in range(25):
        row = chance.choice(old_pond[chance.choice([*old_pond, *["EcospaceScenario"] * 8])])
        column = chance.choice(list(row))
        sound, row[column] = row[column], chance.choice(VALUES)
        outcomes.add(is_read(old_pond.write()))
        row[column] = sound
    assert outcomes == {True, False}


def test_damaged_sqlite_pages(old_pond, tmp_path):
    path = old_pond.write_sqlite(tmp_path / "pond.ewesqlite")
    whole, chance, outcomes = path.read_bytes(), random.Random(1), set()
    for _ in range(15):
        data = bytearray(whole)
        for _ in range(chance.choice([1, 30])):
            data[chance.randrange(0, len(data), 4096) + chance.randrange(-200, 20)] = chance.randrange(256)
        path.write_bytes(data)
        outcomes.add(is_read(path))
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    "values", [{"TotalTime": 1e7}, {"NumPacketsMultiplier": 1e308}, {"Inrow": 2000, "Incol": 2000}], ids=str
)
def test_a_small_file_cannot_ask_for_much_memory(old_pond, values):
    old_pond.space.update(values)
    old_pond["EcosimScenario"][0].update(values)
    with capped(megabytes=100), pytest.raises(pg.InputError):
        pg.run(pg.Scenario(model={"path": old_pond.write(), "ecospace": 1}))


def test_many_repeats_of_a_name_are_numbered_in_turn():
    assert distinct(["Cod (3)", *["Cod"] * 50_000], "")[1::49_999] == ["Cod", "Cod (50001)"]
