"""Food webs as people have them: each is read rightly, or a message names what is amiss."""

import errno
import shutil
import warnings
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from pytest import approx

import pypath_geo as pg
from pypath_geo.formats.ewe.time_series import time_series_by_names

pytestmark = pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")


def small_web(changes=(), **tables):
    groups = {
        "Fish": {"type": 0, "biomass": 1, "pb": 0.5, "qb": 3},
        "Worms": {"type": 0, "biomass": 5, "pb": 2, "qb": 8},
        "Algae": {"type": 1, "biomass": 10, "pb": 20},
        "Mud": {"type": 2, "biomass": 100},
        "Offal": {"type": 2, "biomass": 1, "detritus_import": 0.3},
    }
    for name, values in dict(changes).items():
        groups[name] |= values
    diet = {"Fish": {"Worms": 0.9, "Offal": 0.1}, "Worms": {"Algae": 0.5, "Mud": 0.5}}
    tables = {"landings": {"Boats": {"Fish": 0.1, "Worms": 0.1}}} | tables
    return pg.FoodWeb(
        pd.DataFrame(groups).T, pd.DataFrame(diet), **{k: pd.DataFrame(v) for k, v in tables.items()}
    )


def told(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    return " ".join(str(one.message) for one in caught)


def final_change(web):
    biomass = pg.run(pg.Scenario(model=web)).timeseries.groupby("group_name")["biomass"]
    return biomass.last() / biomass.first() - 1


DISCARDED = {"discards": {"Boats": {"Worms": 0.3}}, "discard_fate": {"Boats": {"Offal": 1}}}
UNSUPPLIED = {"Offal": {"detritus_import": 0}}


@pytest.mark.parametrize(
    ("changes", "tables", "drifts"),
    [
        ({}, {}, None),
        (UNSUPPLIED, DISCARDED, None),
        ({"Fish": {"immigration": 0.05}, "Worms": {"emigration_rate": 0.1}}, {}, None),
        (UNSUPPLIED, {}, "Offal"),
        (UNSUPPLIED, DISCARDED | {"discard_mortality": {"Boats": {"Worms": 0.5}}}, "Offal"),
        ({}, {"landings": {"Boats": {"Offal": 0.1}}}, "Offal"),
        ({"Fish": {"accumulation": -0.02}}, {}, "Fish"),
        ({"Fish": {"accumulation_rate": 0.02}}, {}, "Fish"),
        ({"Fish": {"immigration": 0.3}}, {}, None),
        ({}, {"fate": {"Mud": dict.fromkeys(["Fish", "Worms", "Algae", "Mud"], 1)}}, "Mud"),
    ],
)
def test_a_web_is_warned_of_just_when_it_drifts(changes, tables, drifts):
    web = small_web(changes, **tables)
    warning, change = told(web.require_balanced), final_change(web).abs()
    if drifts:
        assert f"without forcing: {drifts} " in warning and change[drifts] > 0.02
    else:
        assert not warning and change.max() < 1e-6


def test_discards_that_were_not_exported_get_the_inflow_that_their_ee_implies(reference):
    with pytest.warns(pg.InputWarning, match='"Discards" is eaten .* import of 0.249 '):
        web = pg.read_model(reference / "awkward" / "celtic_discards_no_inflow" / "celtic")
    assert web.balance().groups["ee"]["Discards"] == approx(0.4178, abs=1e-4)
    assert "Whiting has a biomass accumulation" in told(web.require_balanced)
    # Immigration in place of the stated declines leaves the balance as it is.
    web.groups["immigration"], web.groups["accumulation"] = -web.groups["accumulation"], 0.0
    assert final_change(web).abs().max() < 1e-3


def test_a_k_from_ewes_missing_value_is_named_with_its_setting():
    web = small_web({"Fish": {"growth_k": 3333.2}})
    warning = told(lambda: pg.run(pg.Scenario(model={"path": web, "variable_efficiency": True})))
    assert "model.variable_efficiency" in warning and "Fish (K = 3333.2)" in warning
    assert not told(lambda: pg.run(pg.Scenario(model=web)))


def test_a_blow_up_names_the_forcing_that_caused_it():
    forcing = {"variable": "biomass", "group": "Fish", "mode": "multiply", "values": 1e20}
    with pytest.raises(pg.InputError, match=r"blew up.*likely cause is the forcing or effects on Fish"):
        pg.run(pg.Scenario(model=small_web(), forcing=forcing))


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"fleets": {"Boats": {"effort": 1e9}}}, "effort of Boats (1e+09)"),
        ({"groups": {"Fish": {"dispersal": 1e9}}}, "dispersal of Fish (1e+09)"),
        ({"fleets": {"Boats": {"price": {"Fish": 1500}}}}, "price of Worms in Boats is 1"),
        ({"fleets": {"Boats": {"price": {"Fish": 1500, "worms": 1}}}}, ""),
        ({"fleets": {"Boats": {"price": {"Fish": 3}, "effort": 20}}}, ""),
    ],
)
def test_unlikely_values_are_named(keys, warning):
    cells = gpd.GeoDataFrame(geometry=[shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1)], crs=4326)
    said = told(lambda: pg.run(pg.Scenario(model=small_web(), grid=cells, time={"years": 1}, **keys)))
    assert warning in said if warning else not said


@pytest.mark.parametrize("heading", ["Pool code sec", "Secondary pool", "PoolCode #2", "2nd pool code"])
def test_the_second_pool_code_has_many_headings(tmp_path, heading):
    (path := tmp_path / "series.csv").write_text(f"Title,Lost\nPool code,1\n{heading},2\nType,10\n2000,0.1\n")
    table = time_series_by_names(path, ["Cod", "Sprat"], ["Boats"])
    assert table[["fleet", "group", "value"]].to_numpy().tolist() == [["Boats", "Sprat", 0.1]]


def test_each_model_of_a_folder_takes_its_own_tables(rpath_folder, exports_folder, tmp_path):
    (folder := tmp_path / "both").mkdir()
    for file in rpath_folder.glob("*.csv"):
        shutil.copy(file, folder / f"north_{'2010_' * (file.stem in ('model', 'diet'))}{file.name}")
    for file in exports_folder.glob("*.csv"):
        shutil.copy(file, folder / f"pond-{file.name}")
    (folder / "south_base.csv").write_text(
        "Group,Type,Biomass,PB,QB\nZoo,0,5,2,8\nAlgae,1,10,20,\nMud,2,10,,\n"
    )
    (folder / "south_diet.csv").write_text("Group,Zoo\nAlgae,1\n")
    assert pg.read_model(folder / "north_2010_model.csv").stanzas == pg.read_model(rpath_folder).stanzas != ()
    with pytest.warns(pg.InputWarning, match='no columns for EE, .* goes to "Mud"'):
        south = pg.read_model(folder / "south_base.csv").balance()
    assert south.groups["ee"].tolist() == approx([0, 0.2, 0]) and south.fate["Mud"].tolist() == [1, 1, 0]


@pytest.mark.parametrize(
    ("read", "name"),
    [(pg.read_model, "a.csv"), (pg.open_result, "a.gpkg"), (pg.run, "a.toml"), (pg.Grid.from_file, "a.shp")],
)
def test_a_folder_that_cannot_be_entered_is_an_input_error(tmp_path, monkeypatch, read, name):
    # An administrator may enter any folder, so the refusal is made up.
    def stat(path, real=Path.stat, **options):
        if path.parent == tmp_path:
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(path, **options)

    monkeypatch.setattr(Path, "stat", stat)
    with pytest.raises(pg.InputError, match="Permission denied"):
        read(tmp_path / name)
