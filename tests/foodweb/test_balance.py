import pickle

import pandas as pd
import pytest
from pytest import approx

import pypath_geo as pg


def test_a_chain_balances_as_by_hand(chain):
    groups = chain().balance().groups
    assert list(groups["ee"]) == approx([0.4, 0.5, 0.4, 0])
    assert list(groups["trophic_level"]) == approx([3, 2, 1, 1])
    assert list(groups["other_mortality"]) == approx([0.6, 2.5, 60, 0])
    assert groups["detritus_inflow"]["Mud"] == approx(6 + 10 + 50 + 80 + 600)


@pytest.mark.parametrize(
    "changes",
    [
        {"Krill": {"biomass": None, "ee": 0.5}},
        {"Krill": {"biomass": None, "other_mortality_share": 0.5}},
        {"Krill": {"pb": None, "ee": 0.5}},
        {"Krill": {"qb": None, "pq": 0.25}},
        {"Krill": {"pb": None, "pq": 0.25}},
        {"Krill": {"pb": None, "qb": None, "pq": 0.25, "ee": 0.5}},
        {"Krill": {"qb": None}, "Algae": {"ee": 0.4}},
        {"Krill": {"biomass": None, "qb": None, "ee": 0.5}, "Algae": {"ee": 0.4}},
        {name: {"biomass": None, "ee": ee} for name, ee in [("Fish", 0.4), ("Krill", 0.5), ("Algae", 0.4)]},
    ],
)
def test_any_solvable_unknowns_give_the_same_web(chain, changes):
    columns = ["biomass", "pb", "qb", "ee"]
    pd.testing.assert_frame_equal(
        chain(**changes).balance().groups[columns], chain().balance().groups[columns]
    )


def test_accumulation_migration_and_dead_discards_use_production(chain):
    web = chain(
        Fish={"accumulation": 1, "emigration": 3, "immigration": 2},
        discards={"Nets": {"Fish": 2}},
        discard_mortality={"Nets": {"Fish": 0.5}},
    )
    assert web.balance().groups["ee"]["Fish"] == approx((4 + 1 + 1 + 3 - 2) / 10)


def test_rates_enter_the_solution_for_an_unknown_biomass(chain):
    fish = {"biomass": None, "ee": 0.7, "accumulation_rate": 0.1, "emigration_rate": 0.2}
    solved = chain(Fish=fish).balance().groups.loc["Fish"]
    assert list(solved[["biomass", "accumulation", "emigration"]]) == approx([10, 1, 2])


def test_imported_food_hits_no_prey_and_leaves_the_level_alone(chain):
    groups = chain({"Fish": {"Krill": 0.5}}, Fish={"diet_import": 0.5}).balance().groups
    assert (groups["ee"]["Krill"], groups["trophic_level"]["Fish"]) == approx((0.25, 3))


def test_surplus_detritus_is_passed_on_or_accumulates(chain):
    fate = {"Mud": {"Fish": 1, "Krill": 1, "Algae": 1, "Mud": 0.25}, "Silt": {"Mud": 0.5}}
    groups = chain(Silt={"type": 2, "detritus_import": 27}, fate=fate).balance().groups
    assert groups["accumulation"]["Mud"] == approx(746 / 4)
    assert groups["biomass"]["Silt"] == approx((746 / 2 + 27) / 0.5)


def test_balancing_twice_changes_nothing_and_leaves_the_entries_alone(chain):
    entered = chain(
        Krill={"biomass": None, "ee": 0.5, "emigration_rate": 0.1}, fate={"Mud": {"Algae": 1, "Mud": 1}}
    )
    once = pickle.loads(pickle.dumps(entered.balance()))
    pd.testing.assert_frame_equal(once.balance().groups, once.groups)
    pd.testing.assert_frame_equal(once.as_entered().groups, entered.groups)
    assert pd.isna(entered.groups["biomass"]["Krill"])


def test_an_edit_to_a_balanced_web_moves_its_estimates(chain):
    web = chain(Krill={"biomass": None, "ee": 0.5}).balance()
    web.groups.loc["Fish", "biomass"] = 20
    assert web.balance().groups["biomass"]["Krill"] == approx(40)


