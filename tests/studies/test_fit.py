import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import pypath_geo as pg
from pypath_geo.studies.fitting.objectives import OBJECTIVES, Scorer
from tests.builders import merged_keys

pytestmark = pytest.mark.filterwarnings("ignore:.*(at a bound|no better)")

COD = {"name": "cod", "key": "groups.Cod.prey_vulnerability", "bounds": [1.1, 20]}
KRILL = {"name": "krill", "key": "groups.Krill.prey_vulnerability", "bounds": [1.1, 20]}


def observe(scenario, noise=0.03, **changes):
    """Yearly indices of biomass, on a scale of their own, from an ordinary run."""
    means = pg.run(pg.Scenario.from_file(scenario).variant(**changes), threads=1).means()
    table = means[["Cod", "Krill", "Algae"]].set_axis(means.index.year).stack().reset_index()
    table.columns = ["year", "group", "value"]
    table["value"] *= 37 * np.random.default_rng(0).lognormal(0, noise, len(table))
    return table.assign(kind="relative_biomass")


@pytest.fixture
def series(folder):
    truth = {"Cod": {"prey_vulnerability": 5}, "Krill": {"prey_vulnerability": 1.4}}
    observe("ecosim.toml", groups=truth).to_csv("series.csv", index=False)
    return folder / "series.csv"


@pytest.mark.parametrize("how", [{"method": "cma", "runs": 150}, {"method": "bayes", "runs": 31}])
def test_known_vulnerabilities_are_recovered_from_noisy_indices(series, how):
    found = pg.fit("ecosim.toml", parameters=[COD, KRILL], time_series=series, workers=1, **how)
    assert found.parameters["fitted"].to_dict() == pytest.approx({"cod": 5, "krill": 1.4}, rel=0.15)
    assert len(found.log) <= how["runs"]


@pytest.mark.parametrize("acquisition", ["ucb", "pi"])
@pytest.mark.slow
def test_a_known_dispersal_rate_is_recovered_from_noisy_survey_points(folder, acquisition):
    truth = pg.Scenario.from_file("reserve.toml").variant(groups={"Cod": {"dispersal": 8}})
    result = pg.run(truth, threads=1)
    maps = pd.concat(result.map("biomass", year).assign(year=year) for year in range(2000, 2004))
    noise = np.random.default_rng(0).lognormal(0, 0.02, len(maps))
    points = gpd.GeoDataFrame({"year": maps.year, "kg": 500 * maps.Cod * noise}, geometry=maps.centroid)
    found = pg.fit(
        "reserve.toml",
        parameters={"key": "groups.Cod.dispersal", "bounds": [1, 300]},
        surveys={"path": points.to_crs(4326), "group": "cod", "column": "kg"},
        acquisition=acquisition,
        runs=14,
        workers=1,
    )
    assert found.parameters["fitted"].item() == pytest.approx(8, rel=0.15)
    assert merged_keys(found.scenario)["grid"]["mixing_length_km"] == pytest.approx(10, rel=1e-4)


@pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")
@pytest.mark.slow
def test_the_misfit_to_anchovy_bays_stored_series_falls(reference, tmp_path):
    (model,) = (reference / "ewe" / "anchovy_bay").glob("*.ewemdb")
    scenario = tmp_path / "bay.toml"
    text = f"[model]\npath = '{model}'\necosim = 1\n[time]\nstart = 1970\nyears = 41"
    scenario.write_text(text, encoding="utf-8")
    keys = [f"groups.{name}.prey_vulnerability" for name in ("Seals", "Cod", "Whiting", "Shrimp")]
    parameters = {"key": keys, "each": True, "bounds": [1.01, 100]}
    found = pg.fit(scenario, parameters=parameters, time_series={"dataset": "anchovybay"}, runs=41, workers=1)
    assert found.misfit["misfit"]["fitted"] < 0.8 * found.misfit["misfit"]["original"]
    assert merged_keys(found.scenario)["drivers"]["dataset"] == "anchovybay"


