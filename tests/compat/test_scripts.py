"""The calls that PyPath and Rpath scripts make."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pytest import approx

import pypath_geo as pg
from pypath_geo import compat
from pypath_geo.compat.io.ewemdb import ecosim_scenario_from_ewemdb
from pypath_geo.formats.ecobase import service as ecobase_service

TESTS = Path(__file__).parents[1]
ALGAE, COPEPODS, SPRAT, DETRITUS, BOATS = range(1, 6)


@pytest.fixture
def params():
    params = compat.create_rpath_params(
        groups=["Algae", "Copepods", "Young sprat", "Detritus", "Boats"], types=[1, 0, 0, 2, 3]
    )
    for column, values in {"Biomass": [10, 5, 2], "PB": [200, 50, 1], "QB": [np.nan, 150, 5]}.items():
        for row, value in enumerate(values):
            params.model.loc[row, column] = value
    params.diet["Copepods"] = [0.9, 0, 0, 0.1, 0]
    params.diet["Young sprat"] = [0, 0.8, 0, 0.2, 0]
    return params


@pytest.fixture
def scenario(params):
    params.model.loc[2, "Boats"] = 0.5
    return compat.rsim_scenario(compat.rpath(params), params, years=range(2001, 2006))


@pytest.mark.filterwarnings("error::pypath_geo.InputWarning")
def test_a_beginners_script_runs_and_hears_what_is_amiss(params):
    params.model.loc[0:2, "EE"] = [0.8, 0.9, 0.5]
    with pytest.warns(pg.InputWarning, match=r"Algae \(0.8 to 0.3375\), Copepods \(0.9 to 0.032\)"):
        model = compat.rpath(params)
    assert "Status: Balanced" in str(model)
    assert model.EE[:3] == approx([675 / 2000, 8 / 250, 0])

    scenario = compat.rsim_scenario(model, params, years=range(1, 51))
    output = compat.rsim_run(scenario, method="AB")
    assert output.out_Biomass.shape == (601, 6)
    with pytest.warns(pg.InputWarning, match="No fleet catches Young sprat"):
        compat.adjust_fishing(scenario, group="Young sprat", value=2.0, years=range(10, 31))
    compat.set_vulnerability(scenario, prey="Copepods", pred="Young sprat", value=5.0)
    biomass = compat.rsim_run(scenario).out_Biomass

    figure, axes = plt.subplots()
    for i, name in enumerate(model.Group):
        if model.type[i] in (0, 1):
            axes.plot(biomass[:, i + 1] / biomass[0, i + 1], label=name)
    assert np.array([line.get_ydata() for line in axes.lines]) == approx(np.ones((3, 601)))
    plt.close(figure)


def test_an_unbalanced_model_is_shown_but_not_run(params):
    params.model.loc[2, "Boats"] = 3
    with pytest.warns(pg.InputWarning, match=r"not balanced: EE is above 1 for Young sprat \(EE 1.5\)"):
        model = compat.rpath(params)
    assert "Not balanced" in str(model)
    with pytest.raises(pg.InputError, match="not balanced"):
        compat.rsim_scenario(model, params)


def test_effort_on_a_fleet_or_on_its_catch_equals_a_native_run(scenario):
    native = pg.Scenario(
        model=scenario.web,
        time={"start": 2001, "years": 5},
        fleets={"Boats": {"effort": {2002: 2, 2004: 1}}},
        groups={"Young sprat": {"prey_vulnerability": {"Copepods": 5}}},
    )
    rows = pg.run(native).timeseries.query("group_name == 'Young sprat'")
    compat.set_vulnerability(scenario, "Young sprat", "Copepods", 5)
    for name in ("Boats", "Young sprat", BOATS):
        output = compat.rsim_run(compat.adjust_fishing(scenario, "ForcedEffort", name, [2002, 2003], 2))
        assert output.out_Biomass[:, SPRAT] == approx(rows["biomass"].to_numpy())
        assert output.out_Catch[1:, SPRAT] == approx(rows["catch"].to_numpy()[1:] / 12)
        compat.adjust_fishing(scenario, group=name, value=1)
    assert output.annual_Catch[0, SPRAT] == approx(0.5)


def test_a_forced_rate_and_catch_come_on_top_of_the_fleets(scenario):
    scenario.fishing.ForcedEffort[12:, 1] = 0
    compat.adjust_fishing(scenario, "ForcedFRate", "Young sprat", 2001, 0.1)
    compat.adjust_fishing(scenario, "ForcedCatch", "Young sprat", range(2002, 2004), [0.2, 0.3])
    output = compat.rsim_run(scenario, years=range(2001, 2005))
    stock = np.trapezoid(output.out_Biomass[:13, SPRAT], dx=1 / 12)
    assert output.annual_Catch[0, SPRAT] == approx((0.25 + 0.1) * stock, rel=1e-3)
    assert output.annual_Catch[1:, SPRAT] == approx([0.2, 0.3, 0])


def test_a_grid_takes_habitats_and_diffusivity_by_group(scenario):
    grid = compat.create_regular_grid((10, 55, 11, 55.5), nx=3, ny=2)
    compat.adjust_fishing(scenario, group="Young sprat", value=2)
    uniform = compat.rsim_run_spatial(scenario, ecospace=compat.EcospaceParams(grid))
    assert uniform.out_Biomass == approx(compat.rsim_run(scenario).out_Biomass, rel=1e-3)

    habitat = np.ones((5, grid.n_patches))
    habitat[SPRAT - 1] = [1, 0.5, 0.25] * 2
    scenario.ecospace = compat.EcospaceParams(grid, habitat, np.ones((6, 6)), np.full(5, 10))
    output = compat.rsim_run_spatial(scenario)
    maps = output.out_Biomass_spatial
    assert maps[0, SPRAT] / maps[0, SPRAT, 0] == approx(habitat[SPRAT - 1])
    assert np.average(maps, axis=2, weights=grid.patch_areas) == approx(output.out_Biomass)


def test_stanzas_are_entered_in_rpaths_tables():
    params = compat.create_rpath_params(
        ["Young", "Old", "Algae", "Detritus"], [0, 0, 1, 2], stgroups=["Carp", "Carp", None, None]
    )
    params.model.loc[1:2, "Biomass"], params.model.loc[1, "QB"], params.model.loc[2, "PB"] = [1, 10], 4, 20
    params.diet.loc[2, ["Young", "Old"]] = 1
    params.stanzas.stgroups[["VBGF_Ksp", "Wmat"]] = 0.3, 0.1
    params.stanzas.stindiv[["First", "Z"]] = [[0, 1.5], [24, 0.5]]
    params.stanzas.stindiv.loc[1, "Leading"] = True
    model = compat.rpath(params)
    assert model.web.stanzas[0].groups == ("Young", "Old")
    assert 0 < model.Biomass[0] < 1 and model.PB[0] == 1.5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: compat.create_rpath_params(["A"], [0, 1]), "1 groups but 2 types"),
        (lambda s: compat.create_rpath_params(["A"], [7]), 'type of "A"'),
        (lambda s: compat.rpath(s), "from create_rpath_params"),
        (lambda s: compat.adjust_fishing(s, group="Boat", value=2), 'Did you mean "Boats"'),
        (lambda s: compat.adjust_fishing(s, group="Boats", value=-1), "0 or more"),
        (lambda s: compat.adjust_fishing(s, group="Boats", value=[1, 2]), "2 numbers for 5 years"),
        (lambda s: compat.adjust_fishing(s, group="Boats", value=2, years=range(10, 31)), "2001 to 2005"),
        (lambda s: compat.adjust_fishing(s, "Effort", "Boats", 2001, 2), 'Did you mean "ForcedEffort"'),
        (lambda s: compat.set_vulnerability(s, "Copepods", "Young sprat", 3), "does not eat"),
        (lambda s: compat.set_vulnerability(s, "Copepods", "Algae", 0.5), "1 or more"),
        (lambda s: compat.rsim_run(s, method="Euler"), '"RK4" or "AB"'),
        (lambda s: compat.rsim_run(s, years=range(2002, 2004)), "start with 2001"),
        (lambda s: compat.rsim_run_spatial(s, ecospace="grid.shp"), "EcospaceParams"),
    ],
)
def test_a_faulty_call_is_explained(scenario, call, message):
    with pytest.raises(pg.InputError, match=message):
        call(scenario)


def test_a_faulty_cell_is_named_by_its_row_in_the_table(params):
    params.model["PB"] = [200, "fast", 1, None, None]
    with pytest.raises(pg.InputError, match='model table, row 1, column "PB"'):
        compat.rpath(params)


@pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")
@pytest.mark.parametrize("name", ["anchovy_bay", "tampa_bay"])
def test_an_ewe_file_passes_through_rpaths_tables_unchanged(reference, name):
    (path,) = (reference / "ewe" / name).glob("*.*mdb")
    model, native = compat.rpath(compat.read_ewemdb(path)), pg.read_model(path).balance()
    assert model.web.groups.to_numpy() == approx(native.groups.to_numpy(), nan_ok=True)

    scenario, stored = (
        ecosim_scenario_from_ewemdb(path, scenario=1),
        pg.Scenario(model={"path": path, "ecosim": 1}),
    )
    assert len(scenario.years) == stored.check().months / 12
    output = compat.rsim_run(scenario, years=scenario.years[:5])
    rows = pg.run(stored.variant(time={"years": 5})).timeseries
    assert output.out_Biomass[:, 1] == approx(
        rows["biomass"][rows["group_name"] == model.Group[0]].to_numpy()
    )


def test_an_ecobase_model_is_found_and_balanced(monkeypatch):
    pond = TESTS / "formats" / "pond.xml"
    models = b"<a><model><model_number>7</model_number><model_name>Old pond</model_name></model></a>"
    pages = {"soap-client_3.php": models, "soap-client.php?no_model=7": pond.read_bytes()}
    monkeypatch.setattr(ecobase_service, "_fetch", lambda url, timeout: pages[url.rpartition("/")[2]])
    (number,) = compat.search_ecobase_models("pond old")["model_number"]
    model = compat.rpath(compat.ecobase_to_rpath(compat.get_ecobase_model(model_id=number)))
    expected = pg.read_model(pond).balance().groups["ee"].to_numpy()
    assert model.EE[: len(expected)] == approx(expected)
