"""Bioenergetic fish as a scenario asks for them, and as a result shows them."""

import numpy as np
import pytest
from matplotlib import pyplot

import pypath_geo as pg
from pypath_geo.demo import sample_folder

pytestmark = pytest.mark.filterwarnings("error::pypath_geo.InputWarning")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"max_ratio": 1}, r'bioenergetic.max_ratio is not a known key. Did you mean "max_ration"'),
        ({"group": {"q10": 2}}, r"It belongs under \[groups.Smelt.bioenergetic\]"),
        ({"group": {"life_history": "bioenergetics"}}, r'life_history: .* Did you mean "bioenergetic"'),
        ({"q10": -1}, "q10 should be greater"),
        ({"temperature": [1, 2]}, "temperature should have at least 12"),
        ({"temperature": "temperature"}, 'temperature: there is no series .* "temperature"'),
        ({"temperature": 280}, "temperature: a value of 280 .* kelvin"),
        ({"temperature": 2}, "never spawn"),
        ({"digestion_cost": 0.8}, "digestion_cost: together with unassimilated"),
        ({"maturity_age": 10}, "maturity_age: should be under max_age"),
        ({"length_factor": 0.55}, "no fish|no ration|cannot replace"),
        ({"recruit_weight": 500}, "recruit_weight: recruits would be longer"),
        ({"max_ration": 0.001}, "no ration up to the maximum"),
        ({"reserve_share": 0}, "no fish ever spawns"),
        ({"fecundity": 0.001}, "cannot replace itself"),
        ({"zooplankton_peak_day": 290}, "miss the zooplankton peak"),
        ({"prey_energy": {"Mysid": 3}}, 'no prey "Mysid". Did you mean "Mysids"'),
        ({"group": {"packets": 10**11}}, r"groups.Smelt.packets: [\d,]+ packets need about"),
    ],
)
def test_impossible_keys_are_named_before_the_run(smelt, keys, message):
    with pytest.raises(pg.InputError, match=message):
        smelt(**keys).check()


@pytest.mark.parametrize(
    ("group", "message"),
    [("Cod", "is a stanza"), ("Detritus", "only a consumer"), ("Perch", 'no layer or series "temperature"')],
)
def test_a_group_that_cannot_be_bioenergetic_is_refused(mapped, group, message):
    with pytest.raises(pg.InputError, match=f"groups.{group}.*{message}"):
        mapped().variant(groups={group: {"life_history": "bioenergetic"}}).check()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"feeding_level": 0.9}, "have a Q/B of"),
        ({"speed": 1}, "speed has no effect, because there is no grid"),
        ({"group": {"max_consumption": 5}}, "max_consumption has no effect"),
    ],
)
def test_doubtful_keys_give_a_warning(smelt, keys, message):
    with pytest.warns(pg.InputWarning) as caught:
        smelt(**keys).check()
    assert any(message in str(warning.message) for warning in caught)


def test_keys_without_their_life_history_give_a_warning(smelt):
    with pytest.warns(pg.InputWarning, match="the group has no `life_history`"):
        smelt().variant(groups={"Perch": {"bioenergetic": {"q10": 2}}}).check()


def test_a_series_can_give_the_temperature(smelt):
    months = [0, 1, 2, 3, 6, 9, 12, 12, 9, 6, 3, 1]
    by_series = pg.run(
        smelt(2, temperature="sea").variant(series={"sea": {"values": months, "seasonal": True}})
    )
    assert by_series.timeseries.equals(pg.run(smelt(2, temperature=months)).timeseries)


def test_maps_of_numbers_and_length_agree_with_the_size_structure(mapped):
    result = pg.run(mapped(1, length_class=0.1).variant(output={"every": "month", "tracks": 30}))
    sizes = result.table("size_structure").query("date == date.max()")
    area, numbers, length = result.cells["area_km2"], *(result.map(v)["Smelt"] for v in ("numbers", "length"))
    middles = sizes["length_cm"] + 0.05
    assert np.average(length, weights=numbers * area) == pytest.approx(
        middles @ sizes["numbers_share"], abs=0.05
    )
    # Reserves add a few percent to the mass of the bodies.
    bodies = (
        np.average(numbers, weights=area) * ((middles / 5.5) ** (1 / 0.333) @ sizes["numbers_share"]) / 1e6
    )
    assert 0.92 < bodies / result.means("biomass")["Smelt"].iloc[-1] < 1.005
    steps = result.table("tracks").groupby("track")["age"].diff().dropna()
    assert steps.to_numpy() == pytest.approx(1 / 12, abs=0.002)


def test_the_plot_shows_the_group_against_plain_biomass(smelt):
    result, plain = pg.run(smelt()), pg.run(smelt(group={"life_history": "biomass"}))
    figure = result.plot_sizes(against=plain)
    own, other, _ = figure.axes[0].lines
    assert list(own.get_ydata()) == list(result.timeseries.query("group_name == 'Smelt'")["biomass"])
    assert other.get_ydata() == pytest.approx(0.4, rel=1e-3)
    assert other.get_label().endswith("(plain biomass)")
    pyplot.close(figure)
    with pytest.raises(pg.InputError, match="has no sizes"):
        plain.plot_sizes()


def test_the_sample_scenario_passes_its_check():
    smelt, baseline = (
        pg.Scenario.from_file(sample_folder() / f"{name}.toml") for name in ("smelt", "baseline")
    )
    assert smelt.check().packets > baseline.check().packets
