"""Whatever is done to a file, reading it gives a sound result or an InputError."""

import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import pypath_geo as pg
from pypath_geo.formats.ewe.time_series import time_series_by_names
from pypath_geo.formats.pedigree import read_pedigree
from pypath_geo.formats.tables import read_table
from pypath_geo.life_histories.allometric.group_file import read_functional_groups
from pypath_geo.scenario.files.columns import column_numbers, dated_column
from tests.damage import damaged, with_damage

pytestmark = pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning", "error::RuntimeWarning")


@pytest.fixture
def workbook_file(rpath_folder, tmp_path):
    book = openpyxl.Workbook()
    for file in rpath_folder.glob("*.csv"):
        sheet = book.create_sheet(file.stem)
        for line in file.read_text(encoding="utf-8").splitlines():
            sheet.append(line.split(","))
    book.save(tmp_path / "model.xlsx")
    return tmp_path / "model.xlsx"


@pytest.mark.parametrize("kind", ["rpath_folder", "exports_folder", "ecobase_file", "workbook_file"])
@with_damage(30)
def test_damage_gives_a_sound_web_or_an_input_error(request, kind, damage):
    model = request.getfixturevalue(kind)
    with damaged(model, damage):
        groups = pg.read_model(model).balance().groups
        assert np.isfinite(groups[["biomass", "pb", "qb", "ee", "trophic_level"]]).all(axis=None)
        assert (groups["biomass"] > 0).all()


@pytest.mark.parametrize(
    "text",
    [
        "Name,Survey,Effort\nWeight,0.5,\nPool code,1,1\nType,0,FishingEffort\n1990,1.5,0\n1991,2,1.25\n",
        "group,kind,year,month,weight,value\nCod,biomass,1990,,1,2\n1,catch,1991,7,0.5,0.25\n",
    ],
    ids=["EwE's layout", "plain"],
)
@with_damage(40)
def test_damaged_time_series_give_dated_numbers_or_an_input_error(tmp_path, text, damage):
    (path := tmp_path / "series.csv").write_text(text, encoding="utf-8")
    with damaged(path, damage):
        table = time_series_by_names(path, ["Cod"], ["Trawl"])
        assert np.isfinite(table[["weight", "year", "value"]].to_numpy(float)).all()
        assert set(table["group"]) <= {"Cod", ""}


@pytest.mark.parametrize(
    "read", [column_numbers, lambda *given: list(dated_column(*given).values())], ids=["series", "forcing"]
)
@with_damage(60)
def test_a_damaged_column_gives_numbers_or_an_input_error(tmp_path, read, damage):
    (path := tmp_path / "cod.csv").write_text("year,month,Cod\n1990,1,2.5\n1990,7,3\n", encoding="utf-8")
    with damaged(path, damage):
        assert np.isfinite(read(read_table(path), "Cod")).all()


@with_damage(40)
def test_a_damaged_pedigree_gives_shares_or_an_input_error(tmp_path, damage):
    (path := tmp_path / "pedigree.csv").write_text("Group,B,PB\nCod,0.2,\nMud,0.5,1\n", encoding="utf-8")
    web = pg.FoodWeb(pd.DataFrame({"type": [1, 2]}, ["Cod", "Mud"]), pd.DataFrame())
    with damaged(path, damage):
        shares = read_pedigree(path, web).fillna(0)
        assert ((shares >= 0) & (shares <= 1)).all(axis=None)


@with_damage(40)
def test_damaged_functional_groups_give_masses_or_an_input_error(tmp_path, damage):
    path = Path(
        shutil.copy(Path(__file__).parents[2] / "sample_data" / "allometric" / "groups.csv", tmp_path)
    )
    with damaged(path, damage):
        groups = read_functional_groups(path)
        assert ((groups["birth_mass_g"] > 0) & (groups["birth_mass_g"] < groups["adult_mass_g"])).all()
