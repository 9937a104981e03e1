"""Life histories that users write."""

import re
from pathlib import Path

import numpy as np
import pytest

import pypath_geo as pg
from pypath_geo.demo import sample_folder
from pypath_geo.scenario.plan.life_histories import LIFE_HISTORIES
from pypath_geo.scenario.scenario import plan_of

PAGE = Path(__file__).parents[2] / "docs" / "life-histories.md"
MYSIDS = 9


@pytest.fixture(autouse=True)
def _forget_registrations():
    before = dict(LIFE_HISTORIES)
    yield
    LIFE_HISTORIES.clear()
    LIFE_HISTORIES.update(before)


def with_rule(live, **options):
    pg.register_life_history("Own", live, **options)
    groups = {"Mysids": {"life_history": "own", "packets": 10}}
    return pg.Scenario(model=sample_folder() / "foodweb", time={"years": 2}, groups=groups)


def test_the_documented_example_runs_and_resumes_exactly(monkeypatch):
    monkeypatch.chdir(sample_folder())
    names = {}
    exec(re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)[-1], names)
    biomass = names["result"].timeseries.query("group_name == 'Mysids'")["biomass"]
    assert biomass.between(1.25, 5).all()

    plan = plan_of(names["scenario"])
    first, second = plan.start(), plan.start()
    for _ in range(3):
        first.step()
    second.restore(first.snapshot())
    for _ in range(3):
        first.step()
        second.step()
    np.testing.assert_equal(first.snapshot(), second.snapshot())


def test_growing_by_the_ecopath_efficiency_holds_the_ecopath_biomass():
    def grow(packets, month, random):
        return packets | {"weight": packets["weight"] + 4 / 16 * month["eaten"]}

    result = pg.run(with_rule(grow))
    assert result.timeseries.query("group_name == 'Mysids'")["biomass"].to_numpy() == pytest.approx(
        2.5, rel=1e-4
    )


def test_a_rule_gets_the_calendar_and_its_series_and_keeps_its_own_columns():
    seen = []

    def count(packets, month, random):
        seen.append((month["month"], month["light"][0], packets.get("age", [0])[0]))
        return packets | {"age": packets.get("age", np.zeros(10)) + 1}

    scenario = with_rule(count, layers=["light"]).variant(series={"light": {"values": [5, 7]}})
    pg.run(scenario.variant(output={"noise": False}))  # or the twin that measures it calls the rule too
    assert seen[:2] + seen[12:13] == [(1, 5, 0), (2, 7, 1), (1, 7, 12)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda packets: None, "should return its packets"),
        (lambda packets: packets | {"weight": 1}, 'one number for each packet in "weight"'),
        (lambda packets: packets | {"number": -packets["number"]}, "a number that is negative"),
        (lambda packets: packets | {"cell": packets["cell"] + 1}, "cells from 0 to 0"),
        (lambda packets: {name: np.tile(column, 20) for name, column in packets.items()}, "4,000 packets"),
    ],
)
def test_faulty_packets_stop_the_run_with_the_reason(change, message):
    with pytest.raises(pg.InputError, match=f"life history of Mysids .*{message}"):
        pg.run(with_rule(lambda packets, month, random: change(packets)))


def test_a_built_in_name_and_a_missing_layer_are_refused():
    with pytest.raises(pg.InputError, match="a name of its own"):
        pg.register_life_history("Bioenergetic", print)
    with pytest.raises(pg.InputError, match=r'groups.Mysids.life_history: .*"light"'):
        with_rule(print, layers=["light"]).check()
