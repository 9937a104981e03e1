import numpy as np
import pandas as pd
import pytest

from pypath_geo.errors import InputWarning
from pypath_geo.formats.ewe.database import open_database
from pypath_geo.formats.ewe.ecopath import read_ecopath


def read(pond):
    return read_ecopath(open_database(pond.write()))


def test_published_models_balance_as_in_ewe(published):
    groups = read_ecopath(open_database(published)).balance().groups
    expected = pd.read_csv(published.parent / "expected" / "balance.csv", index_col="group")
    assert list(groups.index) == list(expected.index.str.strip())
    # EwE leaves no P/B for detritus, and no Q/B for what does not eat.
    kinds = groups["type"].to_numpy()
    for column, rows in {"pb": kinds < 2, "qb": kinds < 1}.items():
        np.testing.assert_allclose(groups[column][rows], expected[column][rows], rtol=1e-4)
    for column in ("biomass", "ee", "trophic_level"):
        np.testing.assert_allclose(groups[column], expected[column], rtol=1e-4, atol=1e-6)


def test_groups_follow_their_sequence_and_not_their_ids(pond):
    pond["EcopathGroup"][0]["Sequence"] = 2.5
    web = read(pond)
    assert list(web.groups.index) == ["Sprat", "Cod", "Algae", "Detritus"]
    assert web.diet.loc["Sprat", "Cod"] == 1
    assert (web.name, web.first_year) == ("Pond", 1990)


def test_blanks_and_percentages_are_read_as_ewe_reads_them(pond):
    pond["EcopathGroup"][0].update(Biomass=-1, EcoEfficiency=0.8, Unassim=30, BiomAcc="-Infinity", vbK=-1)
    pond["EcopathFleet"][0].update(VariableCost=10, SailingCost=30)
    web = read(pond)
    cod = web.balance().groups.loc["Cod"]
    assert cod["biomass"] == pytest.approx(0.2 / (0.5 * 0.8))
    assert (cod["unassimilated"], cod["accumulation"], cod["growth_k"]) == (0.3, 0, 0)
    assert web.fleets["sailing_share"]["Trawl"] == 0.75
    assert web.discard_mortality["Trawl"][["Cod", "Sprat"]].tolist() == [0, 1]


def test_a_diet_far_from_one_is_rescaled_with_a_warning(pond):
    pond["EcopathDietComp"][0]["Diet"] = 0.8
    with pytest.warns(InputWarning, match="Cod"):
        assert read(pond).diet.loc["Sprat", "Cod"] == 1


def test_repeated_names_are_told_apart(pond):
    pond["EcopathGroup"][1]["GroupName"] = "Cod"
    with pytest.warns(InputWarning, match=r"Cod \(2\)"):
        assert read(pond).diet.loc["Cod (2)", "Cod"] == 1


def test_stanzas_are_sorted_by_age_and_leading_positions_are_clamped(pond):
    pond["EcopathGroup"][0]["vbK"] = 0.4
    pond.add("Stanza", StanzaID=3, StanzaName="Fish", LeadingLifeStage=9, LeadingCB=0, EggAtSpawn=0)
    pond.add("Stanza", StanzaID=4, StanzaName="Left empty")
    pond.add("StanzaLifeStage", StanzaID=3, GroupID=1, AgeStart=24, Sequence=1, SpawnProp=0.5)
    pond.add("StanzaLifeStage", StanzaID=3, GroupID=2, AgeStart=0, Sequence=2)
    (fish,) = read(pond).stanzas
    assert (fish.groups, fish.first_ages, fish.spawning_share) == (("Sprat", "Cod"), (0, 24), (1, 0.5))
    assert (fish.leading_biomass, fish.leading_qb, fish.growth_k) == ("Cod", "Sprat", 0.4)
    assert not fish.recruit_where_spawned


@pytest.mark.filterwarnings("error::pypath_geo.InputWarning")
def test_a_currency_other_than_wet_weight_is_named_and_not_converted(pond):
    pond["EcopathModel"][0]["UnitCurrency"] = 5
    wet = read(pond).groups
    pond["EcopathModel"][0]["UnitCurrency"] = 3
    assert read(pond).groups.equals(wet)
    assert read(pond).currency == "carbon"
    pond["EcopathModel"][0] |= {"UnitCurrency": 9, "UnitCurrencyCustom": "mmol Si/m2"}
    assert read(pond).currency == "mmol Si/m2"
