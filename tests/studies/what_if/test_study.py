"""`WhatIf` against plain runs and `compare`."""

import gc
from collections import Counter
from sqlite3 import Connection

import numpy as np
import pandas as pd
import pytest

import pypath_geo as pg
from pypath_geo.engine.simulation import Simulation
from pypath_geo.results.reader import values_of
from pypath_geo.scenario.plan.resolution import Plan
from pypath_geo.studies.what_if import study as what_if

HEAVY = Plan, Simulation, pg.Result, pd.DataFrame, Connection
CHANGES = {
    # The keys, and the first year that must be run.
    "closure": ({"closures": [{"cover": "west", "first_year": 2002}]}, 2002),
    "autumn closure": ({"closures": [{"cover": "west", "first_year": 2003, "months": [10]}]}, 2003),
    "closure from the start": ({"closures": [{"cover": "west", "months": [10]}]}, None),
    "effort": ({"fleets": {"Bottom trawlers": {"effort": {2003: 0.5}}}}, 2003),
    "effort multiplier": ({"fleets": {"*": {"effort_multiplier": {2002: 2}}}}, 2002),
    "series": ({"series": {"bloom": {2000: 1, 2002: 1.3}}}, 2002),
    "forcing": ({"series": {"cull": {2001: 0.1, 2003: 0.4}}}, 2003),
    "layer": ({"groups": {"Cod": {"capacity": "west"}}}, None),
    "parameter": ({"groups": {"Cod": {"dispersal": 5}}}, None),
    "price": ({"fleets": {"Gillnetters": {"price": {"Cod": 1}}}}, None),
    "nothing": ({}, 2004),
}


@pytest.fixture(scope="module")
def baseline(sample, strip):
    spans = [(10 * cell, 10 * cell + 10) for cell in range(9)]
    cells = strip(*spans, west=[1, 1, 0.5] + [0] * 6, rich=np.linspace(0.3, 1, 9))
    return pg.Scenario(
        name="Bay",
        model={"path": sample / "foodweb", "nutrient_forcing": "bloom"},
        grid={"path": pg.Grid.from_frame(cells), "mixing_length_km": 10},
        time={"start": 2000, "years": 4, "spin_up_years": 1},
        stanzas={"mode": "ages"},
        groups={"*": {"dispersal": 20}, "Cod": {"capacity": "rich"}},
        series={"bloom": {2000: 1}, "cull": {2001: 0.1}},
        forcing=[{"variable": "fishing_mortality", "mode": "rescale", "group": "Perch", "values": "cull"}],
    )


@pytest.fixture(scope="module")
def study(baseline):
    return pg.WhatIf(baseline)


def assert_same(ours, theirs):
    assert list(ours.variables.index) == list(theirs.variables.index)
    for variable in theirs.variables.index:
        for frame in theirs.frames.index:
            np.testing.assert_array_equal(*(values_of(one, variable, [frame]) for one in (ours, theirs)))
    assert ours.tables == theirs.tables
    for table in {"summary", "zones", "displaced_effort", "timeseries"} & set(theirs.tables):
        pd.testing.assert_frame_equal(ours.table(table), theirs.table(table))


def years_run(study, keys):
    messages = []
    change = study.vary(keys, progress=lambda _, message: messages.append(message))
    return change, [message.split()[1].partition("-")[0] for message in messages if "Running" in message]


@pytest.mark.parametrize("case", CHANGES)
def test_a_variant_starts_where_it_first_differs_and_gives_a_plain_runs_answer(study, baseline, case):
    keys, first_year = CHANGES[case]
    change, years = years_run(study, keys)
    assert_same(change, pg.compare(study.baseline, pg.run(baseline.variant(name="What if", **keys))))
    assert len(years) == (60 if first_year is None else 12 * (2004 - first_year))
    assert change.means("biomass_change").abs().to_numpy().any() == bool(keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"stanzas": {"mode": "packets", "packets": 20}},
        {"model": {"match_ewe": True}, "output": {"every": "month", "groups": ["Cod"]}},
    ],
)
@pytest.mark.filterwarnings("ignore:As in EwE")
def test_the_same_holds_for_other_kinds_of_run(baseline, keys):
    baseline = baseline.variant(**keys)
    study, changes = pg.WhatIf(baseline), CHANGES["closure"][0] | CHANGES["forcing"][0]
    change, years = years_run(study, changes)
    plain = pg.run(baseline.variant(name="What if", **changes))
    assert_same(change, pg.compare(pg.run(baseline), plain))
    assert years[0] == "2002"
    assert_same(what_if.variant_result(study, changes, None, print), plain)


def test_with_little_memory_an_earlier_state_serves(baseline, study, monkeypatch):
    each = sum(array.nbytes for array in study._states[12].values())
    monkeypatch.setattr(what_if, "MOST_STATE_BYTES", 2.5 * each)
    change, years = years_run(pg.WhatIf(baseline), CHANGES["effort"][0])
    assert years[0] == "2002"
    assert_same(change, study.vary(CHANGES["effort"][0]))


def test_a_closure_is_added_to_those_of_the_baseline(baseline, strip):
    old = {"name": "New closure", "path": strip((0, 20))}
    change = pg.WhatIf(baseline.variant(closures=[old])).close(strip((70, 90)), first_year=2003)
    effort = change.map("effort_percent")["Gillnetters"]
    assert effort[7:].tolist() == [-100, -100]
    assert effort[:2].isna().all()  # closed in both


def test_nothing_of_a_variant_is_kept(study, strip):
    def alive():
        gc.collect()
        return Counter(type(one) for one in gc.get_objects() if isinstance(one, HEAVY))

    def try_some(first):
        for east in range(first, first + 3):
            study.close(strip((0, east)), first_year=2003).map()

    try_some(20)
    before = alive()
    try_some(30)
    assert alive() == before


def test_mistakes_are_named(study):
    with pytest.raises(pg.InputError, match="Expected scenario keys"):
        study.vary("reserve.toml")
    with pytest.raises(pg.InputError, match="first_year"):
        study.close("nowhere.gpkg", first_yaer=2002)