def test_an_ee_above_one_is_kept_and_reported_by_group(chain):
    chain().require_balanced()
    web = chain(Krill={"biomass": 5}).balance()
    with pytest.raises(pg.InputError, match=r"above 1 for Krill \(EE 2\)\."):
        web.require_balanced()


def test_an_entered_ee_that_cannot_hold_is_replaced_with_a_warning(chain):
    with pytest.warns(pg.InputWarning, match=r"Krill \(0.9 to 0.5\)"):
        assert chain(Krill={"ee": 0.9}).balance().groups["ee"]["Krill"] == approx(0.5)


@pytest.mark.filterwarnings("error")
def test_diets_near_one_pass_and_those_a_little_off_are_rescaled(chain):
    assert chain({"Fish": {"Krill": 0.999}}).diet["Fish"]["Krill"] == 0.999
    with pytest.warns(pg.InputWarning, match=r"Fish \(0.99\)"):
        assert chain({"Fish": {"Krill": 0.99}}).diet["Fish"]["Krill"] == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"diet": {"Fish": {"Krill": 0.98}}}, r"sum to 1.*Fish \(0.98\)"),
        ({"diet": {"Fish": {"Kril": 1}}}, 'Did you mean "Krill"'),
        ({"diet": {"Fish": {"Fish": 1}}}, "no food from a producer or from detritus reaches Fish"),
        ({"Krill": {"biomass": None}}, "too many unknowns: Krill lacks biomass and EE"),
        ({"Krill": {"qb": None}}, "nothing fixes the Q/B of Krill"),
        ({"Fish": {"biomass": None, "ee": 0.5}, "landings": {}}, "the biomass of Fish comes out as 0"),
        ({"Krill": {"biomass": -1}}, 'biomass of "Krill" is -1'),
        ({"Krill": {"biomass": 0}}, "biomass of 0"),
        ({"Krill": {"pb": 0}}, "has no production"),
        ({"Krill": {"type": 4}}, 'type of "Krill" is 4'),
        ({"Krill": {"biomas": 4}}, 'Did you mean "biomass"'),
        ({"fate": {"Mud": {"Fish": 1.5}}}, 'fate of "Fish" sums to 1.5'),
    ],
)
def test_bad_input_names_the_group(chain, changes, message):
    with pytest.raises(pg.InputError, match=message):
        chain(**changes).balance()


def test_a_fate_that_would_make_matter_is_rescaled_within_the_tolerance(chain):
    with pytest.warns(pg.InputWarning, match="fate of Nets"):
        web = chain(discard_fate={"Nets": {"Mud": 2}}, diet_tolerance=float("inf"))
    assert web.discard_fate["Nets"]["Mud"] == 1


def test_a_notebook_shows_names_as_text(chain):
    page = chain(name="<i>Bay</i>", **{"X<script>": {"type": 2, "biomass": 1}}).balance()._repr_html_()
    assert "X&lt;script&gt;" in page and "&lt;i&gt;Bay" in page and "<script>" not in page


@pytest.mark.parametrize("solved", [False, True])
@pytest.mark.parametrize("table", ["groups", "diet", "fate", "landings"])
def test_a_table_that_was_sorted_is_still_matched_by_name(chain, table, solved):
    web = chain().balance() if solved else chain()
    setattr(web, table, getattr(web, table).sort_index().sort_index(axis=1))
    groups = web.balance().groups
    assert list(groups["ee"][["Fish", "Krill", "Algae"]]) == approx([0.4, 0.5, 0.4])
    assert list(groups["trophic_level"][["Fish", "Krill", "Algae"]]) == approx([3, 2, 1])


def test_a_fleet_can_be_added_to_a_solved_web(chain):
    web = chain().balance()
    web.landings["Lines"] = pd.Series({"Fish": 3})
    with pytest.raises(pg.InputError, match=r'unknown "Lines" in landings.*row in the table `fleets`'):
        web.balance()
    web.fleets.loc["Lines"] = 0.5
    assert web.balance().groups["ee"]["Fish"] == approx(0.7)


def test_a_misspelt_column_is_not_passed_over(chain):
    web = chain().balance()
    web.groups.loc["Fish", "Biomass"] = 20
    with pytest.raises(pg.InputError, match=r'unknown "Biomass" in groups. Did you mean "biomass"'):
        web.balance()
