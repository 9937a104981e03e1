"""Ocean models as layers and as grids. Their fields are linear, so each cell's mean is known."""

import pickle
import tracemalloc

import numpy as np
import pytest
import xarray as xr

import pypath_geo as pg
from pypath_geo.demo import sample_folder
from pypath_geo.layers.layer import open_layer
from pypath_geo.scenario.plan.space import KM_PER_YEAR
from pypath_geo.scenario.scenario import plan_of

EAST = np.array([-8.0, 8.0])


@pytest.fixture
def saved(tmp_path):
    def save(dataset, name="model.nc"):
        dataset.to_netcdf(tmp_path / name)
        return tmp_path / name

    return save


def as_croco(dataset):
    """Its constants are attributes, its velocities share the depth's dimensions, and it has no dates."""
    attributes = {
        "Cs_r": dataset["Cs_r"].values,
        "sc_r": dataset["s_rho"].values,
        "hc": 20.0,
        "VertCoordType": "NEW",
    }
    own = dataset.drop_vars(["Cs_r", "s_rho", "hc", "ocean_time"]).rename(ocean_time="time")
    own["u"] = ("time", "s_rho", "eta_rho", "xi_u"), own["u"].values
    own["v"] = ("time", "s_rho", "eta_v", "xi_rho"), own["v"].values
    return own.assign_attrs(attributes)


@pytest.mark.parametrize("kind", ["roms", "old roms", "croco", "nemo", "fvcom", "fvcom faces", "ugrid"])
def test_a_depth_and_a_mean_over_depths(kind, grid, saved, truth, roms, nemo, fvcom, ugrid):
    dataset, keys = {
        "roms": (roms(), {}),
        "old roms": (roms(version=1), {}),
        "croco": (as_croco(roms()), {}),
        "nemo": (nemo, {"variable": "thetao"}),
        "fvcom": (fvcom, {}),
        "fvcom faces": (fvcom, {"variable": "on_faces"}),
        "ugrid": (ugrid, {"crs": grid.cells.crs}),
    }[kind]
    path, keys = saved(dataset), {"variable": "temp"} | keys
    assert grid.sample(path, level=37, **keys).tolist() == pytest.approx(truth[0](EAST, 37), abs=0.01)
    assert grid.sample(path, level=[10, 60], **keys).tolist() == pytest.approx(truth[0](EAST, 35), abs=0.03)
    with pytest.raises(pg.InputError, match='Choose with level = "surface"'):
        grid.sample(path, **keys)


def test_the_surface_and_the_sea_bed(grid, saved, truth, roms, nemo, fvcom):
    temperature, h = truth[0], truth[1](EAST)
    s = np.array([[-0.05], [-0.95]])
    cases = [
        (roms(), "temp", -h * (20 * s - h * s**2) / (20 + h), 0.01),
        (fvcom, "temp", -s * h, 0.01),
        (nemo, "thetao", [5, np.array([75, 115])], 0.1),  # its step in the sea bed cuts through faces
    ]
    for dataset, variable, depths, within in cases:
        for level, depth in zip(("surface", "bottom"), depths, strict=True):
            found = grid.sample(saved(dataset), variable=variable, level=level)
            assert found.tolist() == pytest.approx(temperature(EAST, depth), abs=within)


def test_zeros_of_light_are_darkness_and_not_the_sea_bed(grid, saved, nemo):
    light = nemo.rename(thetao="par").copy()
    light["par"].attrs = {"standard_name": "downwelling_photosynthetic_photon_flux_in_sea_water"}
    layer = open_layer(grid, saved(light), variable="par", level="bottom")
    assert layer.values(0).tolist() == [0, 0]


def test_water_that_is_not_so_deep_has_no_value(grid, saved, roms):
    assert grid.sample(saved(roms()), variable="temp", level=110, fill=-1)[0] == -1


