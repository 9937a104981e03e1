"""Each kind of study on a scenario that follows every age, against ordinary runs of it."""

import numpy as np
import pandas as pd
import pytest

import pypath_geo as pg

pytestmark = pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")
EFFORT = "fleets.*.effort_multiplier"


@pytest.fixture
def ages(folder, sample):
    return pg.Scenario(
        extends="reserve.toml", model=sample / "foodweb", time={"years": 2}, stanzas={"mode": "ages"}
    )


def cod(scenario, effort):
    return pg.run(scenario.variant(fleets={"*": {"effort_multiplier": effort}}), threads=1).means()["Cod"]


def test_an_ensemble_is_the_mean_of_its_runs(ages):
    result = pg.ensemble(ages, sweeps={"key": EFFORT, "values": [0.5, 2]}, workers=1)
    assert result.means()["Cod"].tolist() == pytest.approx(
        ((cod(ages, 0.5) + cod(ages, 2)) / 2).tolist(), 1e-5
    )


def test_drawn_webs_run_with_their_own_ages(ages):
    result = pg.ensemble(ages, draws={"count": 2, "spread": 0.05}, workers=1)
    assert result.table("member_outcomes").query("name == 'Cod'")["member"].nunique() == 2
    assert result.means()["Cod"].tolist() == pytest.approx(cod(ages, 1).tolist(), rel=0.15)


def test_a_fit_recovers_the_effort(ages):
    series = pd.DataFrame(
        {"year": [2000, 2001], "value": cod(ages, 2).tolist(), "group": "Cod", "kind": "biomass"}
    )
    found = pg.fit(
        ages,
        parameters={"key": EFFORT, "bounds": [1, 3]},
        time_series=series,
        method="cma",
        runs=12,
        workers=1,
    )
    assert found.parameters["fitted"].item() == pytest.approx(2, rel=0.1)


def test_sensitivity_gives_the_effect_of_crossing_the_bounds(ages):
    table = pg.sensitivity(ages, parameters={"key": EFFORT, "bounds": [1, 1.1]}, samples=2, workers=1)
    change = (cod(ages, 1.1) - cod(ages, 1)).iloc[-1]
    assert np.ravel(table.xs(("biomass", "Cod"))["mu"]) == pytest.approx(change, rel=0.02)
