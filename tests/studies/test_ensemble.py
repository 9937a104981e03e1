import json

import numpy as np
import pandas as pd
import pytest

import pypath_geo as pg
from pypath_geo.formats.pedigree import read_pedigree

EFFORTS = [0.2, 1, 3]


def cod(scenario, **keys):
    return pg.run(pg.Scenario.from_file(scenario).variant(**keys), threads=1).map("biomass")["Cod"].to_numpy()


@pytest.fixture
def swept(folder):
    sweep = {"name": "effort", "key": "fleets.Trawl.effort", "values": EFFORTS}
    return {"study": "reserve.toml", "baseline": "spatial.toml", "sweeps": sweep, "workers": 1}


def test_maps_are_the_statistics_of_paired_ordinary_runs(swept):
    result = pg.ensemble(output="ensemble.gpkg", **swept)
    closed, base = (
        np.array([cod(name, fleets={"Trawl": {"effort": effort}}) for effort in EFFORTS])
        for name in ("reserve.toml", "spatial.toml")
    )
    expected = {
        "biomass": closed.mean(axis=0),
        "biomass_q05": np.quantile(closed, 0.05, axis=0),
        "biomass_q50": np.median(closed, axis=0),
        "biomass_change": (closed - base).mean(axis=0),
        "biomass_decline": (closed < 0.99 * base).mean(axis=0),
    }
    assert len(set(expected["biomass_decline"])) > 1
    for variable, values in expected.items():
        assert result.map(variable)["Cod"].to_numpy() == pytest.approx(values, abs=1e-5), variable
    last = result.table("uncertainty").query("variable == 'biomass' and name == 'Cod'").iloc[-1]
    percents = 100 * (closed.mean(axis=1) / base.mean(axis=1) - 1)
    assert last["percent_q95"] == pytest.approx(np.quantile(percents, 0.95), abs=1e-2)
    assert result.means("biomass_percent")["Cod"].iloc[-1] == pytest.approx(
        100 * (closed.sum() / base.sum() - 1), abs=1e-2
    )
    assert result.table("members")["effort"].tolist() == EFFORTS
    assert result.timeseries.query("group_name == 'Cod'")["biomass"].iloc[0] == pytest.approx(1)


def test_a_failed_member_is_reported_and_left_out(swept, blow_up):
    expected = np.mean([cod("reserve.toml", fleets={"Trawl": {"effort": e}}) for e in EFFORTS[:2]], axis=0)
    blow_up(lambda effort: effort == 3)
    with pytest.warns(pg.InputWarning, match="1 of 3 runs failed.*Member 3: The run blew up"):
        result = pg.ensemble(**swept)
    assert result.map("biomass")["Cod"].to_numpy() == pytest.approx(expected, rel=1e-5)
    assert result.table("members")["error"].tolist() == ["", "", "The run blew up."]
    assert any("1 of 3 runs failed" in warning for warning in result.warnings)
    assert "1 more failed" in pg.report(result, "report.html").read_text(encoding="utf-8")
    blow_up(lambda effort: True)
    with pytest.raises(pg.InputError, match="Every run failed"):
        pg.ensemble(**swept)


def test_alternative_closures_are_each_compared_with_none(folder, strip, cli):
    strip((20, 120)).to_file("large.gpkg")
    text = 'scenario = "spatial.toml"\nclosures = [{ path = "west.gpkg" }, { path = "large.gpkg" }]'
    (folder / "study.toml").write_text(text, encoding="utf-8")
    ran = cli("ensemble", "study.toml", "-o", "out.gpkg", "--workers", 1)
    assert "2 members finished and 0 failed" in ran.err
    result = pg.open_result("out.gpkg")
    rows = result.table("member_outcomes").merge(result.table("members")).query("name == 'Cod'")
    assert rows["closure"].tolist() == ["west", "large"]
    assert rows["value"].iloc[0] == pytest.approx(cod("reserve.toml").mean(), rel=1e-5)
    assert rows["baseline"].tolist() == pytest.approx([cod("spatial.toml").mean()] * 2, rel=1e-5)
    assert not list(folder.glob("out.gpkg.*"))
    page = pg.report(result, "report.html").read_text(encoding="utf-8")
    assert "How sure is this?" in page
    assert "biomass_decline" in page
    assert "Each adds the closure “west” or “large”." in page
    assert result.closures.empty