@pytest.mark.parametrize("change", [lambda dataset: dataset, as_croco])
def test_staggered_currents_are_turned_to_east_and_north(grid, saved, roms, change):
    path = saved(change(roms()))
    layers = {name: {"path": path, "variable": name, "level": "surface"} for name in "uv"}
    keys = {
        "layers": layers,
        "currents": {"east": "u", "north": "v"},
        "groups": {"Mysids": {"advected": True}},
    }
    scenario = pickle.loads(pickle.dumps(pg.Scenario(model=sample_folder() / "foodweb", grid=grid, **keys)))
    currents = plan_of(scenario).model.space.currents
    np.testing.assert_allclose(
        [currents.east(0), currents.north(0)], KM_PER_YEAR * np.c_[[0.3, 0.1], [0.3, 0.1]], rtol=0.01
    )
    with pytest.warns(pg.InputWarning, match="along the model's own axes"):
        grid.sample(path, variable="u", level="surface")


def test_many_files_make_one_series_and_their_grid_may_lie_apart(grid, saved, roms, truth, tmp_path):
    on_grid = ["h", "mask_rho", "lon_rho", "lat_rho"]
    for month in range(3):
        saved(roms(month).drop_vars(on_grid), f"avg_{9 - month}.nc")
        saved(
            as_croco(xr.concat([roms(month - 1), roms(month + 1)], "ocean_time", data_vars="minimal")),
            f"croco_Y2001M{month + 1}.nc",
        )
    keys = {"variable": "temp", "level": 30}
    with pytest.raises(pg.InputError, match="grid_file"):
        grid.sample(tmp_path / "avg_*.nc", **keys)
    apart = grid.sample(tmp_path / "avg_*.nc", **keys, grid_file=saved(roms()[on_grid], "grid.nc"))
    for series in apart, grid.sample(tmp_path / "croco_*.nc", **keys):
        assert list(series) == ["2001-01", "2001-02", "2001-03"]
        np.testing.assert_allclose(series, truth[0](EAST[:, None], 30, np.arange(3)), atol=0.01)


def test_only_the_window_under_the_grid_is_read(grid, saved):
    lon, lat = np.arange(0, 360, 0.5), np.arange(-80, 80, 0.5)
    coordinates = {"lon": lon, "lat": lat, "depth": ("depth", np.arange(20.0), {"units": "m"})}
    path = saved(
        xr.Dataset({"t": (("depth", "lat", "lon"), np.ones((20, len(lat), len(lon)), "f4"))}, coordinates)
    )
    layer = open_layer(grid, path, level="bottom")
    layer._read._last = None
    tracemalloc.start()
    assert layer._read([0]).tolist() == pytest.approx([1, 1])
    assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 20
    tracemalloc.stop()


def test_a_model_is_a_grid_of_its_wet_cells(saved, roms, fvcom, truth):
    own = pg.Grid.from_file(saved(roms()))
    assert len(own) == 30 * 36 - 6
    np.testing.assert_allclose(own.cells["area_km2"], 4, rtol=1e-3)
    assert len(own.borders) == 29 * 36 + 30 * 35 - 17
    np.testing.assert_allclose(own.sample(saved(roms()), variable="h"), own.cells["depth"], rtol=1e-4)
    assert pg.Grid.hexagons(saved(roms()), 12).cells["area_km2"].sum() == pytest.approx(
        4 * len(own), rel=1e-3
    )
    mesh = pg.Grid.from_file(saved(fvcom))
    assert (len(mesh), mesh.cells["area_km2"].sum()) == (2 * 29 * 35, pytest.approx(4 * 29 * 35, rel=1e-3))
    assert mesh.cells["depth"].mean() == pytest.approx(truth[1](-np.cos(np.radians(30)) + 0.5))


@pytest.mark.parametrize("level", ["middle", -5, [100, 0], [1, 2, 3]])
def test_a_level_that_means_nothing_is_refused(grid, saved, nemo, level):
    with pytest.raises(pg.InputError, match="is not understood"):
        grid.sample(saved(nemo), variable="thetao", level=level)
