"""The scenarios that `benchmarks.speed` times."""

import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely

import pypath_geo as pg
from benchmarks.agreement import EWE_MODELS, ewe_file, reference_folder
from pypath_geo.demo import sample_folder

_FOLDER = TemporaryDirectory()


@dataclass(frozen=True)
class Case:
    scenario: Callable[[], pg.Scenario]
    ewe_rate: float | None = None  # cell-months or packet-months a second, as stated with the reference data


def _sea(side_km: float, height_km: float | None = None) -> gpd.GeoDataFrame:
    box = shapely.box(0, 0, side_km * 1e3, (height_km or side_km) * 1e3)
    return gpd.GeoDataFrame(geometry=[box], crs="EPSG:6933")


def _patchy(model: Any, grid: pg.Grid, years: int, drifting: int = 0) -> pg.Scenario:
    """Every group has a habitat of its own, and effort rises, so that nothing stays uniform.

    The habitats of the first `drifting` groups change every month.
    """
    web = pg.read_model(model) if not isinstance(model, pg.FoodWeb) else model
    x, y = shapely.get_coordinates(grid.cells.centroid).T
    x, y = x / np.ptp(x), y / np.ptp(y)
    names = web.groups.index[web.groups["type"] == 0]
    layers = {name: 1.5 + np.sin(5 * x + n) * np.cos(4 * y + 2 * n) for n, name in enumerate(names)}
    for n, name in enumerate(names[:drifting]):
        maps = [layers[name] * (1.2 + np.sin(3 * y + n + month / 2)) for month in range(12 * years)]
        layers[name] = {"path": pd.DataFrame(maps).T.rename(columns=str), "start": 2000, "every": "month"}
    groups = {"*": {"dispersal": 300}} | {name: {"capacity": name} for name in names}
    fleets = {"*": {"effort": 1.2}}
    return pg.Scenario(
        model=web, grid=grid, time={"years": years}, layers=layers, groups=groups, fleets=fleets
    )


def bering_sea(drifting: int = 0) -> pg.Scenario:
    return _patchy(
        reference_folder() / "rpath" / "bering_sea", pg.Grid.voronoi(_sea(700), 10_000), 20, drifting
    )


def stored(model: str, years: int, **keys: Any) -> pg.Scenario:
    path = ewe_file(reference_folder() / "ewe" / model)
    return pg.Scenario(model={"path": path, "ecospace": EWE_MODELS[model]}, time={"years": years}, **keys)


def packets(model: str, years: int, count: int, **keys: Any) -> pg.Scenario:
    return stored(model, years, stanzas={"mode": "packets", "packets": count}, **keys)


def sample(mode: str) -> pg.Scenario:
    return pg.Scenario.from_file(sample_folder() / "baseline.toml").variant(stanzas={"mode": mode})


def warming(dated: bool) -> pg.Scenario:
    """The sample in mixing mode, where ten groups respond to temperature: 240 monthly maps, or the first."""
    path = Path(_FOLDER.name, "warming.tif")
    with rasterio.open(sample_folder() / "temperature.tif") as climatology:
        maps, profile = np.tile(climatology.read(), (20, 1, 1)), climatology.profile | {"count": 240}
    anomalies = np.linspace(0, 1, 240) + np.random.default_rng(1).normal(0, 0.7, 240)
    with rasterio.open(path, "w", **profile) as file:
        file.write(maps + anomalies[:, None, None])
    layer = {"path": path} | ({"start": 2025, "every": "month"} if dated else {"band": 1})
    keys = tomllib.loads((sample_folder() / "baseline.toml").read_text(encoding="utf-8"))["groups"]
    groups = {}
    for n, name in enumerate([name for name in keys if name != "*"][:10]):
        others = [one for one in keys[name].get("responses", []) if one["layer"] != "temperature"]
        warmth = {"layer": "temperature", "points": [[-2, 0.6], [5 + n, 1], [25, 0.5]]}
        groups[name] = {"responses": [*others, warmth]}
    return sample("mixing").variant(layers={"temperature": layer}, groups=groups)


def fine_baltic() -> pg.Scenario:
    return _patchy(ewe_file(reference_folder() / "ewe" / "baltic"), pg.Grid.squares(_sea(40, 37.5), 0.5), 20)


def large(cells: int, years: int) -> pg.Scenario:
    """Rpath's example web, cut to 20 groups by leaving out its stanzas and two top predators."""
    web = pg.read_model(reference_folder() / "rpath" / "recosystem").balance()
    kept = web.groups.index.drop(["Seabirds", "Whales"])
    inputs = web.groups.loc[kept, ["type", "biomass", "pb", "qb", "unassimilated"]]
    landings = pd.DataFrame(web.landings.loc[kept])
    web = pg.FoodWeb(
        inputs, web.diet.loc[kept, kept], fate=web.fate.loc[kept], fleets=web.fleets, landings=landings
    )
    return _patchy(web, pg.Grid.squares(_sea(2 * round(cells**0.5)), 2), years)


CASES = {
    "Bering Sea, Voronoi cells": Case(bering_sea, 18_000),
    "Bering Sea, monthly maps": Case(partial(bering_sea, 10)),
    "Baltic": Case(partial(stored, "baltic", 50), 44_000),
    "Western Baltic": Case(partial(stored, "western_baltic", 30), 68_000),
    "Tampa Bay": Case(partial(stored, "tampa_bay", 30), 18_000),
    "Baltic web, 0.5 km squares": Case(fine_baltic),
    "Sample, mixing": Case(partial(sample, "mixing")),
    "Sample, mixing, one map": Case(partial(warming, False)),
    "Sample, mixing, 240 maps": Case(partial(warming, True)),
    "Sample, ages": Case(partial(sample, "ages")),
    "Sample, packets": Case(partial(sample, "packets")),
    "Tampa Bay, ages": Case(partial(stored, "tampa_bay", 30, stanzas={"mode": "ages"})),
    "Tampa Bay, packets": Case(partial(packets, "tampa_bay", 30, 584), 520_000),
    "Western Baltic, packets": Case(partial(packets, "western_baltic", 30, 1600), 1_300_000),
    "Western Baltic, packets at 3 km/year": Case(
        partial(packets, "western_baltic", 30, 1600, groups={"*": {"dispersal": 3}})
    ),
    "Western Baltic, packets at 3,000 km/year": Case(
        partial(packets, "western_baltic", 30, 1600, groups={"*": {"dispersal": 3000}})
    ),
    "Western Baltic, ten million packets": Case(partial(packets, "western_baltic", 2, 35_500)),
    "20 groups, 10,000 squares": Case(partial(large, 10_000, 20)),
    "20 groups, 100,000 squares": Case(partial(large, 100_000, 4)),
    "20 groups, a million squares": Case(partial(large, 1_000_000, 1)),
}
