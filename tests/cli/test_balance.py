import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

SAMPLE = Path(__file__).parents[2] / "sample_data" / "foodweb"


@pytest.fixture
def changed(tmp_path):
    def copy(sprat_biomass):
        model = Path(shutil.copytree(SAMPLE, tmp_path / "web"), "model.csv")
        model.write_bytes(model.read_bytes().replace(b"Sprat,0,4,", b"Sprat,0,%b," % sprat_biomass))
        return model.parent

    return copy


def test_balance_as_csv_is_rpaths_table(cli, reference):
    folder = reference / "rpath" / "anchovy_bay"
    printed = pd.read_csv(io.StringIO(cli("balance", folder, "--csv").out))
    expected = pd.read_csv(folder / "expected" / "balance.csv")
    pd.testing.assert_frame_equal(printed.iloc[:, :6], expected, rtol=1e-5, check_dtype=False)


def test_balance_prints_an_unbalanced_web_and_names_the_group(cli, changed):
    ran = cli("balance", changed(b"1"))
    assert ran.code == 0 and "EE is above 1 for Sprat" in ran.err
    assert [line.split()[0] for line in ran.out.splitlines() if "EE above 1" in line] == ["Sprat"]


def test_describe_gives_programs_the_groups_fleets_and_stanzas(cli):
    model = json.loads(cli("describe", SAMPLE, "--json").out)
    assert [group["kind"] for group in model["groups"]] == ["consumer"] * 12 + ["producer", "detritus"]
    assert model["fleets"][1] == {
        "name": "Pelagic trawlers",
        "landings": 1.45,
        "discards": 0.01,
        "groups": ["Herring", "Sprat"],
    }
    assert model["stanzas"] == [{"name": "Cod", "groups": ["Juvenile cod", "Cod"], "first_ages": [0, 24]}]
    assert model["balanced"] and model["scenarios"] == {"ecosim": [], "ecospace": []}


def test_describe_lists_stored_scenarios(cli, reference):
    model = next((reference / "ewe" / "anchovy_bay").glob("*.ewemdb"))
    assert "Ecospace scenarios\n  1. BayOfAnchovies" in cli("describe", model).out
    tampa = json.loads(cli("describe", reference / "ewe" / "tampa_bay" / "Tampa_Bay.EwEmdb", "--json").out)
    assert (tampa["scenarios"]["ecospace"][0], tampa["largest_map"]) == ("fivefive", "TampaBay2km")


def test_describe_still_lists_a_web_that_cannot_be_solved(cli, changed):
    folder = changed(b"")
    model = json.loads(cli("describe", folder, "--json").out)
    assert (
        not model["balanced"] and "Sprat lacks" in model["problem"] and model["groups"][7]["biomass"] is None
    )
    assert "Sprat" in cli("describe", folder).out


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("foodwb", 'Did you mean "foodweb"'),
        ("foodweb/README.md", "not a kind of model"),
        (".", "is not a model"),
    ],
)
def test_a_wrong_path_exits_2_with_one_message(cli, name, message):
    ran = cli("balance", SAMPLE.parent / name)
    assert (ran.code, ran.out, ran.err.count("\n")) == (2, "", 1) and message in ran.err
