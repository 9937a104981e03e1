"""A contaminant's keys and sources, and where its results show."""

from pathlib import Path

import geopandas as gpd
import netCDF4
import numpy as np
import pandas as pd
import pytest
import shapely

import pypath_geo as pg
from pypath_geo.engine.simulation import Simulation
from tests.scenario.conftest import EQUAL_AREA, SOUTH, WEST

VARIABLES = [
    "contaminant",
    "concentration",
    "contaminant_in_water",
    "contaminant_landed",
    "fleet_contaminant",
]
UPTAKE = {"Algae": {"contaminant": {"uptake": 0.1}}}


def points(*places, **columns):
    """At (east, north) in km from the strip's south-west corner."""
    shapes = [shapely.Point(WEST + 1000 * east, SOUTH + 1000 * north) for east, north in places]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=EQUAL_AREA)


@pytest.fixture
def polluted(study):
    def make(source=None, **keys):
        source = source or {"path": points((5, 5)), "load": 100}
        contaminant = {"name": "<b>PCB</b>", "units": "g", "dispersal": 20, "sources": {"pipe": source}}
        return study(**{"contaminant": contaminant, "groups": UPTAKE, **keys})

    return make


@pytest.fixture
def received(study):
    """What each cell's water, which stays put, has received by the end."""

    def run(source, **keys):
        scenario = study(
            contaminant={"dispersal": 0, "sources": {"one": source}}, output={"every": "month"}, **keys
        )
        with pytest.warns(pg.InputWarning, match="no group takes it up"):
            result = pg.run(scenario)
        return (result.map("contaminant_in_water", "2002-12")["Water"] * result.cells["area_km2"]).to_numpy()

    return run


def test_each_kind_of_source_puts_its_amount_where_it_lies(received, boxes):
    outfalls = points((5, 5), (20, 5), (35, 12), Tonnes=[1, 4, 7])  # inside, on a border, and on the shore
    farms = boxes((5, 20), (35, 60), tonnes=[3, 8])
    cases = [
        ({"inflow": 0.01}, [1, 1, 1, 1]),
        ({"inflow": 0.01, "pattern": "mud"}, [0, 0.5, 1, 1]),
        ({"inflow": 0.01, "path": farms}, [0.5, 1, 0, 0.5]),
        ({"load": 8}, [2, 2, 2, 2]),
        ({"load": 5, "pattern": "mud"}, [0, 1, 2, 2]),
        ({"load": 6, "path": outfalls}, [2, 1, 1, 2]),
        ({"load": "tonnes", "path": outfalls}, [1, 2, 2, 7]),
        ({"load": "tonnes", "path": outfalls.iloc[::2].to_crs(4326), "where": "Tonnes > 1"}, [0, 0, 0, 7]),
        ({"load": 4, "path": farms}, [1, 2, 0, 1]),
        ({"load": "tonnes", "path": farms}, [1, 2, 0, 8]),
        ({"load": 4, "path": outfalls.geometry[0]}, [4, 0, 0, 0]),
    ]
    for source, yearly in cases:
        assert received(source) / 3 == pytest.approx(yearly, rel=1e-3), source


def test_a_source_flows_when_it_is_told_to(received):
    spill = {"load": 600, "first_year": 2001, "last_year": 2001, "months": [7]}
    assert received(spill).sum() == pytest.approx(50)
    assert received(
        {"load": 1, "series": "cuts"}, series={"cuts": {2001: 0.5, 2002: 0}}
    ).sum() == pytest.approx(1.5)
    seasons = np.outer(np.arange(12) < 3, [0.04, 0, 0, 0])
    columns = [f"m{month}" for month in range(12)]
    cells = points(*[(5 + 10 * cell, 5) for cell in range(4)], **dict(zip(columns, seasons, strict=True)))
    layer = {"path": cells.set_geometry(cells.buffer(5000, cap_style="square")), "column": columns}
    spring = received({"inflow": 1, "pattern": "river"}, layers={"river": layer})
    assert spring == pytest.approx([3, 0, 0, 0], rel=1e-3, abs=1e-6)


