import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pypath_geo as pg
from pypath_geo.formats.spreadsheets.rpath import write_rpath


@pytest.mark.parametrize(
    ("model", "error"), [("anchovy_bay", 1e-5), ("bering_sea", 1e-5), ("recosystem", 1e-4)]
)
def test_the_balance_matches_rpath(reference, model, error):
    folder = reference / "rpath" / model
    expected = pd.read_csv(folder / "expected" / "balance.csv", index_col=0)
    groups = pg.read_model(folder).balance().groups
    assert list(groups.index) == list(expected.index)
    np.testing.assert_allclose(groups[expected.columns], expected, rtol=error)


@pytest.mark.filterwarnings("error")
def test_the_sample_is_balanced_without_a_warning(rpath_folder):
    web = pg.read_model(rpath_folder).balance()
    assert web.groups["ee"].between(0, 1).all() and web.stanzas[0].groups == ("Juvenile cod", "Cod")


@pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")
@pytest.mark.parametrize(
    "model", ["rpath/recosystem", "ewe/western_baltic/*.eiixml", "ewe/tampa_bay/*.EwEmdb"]
)
def test_writing_loses_nothing_of_a_published_model(reference, tmp_path, assert_same_web, model):
    web = pg.read_model(next(reference.glob(model)))
    write_rpath(web.balance(), tmp_path / "copy")
    copy = pg.read_model(tmp_path / "copy")
    assert_same_web(web, copy)
    assert (copy.name, copy.first_year) == (web.name, web.first_year)


@pytest.mark.parametrize("name", ["Import", "Sum", '=Pike(), "é"', "# 1", "NA", "7"])
def test_awkward_names_survive_writing(tmp_path, ecobase_file, edit, assert_same_web, name):
    edit(ecobase_file, "Pike &amp;amp; perch", name)
    write_rpath(pg.read_model(ecobase_file), tmp_path / "copy")
    assert_same_web(pg.read_model(ecobase_file), pg.read_model(tmp_path / "copy"))


def test_writing_over_a_model_must_be_asked_for_and_leaves_none_of_it(
    rpath_folder, ecobase_file, assert_same_web
):
    pond = pg.read_model(ecobase_file)
    with pytest.raises(pg.InputError, match="already exists"):
        write_rpath(pond, rpath_folder)
    assert len(pg.read_model(rpath_folder).groups) == 14
    write_rpath(pond, rpath_folder, overwrite=True)
    assert_same_web(pond, pg.read_model(rpath_folder))


def percentages(table):
    return table.set_index("Group").mul(100).reset_index()


@pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")
@pytest.mark.parametrize(
    ("file", "change", "options"),
    [
        ("*", None, {"sep": ";", "decimal": ",", "encoding": "utf-8-sig"}),
        ("*", None, {"sep": "\t", "encoding": "utf-16", "na_rep": "-9999"}),
        ("*", lambda table: table.rename(columns=str.upper), {"index": True, "na_rep": "NA"}),
        ("diet", lambda table: table.iloc[::-1, [0, *range(13, 0, -1)]], {}),
        ("diet", lambda table: table.assign(Group=table["Group"].str.lower().str.replace(" ", ".")), {}),
        ("diet", lambda table: table.set_axis([f"V{n}" for n in range(14)], axis=1), {}),
        ("diet", lambda table: table.drop(columns="Phytoplankton").iloc[2:-1], {}),
        ("diet", percentages, {}),
        ("*", lambda table: table.assign(Notes="checked"), {}),
        ("[md][oi]*", lambda table: table.iloc[:, ::-1], {}),
        ("model", lambda table: table.assign(Unassim=table["Unassim"] * 100), {}),
        ("model", lambda table: table.iloc[:, [0, 1, 2, 4, 3, *range(5, 11), 12, 11, 13, 16, 15, 14]], {}),
    ],
)
def test_tables_as_people_save_them_give_the_same_web(rpath_folder, assert_same_web, file, change, options):
    clean = pg.read_model(rpath_folder)
    for path in list(rpath_folder.glob(f"{file}.csv")):
        table = pd.read_csv(path).pipe(change or pd.DataFrame)
        path.unlink()
        table.to_csv(path.with_name(f"Baltic {path.name.upper()}"), **{"index": False} | options)
    assert_same_web(clean, pg.read_model(rpath_folder))


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("diet", "\nHerring,", "\nHering,", r'diet.csv, row 8: .*"Hering". Did you mean "Herring"'),
        ("diet", "Sprat,0.22", "Sprat,0.52", r"sum to 1.*Seals \(1.3\)"),
        ("diet", "Group,Seals,Seabirds", "Group,Birds,Seals", '"Seals" stands where "Seabirds" belongs'),
        ("diet", "0.8,0.12,", "0.8,0.12,1", 'gives "Phytoplankton" a diet'),
        ("model", "Sprat,0,4,", "Sprat,0,four,", 'model.csv, row 9, column "Biomass"'),
        ("model", "Sprat,0,4,", "Sprat,0,,", "Sprat lacks biomass and EE"),
        ("model", "Sprat,0,", "Sprat,,", '"Sprat" has no Type'),
        ("model", "Sprat,0,", "Smelt,0,", 'two groups named "Smelt"'),
        ("model", "Gillnetters,3,,,,,,,,,1,,,,,,\n", "", "2 fleets .* need 15"),
        ("stanzas", "TRUE,TRUE", "FALSE,TRUE", "Leading = TRUE for exactly one"),
        ("stanzas", "Cod,24", "Cod,2.5", "row 3: First must be a whole number"),
    ],
)
def test_a_fault_is_named_with_its_place(rpath_folder, edit, file, old, new, message):
    edit(rpath_folder / f"{file}.csv", old, new)
    with pytest.raises(pg.InputError, match=message):
        pg.read_model(rpath_folder).balance()


def test_a_mixed_producer_takes_only_its_consumer_share_from_its_prey(rpath_folder, edit):
    before = pg.read_model(rpath_folder).balance().groups
    edit(rpath_folder / "model.csv", "Sprat,0,", "Sprat,0.25,")
    after = pg.read_model(rpath_folder).balance().groups
    assert (before["ee"] - after["ee"])["Zooplankton"] == approx(0.25 * 4 * 6 / 200)
    assert after["trophic_level"]["Sprat"] == approx(1 + 0.75 * after["trophic_level"]["Zooplankton"])


def test_a_file_picks_its_own_model_from_a_folder_of_several(rpath_folder, reference):
    for name in ("model", "diet"):
        shutil.copy(reference / "rpath" / "anchovy_bay" / f"{name}.csv", rpath_folder / f"bay_{name}.csv")
    assert len(pg.read_model(rpath_folder).groups) == 14
    bay = pg.read_model(rpath_folder / "bay_diet.csv")
    assert len(bay.groups) == 11 and not bay.stanzas
    for name in ("model", "diet"):
        (rpath_folder / f"{name}.csv").rename(rpath_folder / f"sea_{name}.csv")
    with pytest.raises(pg.InputError, match="two tables of one kind"):
        pg.read_model(rpath_folder)
