"""The habits that no reference run shows, and how users hear of them all."""

from dataclasses import replace

import numpy as np
import pytest

import pypath_geo as pg
from pypath_geo.engine.ewe.habits import habits
from pypath_geo.engine.inputs import Effect, Forcing, Mediation
from pypath_geo.ibm.stanzas.population import StanzaPlan
from tests.builders import (
    ALGAE,
    COD,
    DETRITUS,
    HERRING,
    PLANKTON,
    YOUNG,
    finished,
    flat_space,
    history,
    small_model,
    with_groups,
)

SPACE, CENTRES = flat_space("squares", 3)
anywhere = pytest.mark.parametrize("space", [None, SPACE], ids=["ecosim", "ecospace"])


def shape(name, values=None):
    return Mediation(
        np.linspace(0.1, 3, 1200) if values is None else values, 400, np.eye(6)[COD], np.zeros(1), name
    )


def is_applied(model, effect):
    with_it = replace(model, effects=(*model.effects, effect))
    applied = not np.array_equal(history(with_it), history(model))
    assert applied != any(
        "mediation of other mortality" in habit.text for habit in habits(with_it, [], False)
    )
    return applied


@anywhere
def test_only_ecosim_mediates_other_mortality_and_only_by_a_shape_that_it_finds(space):
    model, on_herring = (
        small_model(1, effort=3, space=space, match_ewe=True),
        Effect("other_mortality", shape("a"), HERRING),
    )
    in_ecosim = space is None
    assert not is_applied(model, on_herring)
    assert is_applied(model, replace(on_herring, group=ALGAE)) == in_ecosim
    for by, found in ((shape("a"), True), (shape("b"), False)):
        linked = replace(model, effects=(Effect("search_rate", by, HERRING, PLANKTON),))
        assert is_applied(linked, on_herring) == (found and in_ecosim)
    diet = model.web.diet.copy()
    diet[COD, COD] = 0.01
    cannibal = replace(model, web=replace(model.web, diet=diet))
    assert is_applied(cannibal, replace(on_herring, group=COD)) == in_ecosim


def with_biomass(model, group, months):
    values = np.where(np.arange(model.months) < months, 3 * model.web.biomass[group], np.nan)
    return replace(model, forcings=(Forcing("biomass", "rescale", group, values, driver=True),))


@anywhere
def test_forcing_the_oldest_stanza_freezes_the_ages_until_it_snaps_back(space):
    model = small_model(3, stanzas=True, space=space, match_ewe=True)
    relative = history(with_biomass(model, COD, 24)) / model.web.biomass
    assert relative[:24, [COD, YOUNG]] == pytest.approx(np.tile([3, 1], (24, 1)))
    assert relative[24, COD] == pytest.approx(1, abs=0.03)
    # It eats as a plain group of that biomass does, beside young that stay as they were.
    plain = small_model(3, space=space, match_ewe=True)
    held = (
        *with_biomass(plain, COD, 24).forcings,
        Forcing("biomass", "rescale", YOUNG, np.full(36, plain.web.biomass[YOUNG])),
    )
    expected = history(replace(plain, forcings=held))[23, HERRING] / 10
    assert relative[23, HERRING] == pytest.approx(expected, rel=0.002)
    assert expected < 0.9


def test_a_younger_stanzas_forced_biomass_does_not_grow_up():
    model = small_model(3, stanzas=True)
    ewes, ours = (history(with_biomass(replace(model, match_ewe=on), YOUNG, 24))[24] for on in (True, False))
    assert ewes[COD] < 1.1 * 2 < 1.5 * 2 < ours[COD]


def test_ecosim_fits_the_export_of_detritus_to_the_first_months_forcing():
    dying = Effect("other_mortality", np.full(12, 1.5), ALGAE)
    model = small_model(1, effects=(dying,), steps_per_month=1)
    algae = Forcing("biomass", "replace", ALGAE, np.full(12, 12.0))
    ewes, ours = (
        history(replace(model, forcings=(algae,), match_ewe=on))[-1, DETRITUS] for on in (True, False)
    )
    assert ewes == pytest.approx(50, rel=1e-3)
    assert ours > 55


def test_strong_handling_starts_short_and_then_settles_on_the_balance():
    model = with_groups(small_model(20, match_ewe=True), [HERRING], max_consumption=2)
    relative = history(model)[:, HERRING] / 10
    assert relative[0] > 1.001 > relative[-1] > 0.999


def test_packets_spread_at_an_eighth_of_pi_and_ages_do_not():
    space, centres = flat_space("squares", 12, spacing=2)
    model = with_groups(small_model(1, stanzas=True, space=space, match_ewe=True), dispersal=0)
    model = with_groups(
        replace(model, months=1, fleets=()), [COD], dispersal=24, initial=1.0 * (centres[:, 0] == 11)
    )

    def variance(packets):
        cod = finished(model, plans=[StanzaPlan((0,), (YOUNG, COD), packets, 1)]).biomass[COD]
        arrivals = np.median(cod[centres[:, 0] == 23])  # from the young, which are everywhere
        return np.average((centres[:, 0] - 11) ** 2, weights=cod - arrivals)

    ages = variance(None)
    assert ages == pytest.approx(2 * 24 * 2 / np.pi / 12, rel=0.03)
    assert variance(20_000) / ages == pytest.approx(np.pi / 8, rel=0.05)


TOPICS = {
    "control": [],
    "advection": ["Currents"],
    "fitness": ["Fitness movement"],
    "migration_in_current": ["Migration", "Steering in a current", "Currents"],
    "ibm": ["Packets"],
    "upwelling": ["upwelling"],
    "mediated_mortality": ["other mortality"],
}


@pytest.mark.parametrize("case", TOPICS)
def test_check_lists_the_habits_that_touch_the_model(reference, cli, case):
    outcome = cli("check", reference / "ewe_features" / case / "scenario.toml")
    assert outcome.code == 0
    assert "- The time step" in outcome.out
    every = {topic for topics in TOPICS.values() for topic in topics}
    assert {topic for topic in every if topic in outcome.out} == set(TOPICS[case])


def test_check_lists_none_without_the_switch(reference, cli):
    assert "habits" not in cli("check", reference / "anchovy_reserve" / "scenario.toml").out


@pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")
def test_a_run_on_a_map_names_the_drivers_that_ecospace_would_ignore(reference):
    scenario = pg.Scenario.from_file(reference / "ewe_features" / "driven_ecosim" / "scenario.toml")
    with pytest.warns(pg.InputWarning, match="biomass of Shrimp.*would apply only their effort series"):
        scenario.variant(model={"ecospace": 1}).check()