def test_a_point_far_from_the_grid_is_left_out_by_name(polluted):
    with pytest.warns(
        pg.InputWarning, match=r"sources\.pipe: feature 2 lies outside the grid, and is left out"
    ):
        result = pg.run(polluted({"path": points((5, 5), (5, 80), t=[1, 100]), "load": "t"}))
    assert result.table("contaminant_budget")["sources"].tolist() == pytest.approx([1, 1, 1])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"months": [1]}, "either `inflow`.*or `load`"),
        ({"load": 1, "inflow": 1}, "either `inflow`.*or `load`"),
        ({"load": -1}, "greater than or equal to 0"),
        ({"load": 1, "layer": "mud"}, "named by `pattern`"),
        ({"load": 1, "patern": "mud"}, 'Did you mean "pattern"'),
        ({"load": 1, "pattern": "mudd"}, 'no layer "mudd"'),
        ({"inflow": 1, "path": points((5, 5))}, "points have no area"),
        ({"load": 1, "path": points((500, 5))}, "outside the grid"),
        ({"load": "kg", "path": points((5, 5), t=[1])}, 'no column "kg"'),
        ({"load": "t", "path": points((5, 5), (6, 5), (7, 5), t=[1, None, -9999])}, "not in feature 2, 3"),
        ({"load": "t", "path": points((5, 5), t=["1,5"])}, "not in feature 1"),
        ({"load": 1, "path": points((5, 5)).buffer(100).boundary}, "Buffer lines"),
    ],
)
def test_a_source_that_makes_no_sense_is_refused(polluted, source, message):
    with pytest.raises(pg.InputError, match=rf"contaminant\.sources\.pipe.*{message}"):
        pg.run(polluted(source))


def test_without_a_grid_only_an_inflow_is_taken(web):
    def scenario(source):
        return pg.Scenario(model={"path": web}, contaminant={"sources": {"air": source}}, groups=UPTAKE)

    budget = pg.run(scenario({"inflow": 2})).table("contaminant_budget")
    assert budget["end"].iloc[-1] + budget["landed"].sum() == pytest.approx(2 * 20)
    with pytest.raises(pg.InputError, match="need a grid"):
        pg.run(scenario({"load": 2}))


def test_a_life_history_is_refused_by_name():
    sample = Path(__file__).parents[2] / "sample_data"
    scenario = pg.Scenario.from_file(sample / "smelt.toml").variant(
        contaminant={"initial": 1, "dispersal": 9}, groups={"Smelt": UPTAKE["Algae"]}
    )
    with pytest.raises(pg.InputError, match=r'cannot follow Smelt.*life_history to "biomass"'):
        scenario.check()


def test_a_variant_keeps_the_sources_and_can_switch_it_all_off(polluted):
    more = polluted().variant(contaminant={"sources": {"air": {"load": 11}}})
    assert pg.run(more).table("contaminant_budget")["sources"].tolist() == pytest.approx([111] * 3)
    off = pg.run(more.variant(contaminant={"enabled": False}))
    assert not {*VARIABLES, "contaminant_budget"} & {*off.variables.index, *off.tables}


def test_the_stored_budget_closes_against_the_maps(polluted, tmp_path):
    result = pg.run(polluted(output={"every": "month"}), tmp_path / "result.gpkg")
    budget, area = result.table("contaminant_budget"), result.cells["area_km2"].sum()
    held = area * (result.means("contaminant").sum(axis=1) + result.means("contaminant_in_water")["Water"])
    landed = area * result.means("fleet_contaminant").sum(axis=1) / 12
    assert (held + landed.cumsum()).to_numpy() == pytest.approx(100 * np.arange(1, 37) / 12, rel=1e-12)
    assert budget["end"].to_numpy() == pytest.approx(held.to_numpy(), rel=1e-12)
    assert budget["landed"].to_numpy() == pytest.approx(landed.to_numpy(), rel=1e-12)
    assert budget["imbalance"].abs().max() < 1e-11


