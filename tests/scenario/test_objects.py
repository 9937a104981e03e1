"""Scenarios built in a script, from the objects that it has at hand."""

import json
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import pypath_geo as pg
from pypath_geo.scenario.files.provenance import provenance
from pypath_geo.scenario.scenario import plan_of

pytestmark = pytest.mark.filterwarnings("error::pypath_geo.InputWarning")
YEARLY = pd.Series({2000: 1.0, 2001: 2.0})


def open_shares(scenario):
    return plan_of(scenario).model.fleets[0].open_share(0).tolist()


def test_each_variant_keeps_the_objects_as_they_were_when_it_was_made(web, grid):
    web, cells, start = web.balance(), grid.cells[["depth", "geometry"]].copy(), np.ones(4)
    keys = {"model": web, "grid": cells, "layers": {"start": start}}
    base = pg.Scenario(**keys, groups={"Cod": {"capacity": "depth", "initial": "start"}})
    variants = []
    for value in (2, 3):
        web.groups.loc["Cod", "biomass"] = cells.loc[0, "depth"] = start[0] = value
        variants.append(base.variant(**keys))
    models = [plan_of(scenario).model for scenario in (base, *variants)]
    assert [model.web.biomass[0] for model in models] == [1, 2, 3]
    assert [model.groups[0].capacity(0)[0] for model in models] == [10, 2, 3]
    assert [model.groups[0].initial[0] for model in models] == [1, 2, 3]


def test_a_column_added_to_a_grid_reaches_the_variant_that_is_given_it(study, boxes):
    grid = pg.Grid.from_frame(boxes((0, 10), (10, 20)))
    base = study(grid={"path": grid, "mixing_length_km": 10})
    base.check()
    grid.cells["shut"] = [1, 0]
    assert open_shares(base.variant(grid=grid, closures=[{"cover": "shut"}])) == [0, 1]


def test_polygons_alone_are_a_closure_or_a_grid(study, boxes):
    west = boxes((0, 10))
    bare = {"path": west.set_crs(None, allow_override=True), "crs": west.crs, "fleets": "*"}
    for closures in (west, [west], [bare]):
        assert open_shares(study(closures=closures)) == [0, 1, 1, 1]
    assert study(grid=boxes((0, 10), (10, 20)).geometry).check().cells == 2


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"groups": {"Cod": {"capacity": np.ones(4)}}}, "capacity .*not an array.*name under `layers`"),
        ({"fleets": {"Nets": {"price": pd.Series({"Cod": 2.0})}}}, r"price .*not a Series.*\.to_dict\(\)"),
        ({"series": {"s": {"values": YEARLY}}}, r"series.s.values .*Series with labels.*\.to_dict\(\)"),
        ({"layers": {"z": {0: 1.0, 1: 2.0}}}, "^Scenario: layers.z should have words as its keys"),
        ({"layers": {"z": "depth"}}, 'layers.z: .*set column = "depth"'),
        ({"model": {"path": pd.DataFrame()}}, "model.path: should be a FoodWeb.*not a DataFrame"),
    ],
)
def test_an_object_in_the_wrong_place_is_told_where_to_go(study, keys, message):
    with pytest.raises(pg.InputError, match=message):
        study(**keys).check()


def test_only_a_scenario_or_its_file_can_be_run(web):
    with pytest.raises(pg.InputError, match=r"not a FoodWeb.*pg.Scenario\(model="):
        pg.run(web)


def test_a_file_given_to_the_constructor_is_pointed_to_from_file():
    with pytest.raises(pg.InputError, match=r"Scenario\.from_file"):
        pg.Scenario("study.toml")


def test_a_column_of_text_is_not_called_missing(study, boxes):
    with pytest.raises(pg.InputError, match='column "depth" does not hold numbers'):
        study(grid=boxes((0, 10), depth=["12"]), groups={"Cod": {"capacity": "depth"}}).check()


def test_keys_that_would_not_do_what_they_seem_to_are_warned_of(study, boxes, grid):
    closed = study(closures=[boxes((0, 10))])
    layer = {"layers": {"mud": grid.cells}, "groups": {"Cod": {"capacity": "mud"}}}
    for keys, message in [
        ({"closures": []}, "closures has no effect.*To open Closure.*enabled = false"),
        ({"closures": [boxes((10, 20))]}, "without a name replaces an earlier one"),
        ({"closures": [{"name": "Closure", "fleets": []}]}, "`fleets` is empty"),
        ({"grid": {"tolerance_m": 50}}, "grid.tolerance_m has no effect"),
        (layer, 'share of each cell.*column = "mud"'),
        (layer | {"layers": {"mud": grid.cells[["sand", "geometry"]]}}, 'column = "sand"'),
    ]:
        with pytest.warns(pg.InputWarning, match=message):
            closed.variant(**keys).check()


def test_a_model_given_by_one_table_has_the_checksums_of_all(write):
    plan = plan_of(pg.Scenario.from_file(write('[model]\npath = "web/model.csv"')))
    assert {"web/model.csv", "web/diet.csv"} <= set(json.loads(provenance(plan)["checksums"]))


def test_the_fix_for_a_reversed_column_is_valid_toml_and_works(study, boxes):
    response = {"layer": "sea floor", "trapezoid": [10, 40, 120, 250]}
    scenario = study(grid=boxes((0, 10), **{"sea floor": [-25.0]}), groups={"Cod": {"responses": [response]}})
    with pytest.raises(pg.InputError) as refusal:
        scenario.check()
    layers = tomllib.loads(re.search(r"add (.*}), or", str(refusal.value))[1])
    assert plan_of(scenario.variant(layers=layers)).model.groups[0].capacity(0).tolist() == [0.5]


def test_gaps_in_a_column_are_told_by_its_name(study, boxes):
    cells = boxes((0, 10), (10, 20), (20, 30), depth=[10, np.nan, 30])
    with pytest.warns(pg.InputWarning, match='The layer "depth" has no data for 1 of 3 cells'):
        study(grid=cells, groups={"Cod": {"capacity": "depth"}}).check()


def test_checksums_tell_objects_apart_and_agree_on_equal_ones(study, boxes):
    def checksum(layer):
        scenario = study(layers={"z": layer}, groups={"Cod": {"capacity": "z"}})
        return json.loads(provenance(plan_of(scenario))["checksums"])["layers.z.path"]

    def layers():
        values = np.array([1.0, 2, 3, 4])
        masked = {"path": np.ma.masked_equal(values, 4), "fill": 1}
        shapes = (boxes((0, 10)), boxes((0, 11)), boxes((0, 11), kind=["mud"]))
        return [values, values[::-1], masked, pd.Series(values), *shapes]

    sums = list(map(checksum, layers()))
    assert len(set(sums)) == len(sums)
    assert sums == list(map(checksum, layers()))
