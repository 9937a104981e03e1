"""Traits from EwE's tables of taxa, and from CSV files."""

import pandas as pd
import pytest

import pypath_geo as pg
from pypath_geo.formats.traits import read_traits
from pypath_geo.scenario.files.convert import convert

GROUPS = ["Cod", "Sprat", "Algae", "Detritus"]


@pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")
def test_an_ewe_files_traits_are_used_and_survive_conversion(pond, tmp_path):
    fish = {"OrganismType": 6, "OccurrenceStatus": 1}
    pond.add("EcopathTaxon", TaxonID=4, EcologyType=5, ConservationStatus=5, MeanLength=60, **fish)
    pond.add("EcopathTaxon", TaxonID=7, EcologyType=7, ConservationStatus=3, MeanLength=-9999, **fish)
    pond.add("EcopathTaxon", TaxonID=9, OrganismType=5, EcologyType=0, MeanLength=3, CommonName="=Squid")
    for group, taxon, share in (1, 4, 0.6), (1, 7, 0.2), (2, 7, 0.5), (2, 9, 0.5), (2, 99, 1):
        pond.add("EcopathGroupTaxon", EcopathGroupID=group, TaxonID=taxon, Proportion=share, PropCatch=0)
    stored = pg.Scenario(model={"path": pond.write(), "ecosim": 1})
    converted = pg.Scenario.from_file(convert(pond.path, tmp_path / "study", ecosim=1))
    drawn = stored.variant(model={"path": pg.read_model(pond.path)})
    expected = {
        "fish_biomass": 1 + 2.5,
        "invertebrate_biomass": 2.5,
        "pelagic_biomass": 0.25 + 2.5,
        "iucn_biomass": 0.75,
        "demersal_catch": 0.75 * 0.2,
        "mean_length_of_community": 60,
    }
    for scenario in stored, converted, drawn:
        result = pg.run(scenario.variant(indicators={"names": [*expected, "life_span_of_catch"]}), threads=1)
        assert result.means("indicators").iloc[0].to_dict() == pytest.approx(expected, rel=1e-3)


def test_a_multi_stanza_groups_taxon_is_that_of_each_stanza(pond):
    pond.add_stanzas()
    pond.add("EcopathTaxon", TaxonID=4, GenusName="Gadus", SpeciesName="morhua", MaxLength=120)
    pond.add("EcopathStanzaTaxon", StanzaID=3, TaxonID=4)
    traits = read_traits(pond.write(), GROUPS).set_index("group")[["taxon", "catch_share", "max_length"]]
    assert traits.T.to_dict("list") == {name: ["Gadus morhua", 1, 120] for name in ("Cod", "Sprat")}


def test_a_published_models_taxa_are_read(reference):
    path = next((reference / "ewe" / "western_baltic").glob("*.eiixml"))
    traits = read_traits(path, list(pg.read_model(path).groups.index))
    assert "Phocoena phocoena" in set(traits["taxon"])
    assert (len(traits), set(traits["organism"]) <= {"", "mammal", "bird"}) == (4, True)


def read(tmp_path, text):
    (tmp_path / "traits.csv").write_text(text, encoding="utf-8")
    return read_traits(tmp_path / "traits.csv", GROUPS)


def test_a_table_may_be_spelt_as_people_spell_it(tmp_path):
    traits = read(
        tmp_path,
        "Taxon;Group;Biomass share;Organism;Ecology;IUCN;Mean length\n"
        "a; cod ;30%;Fishes;pelagic-neritic;Near threatened;12,5\nb;COD;10%;birds;n/a;en;\nc;Sprat;;;;;\n",
    )
    expected = {
        "group": ["Cod", "Cod", "Sprat"],
        "catch_share": [0.75, 0.25, 1],
        "organism": ["fish", "bird", ""],
        "ecology": ["neritic", "", ""],
        "iucn": ["NT", "EN", ""],
        "mean_length": [12.5, None, None],
    }
    pd.testing.assert_frame_equal(traits[list(expected)], pd.DataFrame(expected), check_dtype=False)


@pytest.mark.parametrize("index", ["group", "taxon", ["group", "taxon"]])
def test_a_dataframe_may_be_indexed_by_group_or_taxon(index):
    frame = pd.DataFrame({"group": "Cod", "taxon": ["a", "b"], "life_span": [20, 8]})
    traits = read_traits(frame.set_index(index), GROUPS)
    assert traits[list(frame)].to_numpy().tolist() == frame.to_numpy().tolist()


def test_other_columns_are_left_out_and_named(tmp_path):
    with pytest.warns(pg.InputWarning, match='"lenght", "Remarks" will not be read'):
        traits = read(tmp_path, ",group,lenght,life_span,Remarks\n1,Cod,3,20,from a survey")
    assert traits[["group", "life_span"]].to_numpy().tolist() == [["Cod", 20]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("group,organism\nCad,fish", 'row 2: the model has no group "Cad"'),
        ("group,organism\nCod,whale", '"whale" is no organism'),
        ("group,organism\nCod,6", '"6" is no organism'),
        ("taxon,organism\nCod,fish", 'no column "group"'),
        ("group,mean_length\nCod,-3", "mean_length is negative"),
        ("group,mean_length\nCod,long", "is not a number"),
        ("group,organism\nCod,fish\ncod,fish", "row 3: .* has a row for this taxon already"),
        ("group,taxon,catch_share\nCod,a,0.5\nCod,b,", "row 3: catch_share is blank"),
    ],
)
def test_slips_in_a_table_are_refused(tmp_path, text, message):
    with pytest.raises(pg.InputError, match=message):
        read(tmp_path, text)
