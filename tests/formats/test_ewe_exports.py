import csv
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import pypath_geo as pg


def workbook(folder, path):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for file in folder.glob("*.csv"):
        sheet = book.create_sheet(file.stem.split("-", 1)[-1])
        sheet.append(["Table 1"])
        for row in csv.reader(file.read_text(encoding="utf-8").splitlines()):
            sheet.append([float(cell) if cell.replace(".", "").isdigit() else cell or None for cell in row])
    book.save(path)
    return path


@pytest.mark.filterwarnings("error")
def test_every_exported_table_is_applied(exports_folder):
    web = pg.read_model(exports_folder).balance()
    assert list(web.groups["type"]) == [0, 0, 1, 2]
    assert list(web.groups["biomass"]) == approx([10, 10, 10, 100])
    # Mud gets 3 + 10 from pike, 25 + 40 from fleas, half of 850, half of the discards, and its import.
    assert list(web.groups["ee"]) == approx([(4 + 1 + 1 + 2 - 1) / 10, 0.5, 0.15, 50 / 514])
    assert (web.prices["Nets"]["Pike & perch"], web.fleets["sailing_share"]["Nets"]) == (7, 0.25)


@pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")
@pytest.mark.parametrize("left_out", [["Basic_estimates"], ["Basic_input"], ["Landings"]])
def test_the_north_sea_export_gives_ewes_estimates(reference, tmp_path, left_out):
    folder = reference / "ewe_csv" / "north_sea"
    expected = pd.read_csv(folder / "North_Sea-Basic_estimates.csv", index_col=1).iloc[:, [1, 4, 8]].dropna()
    for file in folder.iterdir():
        if file.stem.split("-")[1] not in left_out:
            shutil.copyfile(file, tmp_path / file.name)
    groups = pg.read_model(tmp_path).balance().groups
    assert list(groups.index) == list(expected.index)
    living = groups[groups["type"] < 2][["trophic_level", "biomass", "ee"]]
    np.testing.assert_allclose(living, expected.loc[living.index], rtol=1e-5)
    assert len(living) == 65
    assert left_out == ["Basic_input"] or groups["ee"].max() < 1


def test_what_the_north_sea_export_lacks_is_told(reference):
    with pytest.warns(pg.InputWarning) as caught:
        pg.read_model(reference / "ewe_csv" / "north_sea")
    told = [str(warning.message) for warning in caught]
    assert [
        topic in text for topic, text in zip(["stanza", "Discard fate", "Detritus fate"], told, strict=True)
    ] == [True] * 3


def test_a_missing_table_shows_against_ewes_estimates(exports_folder):
    (exports_folder / "Pond-Other production.csv").unlink()
    (exports_folder / "Pond-Basic estimates.csv").write_text(
        "Group name,EE\nPike & perch,0.7\n", encoding="utf-8"
    )
    with pytest.warns(pg.InputWarning, match="EE differs .* for Pike & perch"):
        pg.read_model(exports_folder)


def test_tables_and_columns_that_are_not_read_are_named(exports_folder, edit):
    (exports_folder / "Pond-Pedigree.csv").write_text("a,b\n", encoding="utf-8")
    edit(exports_folder / "Pond-Other production.csv", "Immigration", "Arrivals")
    with pytest.warns(pg.InputWarning) as caught:
        pg.read_model(exports_folder)
    assert "Pond-Pedigree.csv" in str(caught[0].message) and "Arrivals" in str(caught[1].message)


def test_a_bad_cell_is_named_by_the_files_own_heading(exports_folder, edit):
    edit(exports_folder / "Pond-Basic input.csv", ",0.5,20", ",half,20")
    with pytest.raises(pg.InputError, match=r'row 2, column "Hab area \(proportion\)": "half"'):
        pg.read_model(exports_folder)


def test_a_workbook_gives_the_same_web_as_its_tables(exports_folder, rpath_folder, tmp_path, assert_same_web):
    for folder in (exports_folder, rpath_folder):
        assert_same_web(pg.read_model(folder), pg.read_model(workbook(folder, tmp_path / "Model.XLSX")))


def test_a_formula_without_a_value_is_not_taken_for_a_blank(exports_folder, edit, tmp_path):
    edit(exports_folder / "Pond-Landings.csv", 'perch",4', 'perch",=2+2')
    with pytest.raises(pg.InputError, match=r'sheet "Landings", row 3, column "Nets": "=2\+2"'):
        pg.read_model(workbook(exports_folder, tmp_path / "model.xlsx"))


def test_units_may_stand_in_full_width_brackets(exports_folder, edit):
    expected = pg.read_model(exports_folder).groups
    for old, new in ("(（", ")）"):
        edit(exports_folder / "Pond-Basic input.csv", old, new)
    assert pg.read_model(exports_folder).groups.equals(expected)