def test_the_written_scenario_gives_the_fitted_values(folder, cli):
    observed = observe("ecosim.toml").assign(kind="biomass", value=lambda rows: rows.value / 30)
    observed.to_csv("series.csv", index=False)
    (folder / "out").mkdir()
    (folder / "study.toml").write_text(
        """
        scenario = "ecosim.toml"
        time_series = "series.csv"
        runs = 9
        held_out = [2010, 2011]
        constraints = ["search <= 2 * m"]
        parameters = [
            { name = "search", key = "groups.Cod.search_rate", bounds = [0.5, 2] },
            { name = "m", key = "groups.*.other_mortality", bounds = [0.3, 0.9] },
            { key = "groups.Krill.feeding_time_rate", bounds = [0, 1] },
            { key = "groups.Krill.prey_vulnerability.Algae", bounds = [1.5, 4] },
            { key = "fleets.Trawl.effort.2005", bounds = [0, 1] },
        ]
        """,
        encoding="utf-8",
    )
    ran = cli("fit", "study.toml", "-o", "out/fitted.toml", "--workers", 1)
    assert ran.code == 0, ran.err
    assert 'extends = "../ecosim.toml"' in (folder / "out/fitted.toml").read_text(encoding="utf-8")
    means, rows = pg.run("out/fitted.toml").means(), pd.read_csv("out/fitted-observations.csv")
    rerun = [means.loc[f"{row.year}-01-01", row.group] for row in rows.itertuples()]
    assert rows["fitted"].tolist() == pytest.approx(rerun, rel=1e-6)
    log = pd.read_csv("out/fitted-log.csv").dropna(subset="misfit")
    squares = (np.log(rows["value"] / rerun) ** 2).groupby(rows["year"] >= 2010).sum()
    assert log.loc[log["misfit"].idxmin(), ["misfit", "held_out"]].tolist() == pytest.approx(
        list(squares), 1e-4
    )
    assert (log["search"] <= 2 * log["m"]).all()
    assert merged_keys(pg.Scenario.from_file("out/fitted.toml"))["fleets"]["Trawl"]["effort"][2009] == 2
    for name in "fit", "convergence":
        with Image.open(f"out/fitted-{name}.png") as picture:
            assert np.asarray(picture).std() > 0
    assert "one of the inputs" in cli("fit", "study.toml", "-o", "ecosim.toml", "--overwrite").err


def test_polygons_and_months_are_predicted_as_a_result_holds_them(folder, strip):
    scenario = pg.Scenario.from_file("reserve.toml").variant(
        output={"every": "month"}, groups={"Cod": {"responses": [{"layer": "depth", "normal": [40, 50]}]}}
    )
    areas = strip((35, 50), (0, 10), year=[2002, 2003], month=[7, None], value=[1.0, 2], group="Cod")
    found = pg.fit(
        scenario,
        parameters={"key": "groups.Cod.responses[1].normal[1]", "bounds": [20, 90]},
        surveys={"path": areas, "relative": False},
        time_series=pd.DataFrame({"kind": ["catch"], "group": "Cod", "year": 2001, "month": 2, "value": 0.3}),
        method="cma",
        runs=5,
        workers=1,
    )
    for column, run in ("original", scenario), ("fitted", found.scenario):
        result = pg.run(run)
        july, year = (result.map("biomass", when)["Cod"] for when in ("2002-07", 2003))
        expected = [result.means("catch").loc["2001-02-01", "Cod"], (july[3] + 2 * july[4]) / 3, year[0]]
        assert found.observations[column].tolist() == pytest.approx(expected, rel=1e-4)
    response = merged_keys(found.scenario)["groups"]["Cod"]["responses"][0]
    assert response["normal"] == (found.parameters["fitted"].item(), 50)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("rmse", 2.5**0.5),
        ("nrmse", 100 * 2.5**0.5 / 2.5),
        ("mae", 1.5),
        ("mape", 75),
        ("log_ratios", 2 * np.log(2) ** 2),
        ("log_likelihood", np.log(2 * np.pi * np.log(2) ** 2) + 1),
    ],
)
def test_objectives_match_sums_done_by_hand(name, expected):
    table = pd.DataFrame(
        {"series": "a", "value": [1.0, 4], "weight": 1, "relative": False, "held_out": False}
    )
    assert Scorer(table, OBJECTIVES[name]).misfits(np.array([2.0, 2]))[0] == pytest.approx(expected)


