import numpy as np
import pandas as pd
import pytest

import pypath_geo as pg
from pypath_geo import runner
from pypath_geo.scenario.scenario import runnable_of

HARES = "Hares", "herbivore", "endotherm", 100, 3000
SHORT = {"years": 2, "spin_up_years": 0, "steps_per_month": 4}


@pytest.fixture(scope="module")
def result(island):
    return pg.run(island.variant(output={"noise": False}))


@pytest.mark.slow
def test_every_herbivore_and_carnivore_of_the_example_persists_for_50_years(result):
    biomass = result.timeseries.pivot(index="date", columns="group_name", values="biomass")
    assert biomass.shape == (601, 7)
    assert (biomass.tail(120).mean() > 0.1).all()
    assert (biomass > 0).all().all()


@pytest.mark.slow
def test_the_example_is_near_its_answer_with_half_the_step(result, island):
    """Stocks cycle, so the finer run is held to the spread of the run's own five-year means."""
    assert not [note for note in result.warnings if "too coarse" in note]
    steps = 2 * int(result.run["steps_per_month"])
    finer = pg.run(island.variant(time={"years": 5, "steps_per_month": steps}, output={"noise": False}))
    own = result.means().groupby(np.arange(50) // 5).mean()
    assert (own.std() < 0.15 * own.mean()).all()  # no outbreaks, which would hide any difference
    assert ((finer.means().mean() - own.mean()).abs() < 3 * own.std()).all()


def test_animals_that_outgrow_the_step_are_named(study):
    locusts = "Locusts", "herbivore", "ectotherm", 0.05, 2
    with pytest.warns(pg.InputWarning, match="too coarse: Locusts .* from 8"):
        pg.run(study(locusts, total_biomass=0.001, top={"time": {"years": 1}}))


def test_converge_takes_cohorts_over_several_seeds(study):
    scenario = study(HARES, top={"time": {"years": 1, "steps_per_month": 1}})
    found = pg.converge(scenario, time=True, space=True, seeds=2, refinements=1, workers=1)
    own = found.table.query("refined == 'time' and steps_per_month == 1")
    runs = [pg.run(scenario.variant(seed=seed)).means().iloc[0] for seed in (1, 2)]
    assert own["total"].tolist() == pytest.approx(np.mean(runs, axis=0), rel=1e-5)
    assert found.table["cells"].unique().tolist() == [1, 4]
    assert found.recommended["steps_per_month"] is None


@pytest.mark.slow
def test_all_mass_is_accounted_for(result):
    budget = result.table("mass_budget")
    losses = budget[["litter", "unassimilated", "metabolism", "deaths"]]
    assert (losses > 0).all().all()
    kept = budget["opening"] + budget["production"] - losses.sum(axis=1)
    totals = result.timeseries.groupby("date")["biomass"].sum()
    assert kept.to_numpy() == pytest.approx(totals.iloc[12::12].to_numpy(), rel=1e-9)
    supplied = np.average(result.cells["production"], weights=result.cells["area_km2"])
    assert budget["production"].to_numpy() == pytest.approx(supplied)


@pytest.mark.slow
def test_merging_bounds_the_cohorts(result):
    assert result.table("mass_budget")["cohorts"].max() <= 18 * 6 * 24


@pytest.mark.slow
def test_the_result_has_maps_and_a_report(result, tmp_path):
    assert (result.map("biomass", 2049)[["Plants", "Deer"]] > 0).all().all()
    assert "Big cats" in pg.report(result, tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_seed_fixes_a_run_and_the_threads_do_not(island):
    one, two, other = (
        pg.run(island.variant(seed=seed, time=SHORT), threads=threads).timeseries["biomass"]
        for seed, threads in ((1, 1), (1, 2), (2, 1))
    )
    assert one.equals(two)
    assert not one.equals(other)


def test_a_resumed_run_equals_an_unbroken_one(island, tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(runner, "CHECKPOINT_SHARE", float("inf"))
    scenario, path, messages = island.variant(time=SHORT), tmp_path / "result.gpkg", []

    def interrupt(fraction, message):
        if 0.7 < fraction < 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pg.run(scenario, path, progress=interrupt)
    resumed = pg.run(scenario, path, resume=True, progress=lambda _, message: messages.append(message))
    whole = pg.run(scenario)
    assert "Resuming from 2001-06" in messages
    for table in "timeseries", "mass_budget":
        pd.testing.assert_frame_equal(resumed.table(table), whole.table(table))
    assert resumed.map("biomass")["Deer"].equals(whole.map("biomass")["Deer"])


def test_endotherms_that_assimilate_a_tenth_starve_and_the_user_is_told(study):
    with pytest.warns(pg.InputWarning) as told:
        result = pg.run(study(HARES, columns={"plant_assimilation": 0.1}, top={"time": {"years": 12}}))
    assert "will starve: Hares" in str(told[0].message)
    assert "Hares died out" in str(told[1].message)
    assert result.map("biomass")[["Hares", "Plants"]].iloc[0].tolist() == pytest.approx([0, 500], rel=1e-3)


def test_ectotherms_do_not_feed_outside_their_activity_window(study):
    def grazed(temperature):
        limits = {"min_temperature": 15, "max_temperature": 30}
        scenario = study(("Snails", "herbivore", "ectotherm", 1, 20), columns=limits, temperature=temperature)
        return pg.run(scenario).table("mass_budget")["unassimilated"].sum()

    assert grazed(9) == 0 < grazed(11)


def test_stated_densities_and_kilograms_give_the_starting_biomass(study, tmp_path):
    path = tmp_path / "groups.csv"
    path.write_text(
        "Name;Diet;Metabolic type;Birth mass (kg);Adult mass (kg);density_per_km2\n"
        "Deer;Herbivore;Endothermic;4,5;50;20",
        encoding="utf-8",
    )
    assert runnable_of(study(path=path)).start().mean_biomass[0] == pytest.approx(1, rel=0.06)


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        ([HARES], {"temperature": None}, "cohorts.temperature: is missing"),
        ([HARES], {"temperature": "sst"}, 'no layer "sst"'),
        ([HARES], {"temperature": 293}, "kelvin"),
        ([HARES], {"production": 0}, "nothing can live"),
        ([HARES], {"constants": {"prey_windo": 1}}, 'Did you mean "prey_window"'),
        ([HARES], {"constants": {"breeding_threshold": 0.5}}, "should be from 1 to"),
        ([HARES], {"top": {"model": "web"}}, "is for a food web"),
        ([HARES], {"columns": {"prey_assimilation": 80}}, "row 1: prey_assimilation should be from 0 to 1"),
        ([HARES, HARES], {}, 'row 2: "Hares" has a row already'),
        ([("Hares", "herbivor", *HARES[2:])], {}, 'Did you mean "herbivore"'),
        ([(*HARES[:3], 50, 5)], {}, "should be less than adult_mass_g"),
        ([(*HARES[:3], None, 5)], {}, "birth mass is missing"),
        ([("Plants", *HARES[1:])], {}, "vegetation"),
        ([("Shrews", "invertebrates", *HARES[2:])], {}, 'no group is food for "Shrews"'),
        ([], {}, "has no groups"),
    ],
)
def test_bad_input_is_named_before_the_run(study, rows, keys, message):
    with pytest.raises(pg.InputError, match=message):
        study(*rows, **keys).check()
