"""A stored Ecotracer scenario: its keys, and the same run after `convert`."""

import pandas as pd
import pytest

import pypath_geo as pg
from pypath_geo.scenario.files.convert import convert

pytestmark = pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")


@pytest.fixture
def mercury(pond):
    water = {"Czero": 1, "Cinflow": 2, "Coutflow": 0.5, "Cdecay": 0.25}
    pond.add("EcotracerScenario", ScenarioID=2, ScenarioName="Lead", Cinflow=9)
    pond.add("EcotracerScenario", ScenarioID=3, ScenarioName="Mercury", **water)
    cod = {"Czero": 3, "Cimmig": 4, "Cdecay": 5, "CassimProp": 0.75, "CmetabolismRate": 6}
    pond.add("EcotracerScenarioGroup", ScenarioID=3, EcopathGroupID=1, **cod)
    pond.add(
        "EcotracerScenarioGroup", ScenarioID=3, EcopathGroupID=3, Cenv=0.5, CassimProp=0, CmetabolismRate=0
    )
    pond.space["RelCinMap"] = "4,0;0,0,2;"
    return pond


def test_its_columns_become_keys(mercury):
    keys = mercury.keys_of(ecospace=1, ecotracer="mercury")
    assert keys["contaminant"] == {
        **{"name": "Mercury", "initial": 1, "decay": 0.25, "outflow": 0.5},
        "sources": {"inflow": {"inflow": 2, "pattern": "contaminant_inflow"}},
        "initial_pattern": "contaminant_inflow",
    }
    assert keys["layers"]["contaminant_inflow"]["path"]["contaminant_inflow"].tolist() == [4, 0, 0, 0, 2]
    own = {name: group["contaminant"] for name, group in keys["groups"].items()}
    assert own["Cod"] == {"initial": 3, "immigrants": 4, "decay": 5, "unassimilated": 0.75, "excretion": 6}
    assert own["Algae"] == {"uptake": 0.5}
    assert own["Sprat"] == {"unassimilated": 0.1, "excretion": 1}  # EwE's defaults


def test_an_old_files_excretion_is_the_share_that_is_not_assimilated(mercury):
    mercury.add("UpdateLog", Version=6.500027)
    mercury["EcotracerScenarioGroup"][0]["Cexcretionrate"] = 0.5
    cod = mercury.keys_of(ecosim=1, ecotracer=2)["groups"]["Cod"]["contaminant"]
    assert (cod["unassimilated"], cod["excretion"]) == (0.5, 1)


def test_it_runs_only_when_it_is_named(mercury):
    with pytest.warns(pg.InputWarning, match="unless model.ecotracer names one: Lead, Mercury"):
        assert "contaminant" not in mercury.keys_of(ecosim=1)
    with pytest.raises(pg.InputError, match='1 "Lead", 2 "Mercury"'):
        mercury.keys_of(ecosim=1, ecotracer="Tin")
    with pytest.raises(pg.InputError, match=r"model\.ecotracer: .*Ecosim or Ecospace scenario"):
        pg.run(pg.Scenario(model={"path": mercury.write(), "ecotracer": 1}))


@pytest.mark.parametrize(("kind", "yearly"), [("ecosim", 2), ("ecospace", 2 * (4 + 2) * 100)])
def test_a_converted_study_gives_the_same_run(mercury, tmp_path, kind, yearly):
    choice = {kind: 1, "ecotracer": 2}
    stored = pg.run(pg.Scenario(model={"path": mercury.write(), **choice}))
    converted = pg.run(convert(mercury.path, tmp_path / "study", **choice))
    assert stored.table("contaminant_budget")["sources"].tolist() == pytest.approx([yearly] * 2)
    for variable in "contaminant", "contaminant_in_water", "fleet_contaminant":
        pd.testing.assert_frame_equal(converted.means(variable), stored.means(variable), rtol=1e-9)