def test_a_closure_that_every_member_has_is_on_the_map(folder):
    sweep = {"key": "groups.Cod.dispersal", "values": [5, 50]}
    result = pg.ensemble("spatial.toml", closures={"path": "west.gpkg"}, sweeps=sweep, workers=1)
    assert result.closures["name"].tolist() == ["west"]
    assert result.closures.area.item() == pytest.approx(400e6)


def test_unbalanced_draws_are_counted_and_redrawn(folder):
    """Cod's EE is 0.3 / (0.6 B), so B within 90% of 1 fails below 0.5: in 2 tries of 9."""
    (folder / "pedigree.csv").write_text("Group,B\ncod,90%\n", encoding="utf-8")
    scenario = pg.Scenario(model="web", time={"years": 1})
    result = pg.ensemble(scenario, draws={"count": 10, "pedigree": "pedigree.csv"}, workers=1)
    draws = result.table("draws").pivot(index="draw", columns="group_name", values="biomass")
    assert draws["Cod"].between(0.4997, 1.9).all()
    assert draws["Cod"].std() > 0.2
    assert (draws["Krill"] == 10).all()
    redrawn = json.loads(result.run["ensemble"])["redrawn"]
    assert 0 < redrawn == result.table("members")["redrawn"].sum() < 10
    # Each drawn web is in balance, so it stays where it starts.
    outcomes = result.table("member_outcomes").query("name == 'Cod'")
    assert outcomes["value"].tolist() == pytest.approx(draws["Cod"].tolist(), rel=1e-4)


def test_seeds_differ_where_there_are_packets(folder, sample):
    packets = {"mode": "packets", "packets": 3}
    scenario = pg.Scenario(model=sample / "foodweb", grid="cells.gpkg", time={"years": 1}, stanzas=packets)
    result = pg.ensemble(scenario, seeds=3, workers=1)
    assert result.table("members")["seed"].tolist() == [1, 2, 3]
    assert (result.map("biomass_q95")["Cod"] > result.map("biomass_q05")["Cod"]).all()
    assert "mean_age" in result.variables.index


@pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")
def test_a_stored_pedigree_is_read(reference):
    (path,) = (reference / "ewe" / "anchovy_bay").glob("*.ewemdb")
    pedigree = read_pedigree(path, pg.read_model(path))
    assert pedigree.loc["Whales", ["biomass", "pb", "qb"]].tolist() == [0.4, 0.7, 0.7]
    assert pd.isna(pedigree.loc["Detritus", "pb"])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "one member"),
        ({"seeds": 3}, "no packets"),
        ({"draws": {"count": 5}}, "nothing would vary"),
        ({"draws": {"count": 5, "spread": 20}}, "less than or equal to 1"),
        ({"sweeps": {"key": "groups.Cod.dispersal", "values": [5, -1]}}, "dispersal = -1"),
        ({"sweeps": {"key": "time.years", "values": [2, 3]}}, "the scenario's own years"),
        ({"sweeps": {"key": "fleets.Trawls.effort", "values": [2, 3]}}, 'Did you mean "Trawl"'),
        ({"closures": [{"path": "west.gpkg"}, {"path": "lost.gpkg"}]}, "lost.gpkg"),
        ({"baseline": "ecosim.toml", "draws": {"count": 2, "spread": 0.1}}, "own years, cells"),
    ],
)
def test_bad_input_is_named_before_any_run(folder, no_runs, keys, words):
    with pytest.raises(pg.InputError, match=words):
        pg.ensemble("spatial.toml", **keys)


def test_draws_that_never_balance_name_the_group_at_fault(folder, monkeypatch):
    monkeypatch.setattr(
        pg.FoodWeb,
        "overused",
        lambda web: web.groups["biomass"].between(0, 2, "neither") & (web.groups["biomass"] != 1),
    )
    with pytest.raises(pg.InputError, match=r"None of 3 tries balanced. Most often at fault: Cod \(3\)"):
        pg.ensemble("ecosim.toml", draws={"count": 500, "spread": 0.1, "tries": 3}, workers=1)
