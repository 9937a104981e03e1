"""Keys become the arrays that they describe. The strip's depths are 10, 30, 50 and 90 m."""

import pickle

import numpy as np
import pytest

import pypath_geo as pg
from pypath_geo.scenario.scenario import plan_of

pytestmark = pytest.mark.filterwarnings("error::pypath_geo.InputWarning")
COD, KRILL, ALGAE, DETRITUS = range(4)


def cod(scenario):
    return plan_of(scenario).model.groups[COD]


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        ({"trapezoid": [10, 50, 70, 110]}, [0, 0.5, 1, 0.5]),
        ({"trapezoid": [30, 30, 50, 50]}, [0, 1, 1, 0]),
        ({"normal": [30, 20]}, np.exp([-0.5, 0, -0.5, -4.5])),
        ({"points": [[20, 2], [60, 1]]}, [2, 1.75, 1.25, 1]),
        ({"steps": {"values": [3, 2, 1], "range": [20, 80]}}, [3, 3, 2, 1]),
    ],
)
def test_a_response_has_its_shape(study, shape, expected):
    capacity = cod(study(groups={"Cod": {"responses": [{"layer": "depth", **shape}]}})).capacity
    assert capacity(0) == pytest.approx(expected)


def test_ewes_no_data_value_has_no_effect(study):
    response = {"layer": "x", "steps": {"values": [0.2, 0.4], "range": [0, 2]}}
    responses = [response, {**response, "on": "mortality"}]
    gap = {"path": np.array([np.nan, 0, 2, 2]), "fill": -9999}
    group = cod(study(layers={"x": gap}, groups={"Cod": {"responses": responses}}))
    assert (group.capacity(0)[0], group.mortality(0)[0]) == (1, 0)


def test_capacity_is_input_times_habitats_times_responses(study):
    keys = {
        "capacity": "depth",
        "habitats": {"mud": 1, "sand": 0.2},
        "responses": [{"layer": "depth", "points": [[0, 0], [100, 1]]}],
    }
    expected = np.array([10, 30, 50, 90]) * [0.2, 0.6, 1, 1] * [0.1, 0.3, 0.5, 0.9]
    assert cod(study(groups={"Cod": keys})).capacity(0) == pytest.approx(expected)


def test_a_climatology_repeats_through_spin_up_and_keeps_its_array_while_unchanged(study):
    months = np.arange(1.0, 13)[:, None] * np.ones(4)
    capacity = cod(study(layers={"x": months}, groups={"Cod": {"capacity": "x"}})).capacity
    assert [capacity(month)[0] for month in (-12, -1, 0, 14)] == [1, 12, 1, 3]
    assert capacity(14) is capacity(14)


@pytest.mark.parametrize(
    ("series", "expected"),
    [
        ({"values": [1, 2, 3]}, [1, 2] + [3] * 34),
        ({"values": [1, 2, 3], "seasonal": True}, [1, 2, 3] * 12),
        ({2002: 5, 2001: 0}, [1] * 12 + [0] * 12 + [5] * 12),
        ({1990: 7}, [7] * 36),
    ],
)
def test_a_series_covers_every_month(study, series, expected):
    scenario = study(series={"s": series}, fleets={"Nets": {"effort": "s", "effort_multiplier": 2}})
    assert plan_of(scenario).model.fleets[1].effort.tolist() == [2 * value for value in expected]


def test_a_series_comes_from_a_csv_column(study, tmp_path):
    (tmp_path / "s.csv").write_text("Month;Effort\n1;0,5\n2;2\n3;\n", encoding="utf-8")
    series = {"values": {"path": tmp_path / "s.csv", "column": "effort"}}
    effort = plan_of(study(series={"s": series}, fleets={"Nets": {"effort": "s"}})).model.fleets[1].effort
    assert effort[:4].tolist() == [0.5, 2, 2, 2]


