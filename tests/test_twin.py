"""The noise that a run reports, against the spread between seeds."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import box

import pypath_geo as pg
from pypath_geo import runner
from pypath_geo.demo import sample_folder
from pypath_geo.results.noise import mean_errors
from pypath_geo.results.reader import values_of
from pypath_geo.scenario.plan import size
from pypath_geo.scenario.plan.life_histories import LIFE_HISTORIES
from pypath_geo.scenario.scenario import runnable_of
from pypath_geo.twin import VARIABLES

SEEDS = 12
NOISE = ["biomass_noise", "catch_noise"]


@pytest.fixture(scope="module")
def sea():
    """The sample's food web on 10 x 10 cells, with cod as packets that are scarce in the east."""
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(10), np.arange(10)))
    west, south = 4_321_000 + 20_000 * x, 3_210_000 + 20_000 * y
    cells = gpd.GeoDataFrame(
        {"salt": 0.7**x}, geometry=box(west, south, west + 20_000, south + 20_000), crs=3035
    )
    return pg.Scenario(
        model=sample_folder() / "foodweb",
        grid=pg.Grid.from_frame(cells),
        time={"start": 2000, "years": 2},
        stanzas={"mode": "packets", "packets": 40},
        groups={"*": {"dispersal": 60}, "Cod": {"capacity": "salt"}, "Juvenile cod": {"capacity": "salt"}},
    )


@pytest.fixture
def with_rule():
    def make(live):
        pg.register_life_history("Own", live)
        groups = {"Mysids": {"life_history": "own", "packets": 10}}
        return pg.Scenario(model=sample_folder() / "foodweb", time={"start": 2000, "years": 2}, groups=groups)

    yield make
    del LIFE_HISTORIES["own"]


def all_maps(result, variable):
    """[frame, group, cell]."""
    return np.array([values_of(result, variable, [frame]) for frame in result.frames.index])


def reported_over_true(values, noise, axis):
    """Both are [seed, ...]. Errors are taken relative to the mean, and pooled along `axis`."""
    mean = values.mean(axis=0) + 1e-300
    reported, true = ((noise / mean) ** 2).mean(axis=0), (values / mean).var(axis=0, ddof=1)
    reported, true = reported.mean(axis=axis), true.mean(axis=axis)
    return np.sqrt(reported[true > 1e-20] / true[true > 1e-20])


def assert_calibrated(ratios):
    """Where cells err together, a dozen seeds give the true spread itself only to a fifth."""
    assert len(ratios) > 3
    assert ((ratios > 0.5) & (ratios < 2)).all()
    assert np.median(ratios) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize(("every", "spin_up", "years"), [("year", 0, 12), ("month", 2, 3)])
@pytest.mark.slow
def test_noise_is_the_spread_between_seeds(sea, every, spin_up, years):
    scenario = sea.variant(time={"years": years, "spin_up_years": spin_up}, output={"every": every})
    results = [pg.run(scenario.variant(seed=seed)) for seed in range(SEEDS)]
    east = np.arange(100) % 10 >= 5
    means = np.array(
        [one.means("fleet_catch").join(one.means("fleet_value"), rsuffix=" value") for one in results]
    )
    errors = np.array(
        [np.hstack([mean_errors(one, name) for name in ("fleet_catch", "fleet_value")]) for one in results]
    )
    assert_calibrated(reported_over_true(means, errors, 0))
    for name in ("biomass", "catch"):
        values, noise = (np.array([all_maps(one, key) for one in results]) for key in (name, f"{name}_noise"))
        cod = results[0].groups.index.get_loc("Cod")
        assert reported_over_true(values[:, :, cod], noise[:, :, cod], -1) == pytest.approx(1, abs=0.2)
        for frame in (0, 2, -1):
            for cells in (east, ~east):
                ratios = reported_over_true(values[:, frame][..., cells], noise[:, frame][..., cells], -1)
                assert_calibrated(ratios)

        values, noise = (
            np.array([one.timeseries[key].to_numpy().reshape(-1, len(one.groups))[12:] for one in results])
            for key in (name, f"{name}_noise")
        )
        assert_calibrated(reported_over_true(values, noise, 0))


def test_measuring_noise_leaves_the_run_as_it_is(sea):
    scenario = sea.variant(time={"spin_up_years": 2}, output={"tracks": 5})
    measured, plain = pg.run(scenario), pg.run(scenario.variant(output={"noise": False}))
    assert set(measured.variables.index) - set(plain.variables.index) == {
        f"{name}_noise" for name in VARIABLES if name in plain.variables.index
    }
    for variable in plain.variables.index:
        np.testing.assert_array_equal(all_maps(measured, variable), all_maps(plain, variable))
    pd.testing.assert_frame_equal(measured.timeseries.drop(columns=NOISE), plain.timeseries, check_exact=True)
    pd.testing.assert_frame_equal(measured.table("tracks"), plain.table("tracks"))
    assert measured.variables.loc[NOISE, "units"].tolist() == ["t/km²", "t/km²/year"]


