"""With effort this small, a fleet's catch is its Ecopath catch times its effort: a closed form."""

import pandas as pd
import pytest

import pypath_geo as pg

SCALE = 1e-5
PARAMETERS = [
    {"name": "a", "key": "fleets.Trawl.effort", "bounds": [0, SCALE]},
    {"name": "b", "key": "fleets.Trawl.effort_multiplier", "bounds": [1, 2]},
    {"name": "price", "key": "fleets.Trawl.price.Cod", "bounds": [1, 3]},
]


@pytest.fixture
def scenario(web):
    return pg.Scenario(model=web, time={"years": 1})


def test_sobol_indices_of_a_product_match_their_closed_form(scenario):
    table = pg.sensitivity(scenario, parameters=PARAMETERS, method="sobol", samples=64, workers=1)
    catch = table.xs(("fleet_catch", "Trawl"))
    of_a, of_b, joint = 1.5**2 / 12, 0.5**2 / 12, 1 / 144
    total = of_a + of_b + joint
    assert catch["S1"].tolist() == pytest.approx([of_a / total, of_b / total, 0], abs=0.04)
    assert catch["ST"].tolist() == pytest.approx([1 - of_b / total, 1 - of_a / total, 0], abs=0.04)


def test_morris_gives_the_slope_of_a_straight_line(folder, cli):
    (folder / "study.toml").write_text(
        """
        scenario = "ecosim.toml"
        samples = 3
        parameters = [{ key = "fleets.Trawl.price.Cod", bounds = [1, 4] }]
        """,
        encoding="utf-8",
    )
    assert cli("sensitivity", "study.toml", "-o", "indices.csv", "--workers", 1).code == 0
    rows = pd.read_csv("indices.csv", index_col=["variable", "name"])
    catch = pg.run("ecosim.toml").means("fleet_catch")["Trawl"].iloc[-1]
    assert rows.loc[("fleet_value", "Trawl"), "mu_star"] == pytest.approx(3 * catch)
    assert rows.loc[("biomass", "Cod"), "mu_star"] == 0


def test_a_failed_run_takes_its_whole_sample_out(scenario, blow_up):
    blow_up(lambda effort: effort > 0.99 * SCALE)
    with pytest.warns(pg.InputWarning, match="runs failed"), pytest.warns(match=r"\d of 10 samples"):
        table = pg.sensitivity(scenario, parameters=PARAMETERS[::2], samples=10, workers=1)
    slope = table.loc[("fleet_catch", "Trawl", "a")]
    assert slope["sigma"] < 1e-3 * slope["mu"]


def test_sobol_needs_a_power_of_two(scenario, no_runs):
    with pytest.raises(pg.InputError, match="such as 128"):
        pg.sensitivity(scenario, parameters=PARAMETERS, method="sobol", samples=100)
