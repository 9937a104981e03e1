"""Like is compared with like."""

import shutil

import geopandas as gpd
import pytest

import pypath_geo as pg
from pypath_geo.demo import sample_folder
from tests.made_up_results import Study, rectangle

pytestmark = pytest.mark.filterwarnings(
    "ignore::pypath_geo.InputWarning", "error:.*in more than its closures"
)

BASE = """name = "Base"
model = "foodweb"
grid = { path = "cells.gpkg", mixing_length_km = 10 }
time = { years = 1 }
stanzas = { mode = "ages" }
layers = { mud = "mud.gpkg", spare = "mud.gpkg" }
groups.Cod = { capacity = "depth", dispersal = 50 }
groups.Flounder = { capacity = "mud" }
closures = [{ name = "Old", path = "old.gpkg" }]
"""


def polygons(west, east, **columns):
    return gpd.GeoDataFrame(columns, geometry=[rectangle(west, 0, east, 40)], crs=Study.crs)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    shutil.copytree(sample_folder() / "foodweb", folder / "foodweb")
    Study().cells[["depth", "geometry"]].to_file(folder / "cells.gpkg")
    polygons(0, 45).to_file(folder / "mud.gpkg")
    polygons(50, 60).to_file(folder / "old.gpkg")
    (folder / "base.toml").write_text(BASE, encoding="utf-8")
    return folder


@pytest.fixture(scope="module")
def base(folder):
    return pg.run(folder / "base.toml", folder / "base.gpkg")


@pytest.fixture
def change(folder, base):
    def compare(**keys):
        return pg.compare(
            base, pg.run(pg.Scenario.from_file(folder / "base.toml").variant(name="New", **keys))
        )

    return compare


def test_what_cannot_change_an_answer_is_no_difference(folder, base, tmp_path):
    moved = shutil.copytree(folder, tmp_path / "moved")
    (moved / "mud.gpkg").rename(moved / "silt.gpkg")
    (moved / "foodweb" / "notes.csv").write_text("a,b\n1,2\n", encoding="utf-8")
    (moved / "base.toml").write_text(BASE.replace("mud.gpkg", "silt.gpkg"), encoding="utf-8")
    other = pg.Scenario.from_file(moved / "base.toml").variant(
        name="New",
        seed=5,
        model={"vulnerability": 2, "adjust_space": True},
        grid=Study().cells[["depth", "geometry"]].assign(unused=1.0),
        time={"spin_up_years": 0},
        stanzas={"packets": 7},
        layers={"mud": {"scale": 1}, "spare": {"scale": 3}},
        fleets={"*": {"effort": 1}},
        output={"every": "month"},
        closures=[{"name": "Old", "enabled": False}, {"name": "Renamed", "path": polygons(50, 60)}],
    )
    change = pg.compare(base, pg.run(other))
    assert change.differences == ["The runs have the same settings and inputs."]
    assert change.table("summary").query("variable == 'biomass'")["percent"].abs().max() < 1e-9


def test_a_closure_alone_is_named_by_its_feature_and_marked_new(change):
    found = change(closures=[{"name": "Scratch", "path": polygons(0, 20, name=["Cape"]), "months": [6, 5]}])
    assert found.differences == [
        "The runs differ only in their closures.",
        "In “New”, “Cape” is closed to all fleets in May and June.",
    ]
    assert found.run["confounded"] == "false"
    assert repr(found).startswith("The runs differ only in their closures.")
    rows = found.closures[["name", "label", "new", "lifted"]].to_numpy().tolist()
    assert rows == [["Old", "Old", False, False], ["Scratch", "Cape", True, False]]
    assert dict(found.table("zones")[["closure", "label"]].to_numpy()) == {"Old": "Old", "Scratch": "Cape"}
    style = found.table("layer_styles").set_index("f_table_name")["styleQML"]["closures"]
    assert 'label="new closure"' in style and "only in the baseline" not in style


def test_lifted_and_changed_closures_are_told(change):
    lifted = change(closures=[{"name": "Old", "enabled": False}])
    assert lifted.differences[1:] == ["Only in “Base” is “Old” closed to all fleets all year."]
    assert lifted.closures[["new", "lifted"]].to_numpy().tolist() == [[False, True]]
    wider = change(closures=[{"name": "Old", "path": polygons(40, 60)}])
    assert wider.differences[1].endswith("In “Base” it has another outline.")
    assert wider.closures[["new", "lifted"]].to_numpy().tolist() == [[False, True], [True, False]]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"groups": {"Cod": {"dispersal": 80}}}, "the dispersal of Cod: 50 in “Base”, and 80 in “New”"),
        (
            {"fleets": {"Gillnetters": {"effort": {2000: 0.5}}}},
            "the fishing effort of Gillnetters: 1 in “Base”, and 0.5 from 2000 in “New”",
        ),
        (
            {"time": {"spin_up_years": 1}},
            "the years of spin-up (time.spin_up_years): 0 in “Base”, and 1 in “New”",
        ),
        (
            {"layers": {"mud": polygons(0, 30)}},
            "the layer “mud”: mud.gpkg in “Base”, and data from a script in “New”",
        ),
        ({"grid": Study().cells[["geometry"]].assign(depth=3.0)}, "the grid's column “depth”"),
        (
            {"grid": Study(side=20).cells[["depth", "geometry"]]},
            "the grid: 24 cells over 2,400 km² in “Base”, and 6 cells over 2,400 km² in “New”",
        ),
    ],
)
def test_other_differences_are_put_in_words(change, keys, said):
    assert change(**keys).differences == [f"The runs differ in {said}."]


def test_edited_files_are_known_by_their_contents(folder, base, tmp_path):
    edited = shutil.copytree(folder, tmp_path / "edited")
    polygons(0, 30).to_file(edited / "mud.gpkg")
    (edited / "foodweb" / "prices.csv").unlink()
    assert pg.compare(base, pg.run(edited / "base.toml")).differences == [
        "The runs differ in the food web: the contents of foodweb are not the same.",
        "The runs differ in the layer “mud”: the contents of mud.gpkg are not the same.",
    ]
    web = pg.read_model(folder / "foodweb")
    web.groups.loc["Seals", "biomass"] *= 0.9
    found = pg.compare(base, pg.run(pg.Scenario.from_file(folder / "base.toml").variant(model=web)))
    # The balance estimates the biomass of detritus.
    assert found.differences == [
        "The runs differ in the food web: the figures or diet of Seals and Detritus."
    ]


def test_a_closure_is_not_credited_when_habitats_differ_too(cli, folder, base, tmp_path):
    keys = {"closures": [polygons(0, 20, name=["Cape"])], "groups": {"Perch": {"capacity": "mud"}}}
    other = pg.run(
        pg.Scenario.from_file(folder / "base.toml").variant(name="New", **keys), tmp_path / "o.gpkg"
    )
    with pytest.warns(pg.InputWarning, match=r"more than its closures \(the habitat capacity of Perch\)"):
        assert pg.compare(base, other).run["confounded"] == "true"
        page = pg.report([base, other], tmp_path / "r.html").read_text(encoding="utf-8")
    assert page.index("no change can be put down to a closure") < page.index("over the whole area")
    assert "Inside “Cape”" not in page and "not the effect of a closure" in page
    said = cli("compare", base.path, other.path, "-o", tmp_path / "c.gpkg", "--progress", "none").err
    assert said.index("The runs differ in the habitat capacity of Perch") < said.index("Wrote")
