"""Small files laid out as ROMS, CROCO, NEMO, FVCOM and UGRID models write them, on one rotated grid."""

import geopandas as gpd
import numpy as np
import pytest
import xarray as xr
from pyproj import Transformer
from shapely import box

import pypath_geo as pg

PLANE = "+proj=laea +lon_0=180 +lat_0=50 +datum=WGS84"  # across the antimeridian
TURN, KM, ROWS, COLUMNS, LEVELS = np.radians(30), 2, 30, 36, 10
DAYS = {"units": "days since 2001-01-01", "calendar": "noleap"}


def places(rows, columns):
    """km east and north, with longitude and latitude."""
    x, y = np.meshgrid(KM * (columns - COLUMNS / 2), KM * (rows - ROWS / 2))
    east, north = x * np.cos(TURN) - y * np.sin(TURN), x * np.sin(TURN) + y * np.cos(TURN)
    return (
        east,
        north,
        *Transformer.from_crs(PLANE, 4326, always_xy=True).transform(1000 * east, 1000 * north),
    )


def sea_bed(east):
    return 100 + 2 * east


def temperature(east, depth, month=0):
    return 20 + east / 10 - depth / 20 + month


@pytest.fixture(scope="session")
def truth():
    return temperature, sea_bed


@pytest.fixture(scope="session")
def grid():
    """Two cells, whose middles are 8 km west and east of the model's."""
    return pg.Grid.from_frame(gpd.GeoSeries([box(-16e3, -8e3, 0, 8e3), box(0, -8e3, 16e3, 8e3)], crs=PLANE))


@pytest.fixture(scope="session")
def roms():
    """With a current of 0.3 m/s east and 0.1 north, and an island that holds zeros."""

    def make(month=0, version=2):
        east, _, lon, lat = places(np.arange(ROWS), np.arange(COLUMNS))
        s, h, hc = (np.arange(LEVELS) + 0.5) / LEVELS - 1, sea_bed(east), 20.0
        c, column = -(s**2), (slice(None), None, None)
        z = (
            h * (hc * s[column] + h * c[column]) / (hc + h)
            if version == 2
            else (hc * (s - c))[column] + h * c[column]
        )
        wet = np.ones(east.shape)
        wet[14:17, 13:15] = 0
        along, across = 0.3 * np.cos(TURN) + 0.1 * np.sin(TURN), -0.3 * np.sin(TURN) + 0.1 * np.cos(TURN)
        rho, speed = ("eta_rho", "xi_rho"), {"units": "meter second-1"}
        u, v = along * wet[:, 1:] * wet[:, :-1], across * wet[1:] * wet[:-1]
        return xr.Dataset(
            {
                "temp": (
                    ("ocean_time", "s_rho", *rho),
                    [wet * temperature(east, -z, month)],
                    {"units": "Celsius"},
                ),
                "u": (("ocean_time", "s_rho", "eta_u", "xi_u"), [[u] * LEVELS], speed),
                "v": (("ocean_time", "s_rho", "eta_v", "xi_v"), [[v] * LEVELS], speed),
                "ocean_time": ("ocean_time", [15.0 + 30.5 * month], DAYS),
                "s_rho": ("s_rho", s, {"standard_name": f"ocean_s_coordinate_g{version}", "positive": "up"}),
                "Cs_r": ("s_rho", c),
                "hc": hc,
                **{
                    name: (rho, values)
                    for name, values in {"h": h, "mask_rho": wet, "lon_rho": lon, "lat_rho": lat}.items()
                },
            }
        )

    return make


@pytest.fixture(scope="session")
def nemo():
    """On levels 10 m thick, with zeros below the sea bed and no cell bounds."""
    east, _, lon, lat = places(np.arange(ROWS), np.arange(COLUMNS))
    depths = np.arange(5.0, 200, 10)[:, None, None]
    values = np.where(depths < np.where(east < 0, 80, 120), temperature(east, depths), 0)
    return xr.Dataset(
        {
            "thetao": (("time_counter", "deptht", "y", "x"), [values]),
            "deptht": ("deptht", depths.ravel(), {"units": "m", "positive": "down"}),
            "nav_lon": (("y", "x"), lon % 360),
            "nav_lat": (("y", "x"), lat),
        }
    )


@pytest.fixture(scope="session")
def triangles():
    """Their nodes' places, and their corners."""
    node = np.arange(ROWS * COLUMNS).reshape(ROWS, COLUMNS)
    a, b, c, d = (each.ravel() for each in (node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]))
    return [each.ravel() for each in places(np.arange(ROWS), np.arange(COLUMNS))], np.r_[
        np.c_[a, b, c], np.c_[a, c, d]
    ]


@pytest.fixture(scope="session")
def fvcom(triangles):
    (east, _, lon, lat), corners = triangles
    sigma = -np.outer(np.arange(LEVELS) + 0.5, np.ones(len(east))) / LEVELS
    values = temperature(east, -sigma * sea_bed(east))
    dataset = xr.Dataset(
        {
            "temp": (("time", "siglay", "node"), [values]),
            "on_faces": (("time", "siglay", "nele"), [values[:, corners].mean(axis=2)]),
            "nv": (("three", "nele"), corners.T + 1),
            **{name: ("node", each) for name, each in {"lon": lon, "lat": lat, "h": sea_bed(east)}.items()},
        }
    )
    return dataset.assign_coords(
        siglay=(("siglay", "node"), sigma, {"standard_name": "ocean_sigma/general_coordinate"})
    )


@pytest.fixture(scope="session")
def ugrid(triangles):
    """In metres, with room for a fourth corner, and levels that count upwards."""
    (east, north, _, _), corners = triangles
    heights = np.arange(-75.0, 0, 10)
    topology = {
        "cf_role": "mesh_topology",
        "topology_dimension": 2,
        "node_coordinates": "x y",
        "face_node_connectivity": "corners",
    }
    return xr.Dataset(
        {
            "mesh": ((), 0, topology),
            "x": ("node", 1000 * east),
            "y": ("node", 1000 * north),
            "corners": (
                ("face", "most"),
                np.c_[corners + 1, np.full(len(corners), -9)],
                {"start_index": 1, "_FillValue": -9},
            ),
            "layer_z": ("layer", heights, {"standard_name": "altitude", "units": "m"}),
            "temp": (
                ("node", "layer"),
                temperature(east[:, None], -heights),
                {"mesh": "mesh", "location": "node"},
            ),
        }
    )
