"""Least squares, intervals and AICc."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pypath_geo as pg
from pypath_geo.studies.fitting.intervals import half_widths


def test_intervals_of_a_straight_line_are_those_of_ordinary_regression():
    x = np.linspace(0, 1, 12)
    y = 0.2 + 0.5 * x + np.random.default_rng(1).normal(0, 0.01, 12)
    line = stats.linregress(x, y)
    widths = half_widths(
        np.c_[np.ones(12), x, np.zeros(12)], y - line.intercept - line.slope * x, np.zeros(12, int), 0
    )
    assert widths[:2] == pytest.approx(
        stats.t.ppf(0.975, 10) * np.array([line.intercept_stderr, line.stderr]), rel=1e-3
    )
    assert widths[2] > 1  # the data say nothing of it


@pytest.mark.filterwarnings("ignore:.*at a bound")
@pytest.mark.slow
def test_least_squares_finds_fifty_vulnerabilities_within_their_intervals(sample):
    history = pg.Scenario.from_file(sample / "history.toml").variant(stanzas={"mode": "mixing"})
    diet, random = pg.read_model(sample / "foodweb").diet, np.random.default_rng(1)
    links = diet.stack().nlargest(50).index
    assert (diet.stack()[links] > 0).all()
    truth = pd.Series(np.exp(random.uniform(np.log(1.3), np.log(6), 50)), links)
    groups = {
        name: {"prey_vulnerability": own.droplevel(1).to_dict()} for name, own in truth.groupby(level=1)
    }
    means = pg.run(history.variant(groups=groups)).means()
    table = means.set_axis(means.index.year).stack().rename_axis(["year", "group"]).reset_index(name="value")
    table["value"] *= random.lognormal(0, 0.003, len(table))

    keys = [f"groups.{predator}.prey_vulnerability.{prey}" for prey, predator in links]
    parameters = [{"key": key, "bounds": [1.1, 10]} for key in keys]
    found = pg.fit(
        history, parameters=parameters, time_series=table.assign(kind="biomass"), runs=420, workers=1
    )
    assert found.misfit["misfit"]["fitted"] < len(table) * 0.003**2
    low, high = found.parameters["fitted_low"].to_numpy(), found.parameters["fitted_high"].to_numpy()
    assert ((low <= truth) & (truth <= high)).mean() >= 0.9
    assert (high / low < 2).sum() >= 5

    n, misfit = len(table), found.misfit["misfit"]
    by_hand = n * np.log(misfit / n) + [0, 100 + 100 * 51 / (n - 51)]
    pd.testing.assert_series_equal(found.misfit["aicc"], by_hand, check_names=False)