def test_responses_to_a_series_become_effects(study):
    line = {"series": "s", "points": [[0, 0], [10, 1]]}
    groups = {
        "Cod": {"responses": [line, *[{**line, "on": "mortality"}] * 2]},
        "Algae": {"responses": [line]},
    }
    effects = plan_of(study(series={"s": {"values": [2]}}, groups=groups)).model.effects
    found = [(effect.on, effect.group, effect.by[-1]) for effect in effects]
    assert found == [("search_rate", COD, 0.2), ("mortality", COD, 0.4), ("production", ALGAE, 0.2)]


def test_a_mediation_curve_is_looked_up_by_relative_biomass(study):
    (effect,) = plan_of(
        study(
            mediation={"cover": {"groups": {"Algae": 2}, "points": [[0, 4], [1, 2], [3, 1]]}},
            effects=[{"by": "cover", "on": "vulnerability", "group": "Cod", "prey": "Krill"}],
        )
    ).model.effects
    table = effect.by
    looked_up = [
        table.values[int(table.base * x + 0.01) - 1] / table.values[table.base - 1] for x in (0.5, 2)
    ]
    assert looked_up == pytest.approx([1.5, 0.75])
    assert (effect.group, effect.prey, table.group_weights.tolist()) == (COD, KRILL, [0, 0, 2, 0])


def test_overlapping_closures_count_once_and_separate_ones_add(study, boxes):
    closures = [{"path": boxes((0, 6))}, {"path": boxes((4, 13))}, {"path": boxes((17, 25))}]
    open_share = plan_of(study(closures=closures)).model.fleets[0].open_share
    assert open_share(0) == pytest.approx([0, 0.4, 0.5, 1], abs=1e-5)


def test_a_closure_holds_for_its_fleets_months_and_years(study, boxes):
    closure = {
        "path": boxes((0, 10)),
        "fleets": "Nets",
        "months": [3, 12],
        "first_year": 2001,
        "last_year": 2001,
    }
    trawl, nets = plan_of(study(closures=[closure])).model.fleets
    assert trawl.open_share is None
    assert [month for month in range(-12, 36) if nets.open_share(month)[0] == 0] == [14, 23]


def test_a_fleet_keeps_to_its_grounds_and_range(study):
    keys = {"grounds": ["mud", "mud"], "sailing_cost": "depth", "max_sailing_cost": 50}
    nets = plan_of(study(fleets={"Nets": keys})).model.fleets[1]
    assert nets.grounds.tolist() == [0, 1, 1, 1]
    assert nets.open_share(0).tolist() == [1, 1, 0, 0]


def test_currents_are_in_km_per_year_and_open_where_the_boundary_lies(study, boxes):
    scenario = study(
        currents={"east": "mud", "open_boundary": boxes((40, 41))}, groups={"Algae": {"advected": True}}
    )
    space = plan_of(scenario).model.space
    assert space.currents.east(0) == pytest.approx([0, 15768, 31536, 31536])
    assert not space.currents.north(0).any()
    assert space.borders.normal[:, 0] == pytest.approx(1, abs=1e-3)
    edges = space.currents.open_edges
    assert (set(edges.cell), edges.length @ edges.normal[:, 0]) == ({3}, pytest.approx(10, rel=1e-2))


def test_the_mixing_length_is_the_side_of_the_mean_cell(study):
    assert plan_of(study()).model.space.mixing_length == pytest.approx(10, rel=1e-4)


def test_a_variant_changes_only_its_keys_and_needs_no_files(write, tmp_path):
    text = 'extends = "base.toml"\n[layers]\nx = { path = "cells.gpkg", column = "depth" }\n'
    base = pg.Scenario.from_file(write(text + '[groups.Cod]\ncapacity = "x"\ndispersal = 5'))
    sent = pickle.dumps(base.variant(groups={"Cod": {"dispersal": 8}}))
    for file in [*tmp_path.glob("*.*"), *tmp_path.glob("web/*")]:
        file.unlink()
    variant = pickle.loads(sent).variant(time={"years": 1})
    assert (cod(variant).dispersal, cod(base).dispersal) == (8, 5)
    assert cod(variant).capacity(0).tolist() == [10, 30, 50, 90]
    assert len(pg.run(variant).frames) == 1
