import numpy as np
import pytest

import pypath_geo as pg
from pypath_geo.scenario.scenario import plan_of

COD, KRILL, ALGAE, DETRITUS = range(4)


@pytest.fixture
def family(write):
    """The plan of a child file that extends a parent."""

    def plan(parent, child):
        write(f'extends = "base.toml"\n{parent}', "parent.toml")
        return plan_of(pg.Scenario.from_file(write(f'extends = "parent.toml"\n{child}')))

    return plan


def test_defaults_are_ewes(web):
    plan = plan_of(pg.Scenario(model=web))
    assert (plan.calendar.start, plan.model.months, plan.model.space) == (2000, 240, None)
    assert [group.dispersal for group in plan.model.groups] == [300, 300, 300, 10]
    assert (plan.model.vulnerability == 2).all()
    assert not plan.model.match_ewe


def test_a_named_group_beats_the_star_wherever_it_stands(family):
    plan = family("", '[groups.Cod]\ndispersal = 5\n[groups."*"]\ndispersal = 7')
    assert [group.dispersal for group in plan.model.groups] == [5, 7, 7, 7]


def test_a_childs_star_beats_its_parents_named_group(family):
    plan = family("[groups.Cod]\ndispersal = 5\nfeeding_time_rate = 0.3", '[groups."*"]\ndispersal = 7')
    assert (plan.model.groups[COD].dispersal, plan.model.groups[COD].feeding_time_rate) == (7, 0.3)


@pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")
def test_a_name_in_a_table_replaces_an_inherited_one_whatever_its_letter_case(family):
    keys = (
        "[groups.Cod]\nhabitats = {{ {mud} = {0} }}\n[fleets.Nets]\nprice = {{ {cod} = {0} }}\n"
        "[contaminant.sources.{mud}]\ninflow = {0}"
    )
    parent = keys.format(10, cod="Cod", mud="Mud")
    model = family(parent, keys.format(4, cod="cod", mud="mud")).model
    assert model.contaminant.inflow(0).tolist() == [4] * 4
    assert model.groups[COD].capacity(0).tolist() == [0, 2, 4, 4]
    assert model.fleets[1].price[COD] == 4


def test_tables_merge_and_year_schedules_replace(family):
    plan = family(
        "[fleets.Nets]\neffort = { 2000 = 3 }\nprice = { Cod = 10, Krill = 2 }",
        "[fleets.Nets]\neffort = { 2001 = 2 }\nprice = { Krill = 4 }",
    )
    nets = plan.model.fleets[1]
    assert nets.effort.tolist() == [1] * 12 + [2] * 12
    assert nets.price.tolist() == [10, 4, 1, 1]


def test_lists_replace(family):
    plan = family(
        '[groups.Cod]\nresponses = [{ layer = "depth", points = [[0, 0], [100, 1]] }]',
        "[groups.Cod]\nresponses = []",
    )
    assert plan.model.groups[COD].capacity is None


def test_one_preys_vulnerability_leaves_the_inherited_number_for_the_others(family):
    links = family(
        "[model]\nvulnerability = 3\n[groups.Krill]\nprey_vulnerability = 5",
        "[groups.Krill]\nprey_vulnerability = { Algae = 9 }",
    ).model.vulnerability
    assert (links[KRILL, COD], links[ALGAE, KRILL], links[DETRITUS, KRILL]) == (3, 9, 5)


def test_a_childs_vulnerability_is_of_every_link(family):
    plan = family("[groups.Krill]\nprey_vulnerability = { Algae = 9 }", "[model]\nvulnerability = 4")
    assert (plan.model.vulnerability == 4).all()


def test_closures_merge_by_name(family, boxes, tmp_path):
    boxes((0, 10)).to_file(tmp_path / "west.gpkg")
    boxes((30, 40)).to_file(tmp_path / "east.gpkg")
    plan = family(
        '[[closures]]\npath = "west.gpkg"\n[[closures]]\npath = "east.gpkg"\nname = "Cape"',
        '[[closures]]\nname = "west"\nenabled = false\n[[closures]]\nname = "Cape"\nfirst_year = 2001',
    )
    open_share = plan.model.fleets[0].open_share
    assert (open_share(0).tolist(), open_share(12).tolist()) == ([1, 1, 1, 1], [1, 1, 1, 0])


def test_ports_take_the_place_of_an_inherited_sailing_cost(family, boxes, tmp_path):
    boxes((0, 10)).centroid.to_file(tmp_path / "ports.gpkg")
    plan = family('[fleets."*"]\nsailing_cost = "depth"', '[fleets.Nets]\nports = "ports.gpkg"')
    trawl, nets = plan.model.fleets
    assert trawl.sailing_cost.tolist() == [10, 30, 50, 90]
    assert np.diff(nets.sailing_cost)[1:] == pytest.approx([10, 10], rel=1e-3)


def test_paths_are_relative_to_the_file_that_holds_them(write, boxes, tmp_path, monkeypatch):
    path = write('extends = "../base.toml"\n[[closures]]\npath = "near.gpkg"', "study/child.toml")
    boxes((0, 10)).to_file(tmp_path / "study/near.gpkg")
    monkeypatch.chdir(path.parent)
    scenario = pg.Scenario.from_file("child.toml")
    monkeypatch.chdir(tmp_path / "web")
    assert plan_of(scenario).model.fleets[0].open_share(0).tolist() == [0, 1, 1, 1]


def test_a_name_is_not_inherited(family):
    assert family('name = "Baseline"', "").settings.name == "scenario"


def test_files_that_extend_each_other_are_refused(write):
    write('extends = "scenario.toml"', "other.toml")
    with pytest.raises(pg.InputError, match=r"other.toml: extends: this leads back to scenario.toml"):
        pg.Scenario.from_file(write('extends = "other.toml"'))
