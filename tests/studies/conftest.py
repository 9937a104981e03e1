"""A small study: four groups and two fleets, with or without a strip of cells 10 km wide."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import box

import pypath_geo as pg
from pypath_geo.formats.spreadsheets.rpath import write_rpath
from pypath_geo.scenario.plan.resolution import Plan

WEST, SOUTH = 4_321_000, 3_210_000  # the centre of EPSG:3035, where it is true to scale
CELLS = 12
ECOSIM = """
[model]
path = "web"
[time]
start = 2000
years = 12
[fleets.Trawl]
effort = { 2001 = 3, 2005 = 0.2, 2009 = 2 }
[fleets.Nets]
effort = { 2003 = 12, 2007 = 0 }
"""
SPATIAL = """
[model]
path = "web"
[grid]
path = "cells.gpkg"
[time]
start = 2000
years = 4
[groups."*"]
dispersal = 30
"""


@pytest.fixture(scope="session")
def strip():
    """Rectangles given as (west, east) in km along the strip."""

    def make(*spans, **columns):
        shapes = [box(WEST + 1000 * west, SOUTH, WEST + 1000 * east, SOUTH + 10_000) for west, east in spans]
        return gpd.GeoDataFrame(columns, geometry=shapes, crs=3035)

    return make


@pytest.fixture(scope="session")
def sample():
    return Path(__file__).parents[2] / "sample_data"


@pytest.fixture(scope="session")
def web():
    inputs = {"type": [0, 0, 1, 2], "biomass": [1, 10, 20, 50], "pb": [0.6, 2, 60, np.nan]}
    return pg.FoodWeb(
        pd.DataFrame({**inputs, "qb": [3, 20, np.nan, np.nan]}, ["Cod", "Krill", "Algae", "Detritus"]),
        pd.DataFrame({"Cod": {"Krill": 1.0}, "Krill": {"Algae": 0.8, "Detritus": 0.2}}),
        landings=pd.DataFrame({"Trawl": {"Cod": 0.3}, "Nets": {"Krill": 1.0}}),
    )


@pytest.fixture(scope="session")
def grid(strip):
    spans = [(10 * cell, 10 * cell + 10) for cell in range(CELLS)]
    return pg.Grid.from_frame(strip(*spans, depth=np.linspace(10, 120, CELLS)))


@pytest.fixture
def folder(tmp_path, monkeypatch, web, grid, strip):
    """The working folder, with ecosim.toml, spatial.toml and reserve.toml."""
    monkeypatch.chdir(tmp_path)
    write_rpath(web, tmp_path / "web")
    grid.to_file(tmp_path / "cells.gpkg")
    strip((0, 40)).to_file(tmp_path / "west.gpkg")
    reserve = 'extends = "spatial.toml"\n[[closures]]\npath = "west.gpkg"\n'
    for name, text in {"ecosim": ECOSIM, "spatial": SPATIAL, "reserve": reserve}.items():
        (tmp_path / f"{name}.toml").write_text(text, encoding="utf-8")
    return tmp_path


@pytest.fixture
def no_runs(monkeypatch):
    monkeypatch.setattr("pypath_geo.studies.batch.Batch.run", lambda *_: pytest.fail("A run was started."))


@pytest.fixture
def blow_up(monkeypatch):
    """Makes members in this process fail where the trawlers' first effort meets a condition."""

    def where(condition):
        def start(plan, threads=None, real=Plan.start):
            if condition(plan.model.fleets[0].effort[0]):
                raise pg.InputError("The run blew up.")
            return real(plan, threads)

        monkeypatch.setattr(Plan, "start", start)

    return where
