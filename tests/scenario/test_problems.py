import numpy as np
import pytest

import pypath_geo as pg
from pypath_geo.scenario.plan import size
from pypath_geo.scenario.scenario import plan_of

DEPTH_RESPONSE = {"Cod": {"responses": [{"layer": "z", "trapezoid": [10, 40, 120, 250]}]}}


def test_check_lists_every_problem_at_once_with_its_file(write, cli):
    write('extends = "base.toml"\n[groups.Krill]\ncapacity = "dept"\ndispersal = -1', "parent.toml")
    text = """extends = "parent.toml"
        [time]
        yeers = 3
        [layers]
        gone = "gone.tif"
        [groups.Codd]
        dispersal = 1
        [fleets.Nets]
        price = { Kril = 1 }
        [[closures]]
        cover = "mud"
        fleets = ["Trawls"]
    """
    outcome = cli("check", write(text))
    assert outcome.code == 2
    for expected in (
        "7 problems",
        "parent.toml: groups.Krill.dispersal should be greater",
        'parent.toml: groups.Krill.capacity: there is no layer "dept". Did you mean "depth"?',
        'scenario.toml: time.yeers is not a known key. Did you mean "years"?',
        "scenario.toml: layers.gone: ",
        'scenario.toml: groups.Codd: the model has no group "Codd". Did you mean "Cod"?',
        'scenario.toml: fleets.Nets.price.Kril: there is no group "Kril". Did you mean "Krill"?',
        'scenario.toml: closures.mud.fleets: there is no fleet "Trawls". Did you mean "Trawl"?',
    ):
        assert expected in outcome.err


def test_check_gives_the_size_of_a_sound_scenario(write, cli):
    outcome = cli("check", write('extends = "base.toml"\n[output]\nevery = "month"'))
    assert (outcome.code, outcome.err) == (0, "")
    assert "4 groups, 2 fleets, 4 cells, 2 years, 24 map frames" in outcome.out


def _edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("no CRS", ["bad.shp", "no CRS", "crs"]),
        ("overlap", ["bad.shp", "overlap"]),
        ("diet", ["web", "Krill", "0.6"]),
        ("unknowns", ["web", "Cod"]),
        ("EE", ["EE is above 1", "Cod"]),
    ],
)
def test_bad_input_exits_2_before_anything_is_written(write, cli, boxes, web, tmp_path, fault, words):
    grids = {"no CRS": boxes((0, 10)).set_crs(None, allow_override=True), "overlap": boxes((0, 10), (5, 15))}
    text = 'extends = "base.toml"\n'
    if fault in grids:
        grids[fault].to_file(tmp_path / "bad.shp")
        text += '[grid]\npath = "bad.shp"'
    elif fault == "diet":
        _edit(tmp_path / "web/diet.csv", "0.8", "0.4")
    else:
        _edit(tmp_path / "web/model.csv", ",0.6,", ",," if fault == "unknowns" else ",0.1,")
    outcome = cli("run", write(text), "-o", tmp_path / "result.gpkg")
    assert outcome.code == 2
    assert all(word in outcome.err for word in words), outcome.err
    assert not list(tmp_path.glob("result*"))


@pytest.mark.parametrize("heights", [[-10, -30, -50, -90], [15, -30, -50, -90]])
def test_depth_given_negative_is_refused_with_the_fix(study, heights):
    with pytest.raises(pg.InputError, match=r"groups.Cod.responses\[1\].*capacity zero.*scale = -1"):
        study(layers={"z": np.array(heights, float)}, groups=DEPTH_RESPONSE).check()


def test_depth_given_negative_is_warned_of_where_the_response_holds_its_end_value(study):
    groups = {"Cod": {"responses": [{"layer": "z", "points": [[10, 1], [50, 0.1]]}]}}
    with pytest.warns(pg.InputWarning, match="hardly varies.*scale = -1"):
        study(layers={"z": -np.array([10.0, 30, 50, 90])}, groups=groups).check()