def test_a_mean_concentration_has_its_noise_measured_where_the_group_is_absent_from_some_cells(sea):
    groups = {"*": {"contaminant": {"uptake": 0.001}}, "Mysids": {"initial": "west", "dispersal": 0}}
    source = {"dispersal": 60, "sources": {"air": {"inflow": 1}}}
    west = 1.0 * (np.arange(100) % 10 < 5)
    result = pg.run(sea.variant(time={"years": 1}, layers={"west": west}, groups=groups, contaminant=source))
    assert result.map("concentration")["Mysids"].isna().sum() == 50
    rows = result.table("mean_noise").query("variable == 'concentration' and name == 'Mysids'")
    assert rows["noise"].item() > 0


def test_a_run_without_chance_has_no_noise(sea):
    gridless = pg.Scenario(model=sample_folder() / "foodweb", time={"years": 1}, stanzas={"mode": "packets"})
    for scenario in (sea.variant(stanzas={"mode": "mixing"}), gridless):
        result = pg.run(scenario)
        assert not set(NOISE) & {*result.variables.index, *result.timeseries}


def test_cohorts_have_noise_for_the_groups_that_are_mapped():
    island = pg.Scenario.from_file(sample_folder() / "allometric" / "island.toml")
    result = pg.run(island.variant(time={"years": 1, "spin_up_years": 0}, output={"groups": ["Plants"]}))
    assert result.means("biomass_noise").columns.tolist() == ["Plants"]
    assert (result.means("biomass_noise") > 0).all(axis=None)
    assert "catch_noise" not in result.variables.index


@pytest.mark.parametrize("stop", ["spin-up year 2, month 3", "2000-12"])
def test_a_resumed_run_has_the_same_noise(sea, tmp_path, monkeypatch, stop):
    monkeypatch.setattr(runner, "CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(runner, "CHECKPOINT_SHARE", float("inf"))
    scenario, output, messages = sea.variant(time={"spin_up_years": 2}), tmp_path / "result.gpkg", []

    def cancel(_, message):
        if message.endswith(stop):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pg.run(scenario, output, progress=cancel)
    resumed = pg.run(scenario, output, resume=True, progress=lambda _, message: messages.append(message))
    assert any(message.startswith("Resuming") for message in messages)
    whole = pg.run(scenario)
    pd.testing.assert_frame_equal(resumed.timeseries, whole.timeseries, check_exact=True)
    for variable in NOISE:
        np.testing.assert_array_equal(all_maps(resumed, variable), all_maps(whole, variable))


def test_a_run_outlives_a_twin_that_fails(with_rule):
    first_draws = []

    def live(packets, month, random):
        packets["weight"] += 0.25 * month["eaten"]
        if month["month"] == 6:
            first_draws.append(random.random())
            packets["weight"] *= -1 if len(first_draws) == 2 else 1  # the twin steps second
        return packets

    with pytest.warns(pg.InputWarning, match="noise is unknown from year 1 .* weight that is negative"):
        series = pg.run(with_rule(live)).timeseries
    assert first_draws[0] != first_draws[1]
    assert series["biomass"].notna().all()
    assert (series["biomass_noise"].isna() == (series["date"] >= "2000-07-01")).all()


def test_the_twin_is_counted_and_gives_way_when_memory_is_short(sea, monkeypatch):
    scenario = sea.variant(stanzas={"packets": 20_000})
    both, alone = (runnable_of(scenario.variant(output={"noise": on})).size for on in (True, False))
    assert both.memory_bytes - alone.memory_bytes > 24 * both.packets  # a cell, number, weight and age each
    assert both.disk_bytes > alone.disk_bytes
    monkeypatch.setattr(size, "_computer_memory", lambda: alone.memory_bytes + 1)
    with pytest.warns(pg.InputWarning, match="output.noise.* more memory"):
        assert runnable_of(scenario.variant(seed=2)).size == alone


def test_an_own_life_history_in_a_current_is_told_of_the_closed_boundary(sea, with_rule):
    with_rule(lambda packets, month, random: packets)
    edge = gpd.GeoDataFrame(geometry=[box(4_320_000, 3_200_000, 4_322_000, 3_420_000)], crs=3035)
    scenario = sea.variant(
        currents={"east": "salt", "open_boundary": edge},
        groups={"Mysids": {"life_history": "own", "advected": True}},
    )
    with pytest.warns(pg.InputWarning, match="Mysids drifts .* do not cross currents.open_boundary"):
        runnable_of(scenario)
