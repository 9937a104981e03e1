"""Closures that change habitat and mortality, held against closed forms and against the same as layers."""

import json

import numpy as np
import pytest

import pypath_geo as pg
from pypath_geo.scenario.scenario import plan_of


@pytest.fixture
def reef(boxes):
    """All of the first cell, and half of the second."""
    return {"name": "Reef", "path": boxes((0, 15)), "first_year": 2001}


def test_habitat_is_multiplied_on_the_covered_part_and_in_its_years(study, reef, boxes):
    reef |= {"habitat": {" cod": 3}, "last_year": 2001, "months": [6]}
    dredged = {"name": "Dredged", "path": boxes((10, 30)), "first_year": 2001, "habitat": {"Cod": 0.5}}
    simulation = plan_of(study(closures=[reef, dredged], groups={"Cod": {"capacity": "depth"}})).start(1)
    depth = np.array([10, 30, 50, 90]) / 90
    for factors in [1, 1, 1, 1], [3, 2 * 0.5, 0.5, 1], [1, 0.5, 0.5, 1]:
        for _ in range(12):
            simulation.step()
            np.testing.assert_allclose(simulation.capacity[0], depth * factors, rtol=1e-4)
    assert (simulation.capacity[1:] == 1).all()


@pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")
@pytest.mark.parametrize("match_ewe", [False, True])
def test_mortality_adds_to_that_of_a_response(study, reef, match_ewe):
    """A response kills a share each month, so 1 - exp(-rate / 12) stands for a rate."""

    def run(rates, **keys):
        points = list(zip([10, 30, 50, 90], 1 - np.exp(-np.array(rates) / 12), strict=True))
        groups = {"Cod": {"responses": [{"layer": "depth", "on": "mortality", "points": points}]}}
        return pg.run(study(groups=groups, model={"match_ewe": match_ewe}, **keys), threads=1).map()["Cod"]

    reef |= {"fleets": [], "first_year": None, "mortality": {"Cod": 0.4}}
    np.testing.assert_allclose(run([0.1] * 4, closures=[reef]), run([0.5, 0.3, 0.1, 0.1]), rtol=1e-4)


def test_a_reef_that_closes_nothing_feeds_more_fish_from_its_first_year(study, reef):
    groups = {"*": {"dispersal": 0}}
    result = pg.run(study(closures=[reef | {"fleets": [], "habitat": {"Cod": 2}}], groups=groups), threads=1)
    assert result.warnings == []
    np.testing.assert_allclose(result.map("biomass", 2000)["Cod"], 1, rtol=1e-6)
    cod, effort = result.map("biomass")["Cod"], result.map("effort")["Trawl"]
    assert cod[0] > cod[1] > 1.05 * cod[2]
    assert effort[0] > effort[1] > effort[2]
    assert json.loads(result.closures["habitat"][0]) == {"Cod": 2}


@pytest.mark.parametrize("groups", [{}, {"Cod": {"capacity": "depth"}}])
def test_what_if_gives_a_plain_runs_answer(study, grid, reef, groups):
    baseline = study(grid={"path": grid, "mixing_length_km": 10}, groups=groups)
    terms = {"first_year": 2002, "fleets": ["Trawl"], "habitat": {"Cod": 1.5}}
    trials = pg.WhatIf(baseline, threads=1)
    for keys in terms, terms | {"mortality": {"Krill": 0.5}}:
        plain = pg.compare(trials.baseline, pg.run(baseline.variant(closures=[reef | keys]), threads=1))
        quick = trials.close(reef["path"], threads=1, **keys)
        assert plain.map("biomass_percent")["Cod"][0] > 1
        for variable in "biomass_change", "effort_change":
            assert quick.map(variable).equals(plain.map(variable))


def test_comparisons_and_the_report_say_what_it_does(study, reef, tmp_path):
    farm = study(closures=[reef | {"fleets": "Trawl", "habitat": {"Cod": 2}, "mortality": {"Krill": 0.25}}])
    changed = farm.variant(name="Open", closures=[{"name": "Reef", "fleets": [], "habitat": {"cod": 1}}])
    results = [pg.run(each, threads=1) for each in (farm.variant(name="Farm"), changed)]
    assert pg.compare(*results).differences == [
        "The runs differ only in their closures.",
        "In “Open”, “Reef” is open to all fleets, with 0.25 a year more mortality for Krill, from 2001. "
        "In “Farm” it is closed to Trawl all year, with 2 times the habitat for Cod and 0.25 a year more "
        "mortality for Krill, from 2001.",
    ]
    page = pg.report(results, tmp_path / "report.html").read_text(encoding="utf-8")
    assert "2 times the habitat for Cod" in page
    assert "In and around “Reef”" in page


def test_an_ensemble_sweeps_a_structures_effect(study, reef):
    built = study(closures=[reef | {"name": "Old reef", "habitat": {"Cod": 2}}])
    sweep = {"key": 'closures."Old reef".habitat.Cod', "values": [1.5, 3]}
    members = [built.variant(closures=[{"name": "Old reef", "habitat": {"Cod": each}}]) for each in (1.5, 3)]
    low, high = (pg.run(member, threads=1).map()["Cod"] for member in members)
    assert high[0] > 1.1 * low[0]
    np.testing.assert_allclose(
        pg.ensemble(built, sweeps=[sweep], workers=1).map()["Cod"], (low + high) / 2, rtol=1e-6
    )


def test_habitat_from_the_start_is_warned_of(study, reef):
    with pytest.warns(pg.InputWarning, match="part of the balanced food web.* first_year after 2000"):
        plan_of(study(closures=[reef | {"first_year": 2000, "habitat": {"Cod": 2}}]))


@pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")
@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"habitat": {"Cad": 2}}, 'closures.Reef.habitat.Cad: there is no group "Cad"'),
        ({"mortality": {"Cod": -1}}, "mortality.Cod"),
        ({"habitat": 2}, "habitat"),
        ({"habitat": {"Cod": 0}, "first_year": 2000}, "leaves Cod no habitat"),
    ],
)
def test_slips_are_refused(study, reef, boxes, keys, message):
    with pytest.raises(pg.InputError, match=message):
        plan_of(study(closures=[reef | {"path": boxes((-5, 45))} | keys]))