@pytest.mark.filterwarnings("error::pypath_geo.InputWarning")
@pytest.mark.parametrize(
    ("values", "shape", "expected"),
    [
        ([-1.5, -1, -1, 3], {"trapezoid": [0, 2, 8, 12]}, [0, 0, 0, 1]),
        ([-10, -30, -50, -90], {"points": [[-50, 0], [-10, 1]]}, [1, 0.5, 0, 0]),
    ],
)
def test_a_cold_pool_and_a_response_to_elevation_are_taken_as_meant(study, values, shape, expected):
    scenario = study(
        layers={"z": np.array(values, float)}, groups={"Cod": {"responses": [{"layer": "z", **shape}]}}
    )
    assert plan_of(scenario).model.groups[0].capacity(0).tolist() == expected


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"layers": {"z": np.ones(4)}, "groups": DEPTH_RESPONSE}, "Cod has a capacity of zero in every cell"),
        (
            {"layers": {"z": -np.ones(4)}, "groups": {"Cod": {"capacity": "z"}}},
            "0 or more, but is -1 in cell 0",
        ),
        ({"layers": {"z": np.zeros(4)}, "model": {"relative_production": "z"}}, "0 in every cell"),
        ({"closures": [{"cover": "depth"}]}, "from 0 to 1, but is 10.*percentages"),
        ({"closures": [{"name": "Cape"}]}, "closures.Cape: give either `path`"),
        ({"closures": [{"cover": "mud", "first_year": 2002, "last_year": 2001}]}, "is after last_year"),
        ({"closures": [{"name": "A", "cover": "mud"}] * 2}, 'two closures are named "A"'),
        ({"series": {"s": {"values": [-1]}}, "fleets": {"Nets": {"effort": "s"}}}, "falls to -1"),
        ({"effects": [{"by": "s", "on": "production", "group": "Algae"}]}, 'no series or mediation "s"'),
        ({"stanzas": {"mode": "packets"}}, "packets need a multi-stanza group"),
        ({"output": {"groups": ["Seal"]}}, 'no group "Seal". Choose from: Cod, Krill'),
        ({"model": {"path": None}}, "name the food web"),
        ({"model": {"ecosim": 1}}, "needs model.path to be an EwE file"),
    ],
)
def test_keys_that_cannot_work_are_refused(study, keys, message):
    with pytest.raises(pg.InputError, match=message):
        study(**keys).check()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"grid": None, "layers": {"z": "z.tif"}, "groups": DEPTH_RESPONSE},
            r"layers, .*\[1\] have.*no grid",
        ),
        ({"layers": {"z": np.ones(4)}}, "layers.z has no effect"),
        ({"series": {"s": {2001: 2}}}, "series.s has no effect"),
        ({"currents": {"east": "mud"}}, "no group has advected"),
        ({"groups": {"Algae": {"advected": True}}}, r"no \[currents\]"),
        ({"groups": {"Cod": {"prey_vulnerability": {"Algae": 3}}}}, "no such link"),
        ({"groups": {"Cod": {"migration": "mud"}}}, "nothing draws the group into its area"),
        ({"fleets": {"Trawl": {"price": {"Krill": 3}}}}, "does not land"),
        ({"fleets": {"Trawl": {"effort": {2025: 3}}}}, "the run ends in 2002"),
        ({"closures": [{"cover": "mud", "first_year": 2025}]}, "in no month from 2000 to 2002"),
    ],
)
def test_a_key_without_effect_is_warned_of(study, keys, message):
    with pytest.warns(pg.InputWarning, match=message):
        study(**keys).check()


@pytest.mark.parametrize(
    ("span", "message"), [((2, 3), "much smaller.* 10.0%"), ((60, 70), "outside the grid")]
)
def test_a_closure_that_the_cells_cannot_hold_is_warned_of(study, boxes, span, message):
    with pytest.warns(pg.InputWarning, match=message):
        study(closures=[{"path": boxes(span)}]).check()


def test_a_run_past_a_limit_is_refused_with_its_size(study, monkeypatch):
    monkeypatch.setattr(size, "MOST_MAP_ROWS", 100)
    monkeypatch.setattr(size, "_BYTES_PER_CELL", 1e15)
    with pytest.raises(pg.InputError, match=r"36 frames of 4 cells pass the limit.*\n.*need about .* GB"):
        study(output={"every": "month"}).check()
