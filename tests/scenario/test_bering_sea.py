"""The Bering Sea web on real survey polygons, with the Bristol Bay closures."""

import geopandas as gpd
import numpy as np
import pytest

import pypath_geo as pg
from pypath_geo.results.reader import values_of
from pypath_geo.scenario.scenario import plan_of

pytestmark = pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")


@pytest.fixture(scope="module")
def bering(reference):
    closures = [{"path": reference / f"gis/bristol_bay_closures/{name}.shp"} for name in ("RKCSA", "NBBTCA")]
    return pg.Scenario(
        model=reference / "rpath/bering_sea",
        grid={"path": reference / "gis/ebs_strata/ebs_strata.shp", "mixing_length_km": 50},
        time={"years": 2},
        fleets={"*": {"effort": 2}},
        closures=closures,
    )


@pytest.fixture(scope="module")
def on_strata(bering):
    return pg.run(bering)


def last_maps(result):
    frame = [len(result.frames) - 1]
    return np.vstack([values_of(result, variable, frame) for variable in ("biomass", "effort")])


def test_the_closures_take_their_known_areas_out_of_the_strata(bering, reference):
    plan = plan_of(bering)
    cells, strata = plan.grid.cells, gpd.read_file(reference / "gis/ebs_strata/ebs_strata.shp")
    assert (len(cells), len(plan.model.space.borders.a)) == (15, 23)
    assert cells["area_km2"].sum() == pytest.approx(691_856.7, rel=5e-4)
    closed = ((1 - plan.model.fleets[0].open_share(0)) * cells["area_km2"]).set_axis(
        strata["Stratum"].astype(int)
    )
    assert closed[[31, 10]].tolist() == pytest.approx([10_941.6 + 19_140.4, 28_457.0], rel=5e-4)


def test_on_the_station_grid_effort_leaves_the_closures_and_fish_build_up_there(bering, reference):
    stations = bering.variant(grid=reference / "gis/ebs_station_grid/bs_grid_w_corners.shp")
    plan, result = plan_of(stations), pg.run(stations)
    area, closed = plan.model.space.area, plan.model.fleets[0].open_share(0) == 0
    assert (len(area), len(plan.model.space.borders.a)) == (1428, 2789)
    assert area.sum() == pytest.approx(1_892_332.5, rel=5e-4)
    effort, biomass = values_of(result, "effort", [1]), values_of(result, "biomass", [1])
    assert closed.sum() > 10
    assert not effort[:, closed].any()
    assert np.average(effort, axis=1, weights=area) == pytest.approx(2, rel=1e-5)
    web = plan.web
    most_fished = np.argmax(web.catch.sum(axis=1) / web.groups["biomass"])
    assert biomass[most_fished, closed].min() > np.median(biomass[most_fished])


def test_the_order_of_cells_does_not_matter(bering, on_strata, reference):
    strata = gpd.read_file(reference / "gis/ebs_strata/ebs_strata.shp")
    order = np.random.default_rng(1).permutation(len(strata))
    shuffled = pg.run(bering.variant(grid=strata.iloc[order]))
    assert last_maps(shuffled) == pytest.approx(last_maps(on_strata)[:, order], rel=1e-6)


@pytest.mark.parametrize("crs", [4326, 3857, 3571])
def test_the_crs_does_not_matter(bering, on_strata, crs):
    cells = on_strata.cells[["geometry"]]
    moved = pg.run(bering.variant(grid=cells.assign(geometry=cells.segmentize(2000)).to_crs(crs)))
    assert last_maps(moved) == pytest.approx(last_maps(on_strata), rel=1e-3)
