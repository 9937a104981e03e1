import codecs
import tomllib
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import pypath_geo as pg
from pypath_geo.scenario.files.cache import Cache
from pypath_geo.scenario.files.reading import read_file
from pypath_geo.scenario.files.writing import to_toml
from pypath_geo.scenario.plan.resolution import resolve
from pypath_geo.scenario.scenario import plan_of
from tests.builders import merged_keys

EVERYTHING = """
name = "Åland"
extends = "base.toml"
seed = 3
[model]
relative_production = "depth"
nutrient_forcing = "warm"
[time]
start = 2001
spin_up_years = 1
[layers]
deep = { path = "cells.gpkg", column = "depth", scale = 2 }
[series]
warm = { values = [1, 1.5], seasonal = true }
later = { 2002 = 2 }
[mediation.cover]
groups = { Algae = 1 }
points = [[0, 2], [2, 0.5]]
[[effects]]
by = "cover"
on = "search_rate"
group = "Cod"
[currents]
east = "mud"
[groups.Cod]
advected = true
habitats = { mud = 1, sand = 0.2 }
prey_vulnerability = { Krill = 3 }
responses = [
    { layer = "deep", trapezoid = [0, 40, 120, 250] },
    { series = "warm", steps = { values = [1, 2], range = [0, 2] } },
]
[fleets."*"]
effort = "later"
price = { Cod = 2 }
grounds = ["mud"]
[[closures]]
name = "Mud"
cover = "mud"
months = [1, 2]
[output]
every = "month"
groups = ["Cod"]
"""
FEW = settings(deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck))


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("[groups.Cod]", '[Groups." cod"]').replace('"month"', '"Month "').encode(),
        lambda text: text.replace(" = ", "\xa0=\xa0").encode(),
        lambda text: text.replace("spin_up_years", "Spin_Up_Years").encode(),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(write, save):
    path = write(EVERYTHING)
    clean = merged_keys(pg.Scenario.from_file(path))
    path.write_bytes(save(EVERYTHING))
    assert merged_keys(pg.Scenario.from_file(path)) == clean
    assert clean["name"] == "Åland"


@pytest.mark.parametrize(
    "line",
    [
        r'x = { path = "gis\temp\new.tif" }',
        r'x = { path = "gis\\temp\\new.tif" }',
        r"x = { path = 'gis\temp\new.tif' }",
        r'x = "gis\temp\new.tif"  # a comment',
        r'x = "gis/t\u0065mp/new.tif"',
    ],
)
def test_backslashes_in_paths_separate_folders(write, tmp_path, line):
    keys = merged_keys(pg.Scenario.from_file(write(f'extends = "base.toml"\n[layers]\n{line}')))
    assert keys["layers"]["x"]["path"] == tmp_path / "gis/temp/new.tif"


def test_a_share_may_be_a_percentage(study):
    assert plan_of(study(fleets={"Nets": {"sailing_share": "25 %"}})).model.fleets[1].sailing_share == 0.25


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[groups.Cod]\ndispersel = 3", 'groups.Cod.dispersel is not a known key. Did you mean "dispersal"'),
        ("[time]\nseed = 3", "time.seed is not a known key. It belongs at the top"),
        ("years = 3", r"years is not a known key. It belongs under \[time\]"),
        ("[time]\nyears = 2.5", "time.years should be a whole number, not 2.5"),
        ("[time]\nyears = 100000", "time.years should be less than or equal to 2000"),
        ("[groups.Cod]\ndispersal = -1", "groups.Cod.dispersal should be greater than or equal to 0"),
        ("[groups.Cod]\ndispersal = nan", "groups.Cod.dispersal should be"),
        ("[groups.Cod]\ndispersal = true", "groups.Cod.dispersal should be a number"),
        ("[groups.Cod]\ndispersal = 1,5", "not valid TOML.*The line is: dispersal = 1,5"),
        ("[fleets.Nets]\neffort = { soon = 2 }", "fleets.Nets.effort should have years as its keys"),
        ("[fleets.Nets]\neffort = { 2001 = -2 }", "fleets.Nets.effort.2001 should be greater"),
        ('[groups.Cod]\nresponses = [{ layer = "x" }]', r"responses\[1\] should have exactly one shape"),
        ('[groups.Cod]\nresponses = [{ layer = "x", trapezoid = [4, 3, 2, 1] }]', "rising order"),
        ("[[closures]]\nmonths = [0]", r"closures\[1\].months\[1\] should be greater"),
    ],
)
def test_a_bad_key_is_named_with_its_file(write, text, message):
    with pytest.raises(pg.InputError, match=f"scenario.toml.*{message}"):
        pg.Scenario.from_file(write(f'extends = "base.toml"\n{text}'))


def test_written_settings_read_back_the_same_from_another_folder(write, tmp_path):
    keys = merged_keys(pg.Scenario.from_file(write(EVERYTHING)))
    text = to_toml(keys, tmp_path / "elsewhere")
    assert 'path = "../cells.gpkg"' in text
    again = merged_keys(pg.Scenario.from_file(write(text, "elsewhere/again.toml")))
    assert to_toml(again, tmp_path) == to_toml(keys, tmp_path)
    assert again["groups"] == keys["groups"]


@FEW
@given(st.text(st.characters(exclude_categories=["Cs"]), min_size=1), st.floats(0, 1e20))
def test_any_name_and_number_survives_writing(name, number):
    keys = {"name": name, "groups": {name: {"dispersal": number}}}
    assert tomllib.loads(to_toml(keys)) == keys


@pytest.fixture
def check():
    """What the `check` command does, but reading the study's web and grid only once."""
    cache = Cache()
    return lambda path: resolve(read_file(path), cache).size


def _places(keys, at=()):
    for key, value in keys.items() if isinstance(keys, dict) else enumerate(keys):
        yield (*at, key)
        if isinstance(value, dict | list):
            yield from _places(value, (*at, key))


WRONG = st.recursive(
    st.sampled_from(
        [0, -1, 2**63, 1e300, 1e-300, float("inf"), True, "", "*", "Cod", "depth", "..", "a\0", "web"]
    )
    | st.sampled_from(["x" * 300, "base.toml", "cells.gpkg", "web/diet.csv", "warm"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["path", "*", "2001", "values", "Cod", "str", "column"]), inner, max_size=2
        )
    ),
    max_leaves=3,
)


@pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")
@settings(FEW, max_examples=200)
@given(st.sampled_from(list(_places(tomllib.loads(EVERYTHING)))), WRONG)
def test_any_wrong_value_gives_a_plan_or_an_input_error(write, check, place, wrong):
    table = keys = tomllib.loads(EVERYTHING)
    for key in place[:-1]:
        table = table[key]
    table[place[-1]] = wrong
    text = "\n".join(f"{key} = {to_toml({'a': {'b': value}})[8:]}" for key, value in keys.items())
    with suppress(pg.InputError):
        assert check(write(text)).groups == 4


@pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")
@settings(FEW, max_examples=150)
@given(st.integers(0, len(EVERYTHING)), st.integers(0, 30), st.binary(max_size=3))
def test_any_damaged_file_gives_a_plan_or_an_input_error(write, check, at, cut, junk):
    path, whole = write(""), EVERYTHING.encode()
    path.write_bytes(whole[:at] + junk + whole[at + cut :])
    with suppress(pg.InputError):
        assert check(path).groups == 4