@pytest.mark.parametrize("name", ["log_ratios", "rmse"])
def test_an_index_takes_its_scale_from_the_fitted_years_alone(name):
    table = pd.DataFrame({"value": [10.0, 20, 60], "held_out": [False, False, True]})
    scorer = Scorer(table.assign(series="a", weight=1, relative=True), OBJECTIVES[name])
    expected = {"log_ratios": np.log(2) ** 2, "rmse": 30}[name]
    assert scorer.misfits(np.array([1.0, 2, 3])) == pytest.approx((0, expected), abs=1e-9)


def rows(**columns):
    return pd.DataFrame({"kind": ["biomass"], "group": "Cod", "year": 2001, "value": 1.0} | columns)


def parameter(key, bounds=(1, 5)):
    return {"parameters": {"key": key, "bounds": bounds}}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"time_series": rows(group="Kod")}, 'no group "Kod". Did you mean "Cod"'),
        ({"time_series": rows(year=1990)}, "1990, outside the run's years 2000 to 2011"),
        ({"time_series": rows(value=-1)}, "negative value"),
        ({"time_series": []}, "nothing to fit to"),
        ({"held_out": [2001]}, "leaves no observation"),
        ({"held_out": [2005]}, "nothing was observed in 2005"),
        ({"objective": "rms"}, "objective should be"),
        ({"surveys": "west.gpkg"}, "needs a scenario with a grid"),
        (parameter("groups.Cod.prey_vulnerability", (3, 3)), r"parameters\[1\].bounds should be \[lowest"),
        (parameter("groups.Cod.prey_vulnerability", (0.5, 3)), "greater than or equal to 1"),
        (parameter("groups.Kod.prey_vulnerability"), 'Did you mean "Cod"'),
        (parameter("groups.Cod.vulnerabilty"), "not a known key"),
        (parameter("groups.Cod.dispersal"), "no effect, because there is no grid"),
        (parameter("groups.Cod.prey_vulnerability.Algae"), "no such link"),
        (parameter("groups.Algae.search_rate"), "no such rate"),
        (parameter("groups.Cod.responses[2].normal[1]"), r"no groups.Cod.responses\[2\]"),
        (parameter("groups..Cod"), "is not a key"),
        (parameter("time.spin_up_years"), "whole number"),
        ({"parameters": [COD, COD]}, "is a parameter already"),
        ({"constraints": ["cod > 50"]}, "no values within the bounds"),
        ({"constraints": ["kod > 5"]}, 'Did you mean "cod"'),
        ({"constraints": ["print(cod) > 5"]}, "is not a condition"),
    ],
)
def test_bad_input_is_named_before_any_run(folder, no_runs, keys, words):
    with pytest.raises(pg.InputError, match=words):
        pg.fit("ecosim.toml", workers=1, **{"parameters": COD, "time_series": rows()} | keys)


def test_all_faulty_surveys_are_named_at_once(folder, no_runs, strip):
    (folder / "hauls.csv").write_text("Lon;Lat;Year;Value\n10,1;52,05;2001;3\n9;40;2001;4", encoding="utf-8")
    surveys = [
        {"path": "hauls.csv", "group": "Cod"},
        strip((0, 10), group=["Hake"], year=2001, value=1),
        strip((0, 10), group=["Cod"], year=2030, value=1),
    ]
    with pytest.raises(pg.InputError, match=r'(?s)3 problems.*feature 2 lies outside.*"Hake".*2030'):
        pg.fit("spatial.toml", parameters=COD, surveys=surveys, workers=1)