def test_a_cancelled_run_resumes_exactly(polluted, tmp_path, monkeypatch):
    monkeypatch.setattr("pypath_geo.runner._next_checkpoint", lambda _: 0)

    def stop(_, message):
        if message.endswith("2001-05"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pg.run(polluted(), tmp_path / "result.gpkg", progress=stop)
    messages = []
    resumed = pg.run(
        polluted(), tmp_path / "result.gpkg", resume=True, progress=lambda _, text: messages.append(text)
    )
    assert "Resuming from 2001-06" in messages
    whole = pg.run(polluted())
    pd.testing.assert_frame_equal(resumed.table("contaminant_budget"), whole.table("contaminant_budget"))
    for variable in VARIABLES:
        pd.testing.assert_frame_equal(resumed.means(variable), whole.means(variable))


@pytest.mark.parametrize(
    ("keys", "months"),
    [
        ({"contaminant": {"sources": {"spill": {"load": 50, "first_year": 2002}}}}, 12),
        ({"fleets": {"Nets": {"effort": {2001: 3}}}}, 24),
        ({"groups": {"Cod": {"contaminant": {"excretion": 2}}}}, 36),
    ],
)
def test_what_if_gives_a_plain_runs_answer_from_where_it_differs(polluted, keys, months, monkeypatch):
    study, steps, step = pg.WhatIf(polluted()), [], Simulation.step
    plain = pg.compare(study.baseline, pg.run(polluted().variant(**keys)))
    monkeypatch.setattr(Simulation, "step", lambda self: (steps.append(bool(self._tracer)), step(self)))
    change = study.vary(keys)
    assert sum(steps) == months
    for variable in VARIABLES:
        pd.testing.assert_frame_equal(change.map(f"{variable}_change"), plain.map(f"{variable}_change"))
    assert change.means("concentration_change")["Cod"].iloc[-1] != 0


def test_twice_the_load_is_twice_the_concentration_in_a_comparison_and_its_report(polluted, tmp_path):
    results = [
        pg.run(polluted({"path": points((5, 5)), "load": load}, name=name))
        for name, load in (("Once", 100), ("Twice", 200))
    ]
    assert pg.compare(*results).map("concentration_percent")["Cod"].to_numpy() == pytest.approx(100)
    page = pg.report(results, tmp_path / "report.html").read_text(encoding="utf-8")
    section = page.partition('<section class="contaminant">')[2].partition("</section>")[0]
    assert "&lt;b&gt;PCB&lt;/b&gt;" in section
    assert "Concentration in 2002 <span>g/t</span>" in section
    assert "From sources</th><td>300 <small></small></td><td>600 <small>+100%</small>" in section


def test_the_report_sets_budgets_side_by_side_over_the_same_years(polluted, tmp_path):
    scenario = polluted()
    results = [pg.run(scenario), pg.run(scenario.variant(name="Short", time={"years": 2}))]
    with pytest.warns(pg.InputWarning):
        page = pg.report(results, tmp_path / "report.html").read_text(encoding="utf-8")
    assert "From sources</th><td>200 <small></small></td><td>200 <small>0%</small>" in page


def test_netcdf_gives_it_per_area(polluted, tmp_path):
    pg.run(polluted()).export(tmp_path / "maps.nc", "contaminant")
    with netCDF4.Dataset(tmp_path / "maps.nc") as file:
        assert file["contaminant_Cod"].units == "km-2"


def test_its_maps_and_budget_are_exported(polluted, tmp_path):
    result = pg.run(polluted())
    result.export(tmp_path / "cod.csv", variable="concentration", when=2002)
    result.export(tmp_path / "budget.csv", variable="contaminant_budget")
    held = result.map("contaminant")["Cod"] / result.map("biomass")["Cod"]
    assert pd.read_csv(tmp_path / "cod.csv")["Cod"].to_numpy() == pytest.approx(held.to_numpy())
    assert pd.read_csv(tmp_path / "budget.csv")["sources"].tolist() == pytest.approx([100] * 3)


def test_a_run_without_it_is_not_compared_silently(polluted, study, tmp_path):
    results = [pg.run(study(name="Clean")), pg.run(polluted())]
    with pytest.warns(pg.InputWarning, match="Not every run has a contaminant"):
        page = pg.report(results, tmp_path / "report.html").read_text(encoding="utf-8")
    assert "From sources</th><td>300</td>" in page


def test_an_ensemble_gives_its_quantiles(polluted, tmp_path):
    sweep = {
        "name": "load",
        "key": "contaminant.sources.pipe",
        "values": [{"load": 1}, {"load": 2}, {"load": 6}],
    }
    result = pg.ensemble(study=polluted(), sweeps=sweep, variables="concentration", workers=1)
    once = pg.run(polluted({"load": 1})).map("concentration")["Cod"].to_numpy()
    assert result.map("concentration")["Cod"].to_numpy() == pytest.approx(3 * once, rel=1e-5)
    assert result.map("concentration_q50")["Cod"].to_numpy() == pytest.approx(2 * once, rel=1e-5)
    assert "Concentration in 2002" in pg.report(result, tmp_path / "report.html").read_text(encoding="utf-8")


def test_comparing_contaminants_in_different_units_gives_a_warning(polluted):
    runs = [pg.run(polluted().variant(contaminant={"units": units})) for units in ("g", "kg")]
    with pytest.warns(pg.InputWarning, match=r"different units \(g, kg\)"):
        pg.compare(*runs)
