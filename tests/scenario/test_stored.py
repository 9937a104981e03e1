"""A stored EwE scenario is the weakest layer of keys."""

import numpy as np
import pytest

import pypath_geo as pg
from pypath_geo.scenario.scenario import plan_of
from tests.builders import merged_keys

pytestmark = pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")


@pytest.fixture(scope="module")
def stored(reference):
    path = reference / "ewe/anchovy_bay/Anchovy Bay Spatial.ewemdb"
    return pg.Scenario(model={"path": path, "ecospace": 1, "map_crs": 3035, "map_corner": [4e6, 3.5e6]})


def test_keys_override_stored_ones_and_the_rest_stay(stored):
    before = plan_of(stored).model
    after = plan_of(stored.variant(model={"vulnerability": 7}, groups={"Cod": {"dispersal": 1}})).model
    assert before.match_ewe
    assert len(before.space.area) == 313
    assert (after.vulnerability == 7).all()
    changed = [
        new.name
        for old, new in zip(before.groups, after.groups, strict=True)
        if new.dispersal != old.dispersal
    ]
    assert changed == ["Cod"]


@pytest.mark.parametrize(("name", "cells"), [("baltic", 1245), ("western_baltic", 1244)])
def test_a_published_scenario_is_accepted_stored_or_spelt_out(reference, name, cells):
    (path,) = (reference / "ewe" / name).glob("*.eiixml")
    keys = merged_keys(pg.Scenario(model={"path": path, "ecospace": 1}))
    del keys["model"]["ecospace"]
    assert pg.Scenario(model={"path": path, "ecospace": 1}).check().cells == cells
    assert pg.Scenario(**keys).check().cells == cells


def test_an_edited_web_keeps_the_stored_scenario(stored):
    plan = plan_of(stored)
    web = plan.web.as_entered()
    web.groups.loc["Whales", "biomass"] /= 2
    model = plan_of(stored.variant(model=web)).model
    assert model.web.biomass[0] == plan.model.web.biomass[0] / 2
    assert (model.vulnerability == plan.model.vulnerability).all()


def test_a_stored_map_beats_a_column_of_the_same_name_until_that_is_chosen(stored):
    cells = plan_of(stored).grid.cells[["geometry"]].assign(depth=1.0)
    own = stored.variant(grid=cells, groups={"Cod": {"initial": "depth"}})
    with pytest.warns(pg.InputWarning, match='add depth = { column = "depth" } under'):
        plan = plan_of(own)
    cod = plan.names.group("Cod")
    assert np.ptp(plan.model.groups[cod].initial) > 0
    chosen = own.variant(layers={"depth": {"column": "depth"}})
    assert (plan_of(chosen).model.groups[cod].initial == 1).all()


def test_a_grid_that_misses_the_stored_map_is_refused_once(stored, boxes):
    with pytest.raises(pg.InputError, match=r"^Scenario.variant: grid.path: the grid misses.*map_corner"):
        stored.variant(grid=boxes((900, 910), (910, 920))).check()


def test_what_match_ewe_leaves_out_is_named(stored):
    keys = {"groups": {"Cod": {"max_catchability": 2}}}
    with pytest.warns(pg.InputWarning, match="leaves out: .*density-dependent catchability"):
        stored.variant(**keys).check()


def test_ewes_unsteady_time_step_is_warned_of_without_a_grid(stored):
    with pytest.warns(pg.InputWarning, match="match_ewe = false for the converged answer"):
        stored.variant(model={"ecospace": None, "ecosim": 1}).check()
