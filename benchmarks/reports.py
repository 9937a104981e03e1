"""The report's size and speed against their limits.

Run from the repository's root: python -m benchmarks.reports
"""

import shutil
import subprocess
import sys
import time
import warnings
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from geopandas import read_file
from playwright.sync_api import sync_playwright

import pypath_geo as pg
from pypath_geo.results.reader import columns_of, values_of
from pypath_geo.results.writer import Header, ResultWriter

SAMPLE = Path(__file__).parent.parent / "sample_data"
CELLS, GROUPS, FRAMES = 10_000, 20, 30


def padded(result: pg.Result, path: Path) -> Path:
    """A real run of the sample's 14 groups, filled up to 20 with scaled copies of the first."""
    added = GROUPS - len(result.groups)
    names = [*result.groups.index, *(f"Copy {number}" for number in range(added))]
    groups = pd.concat([result.groups, result.groups[:added]]).set_axis(names)
    year = int(result.run["start_year"])
    header = Header(result.name, year, FRAMES, "year", result.cells, groups, result.diet, [], result.closures)
    with ResultWriter(path, header) as writer:
        for frame in range(FRAMES):
            layers = {}
            for variable, per in result.variables["per"].items():
                values = values_of(result, variable, [frame])
                if per == "group" and len(values) == len(result.groups):
                    layers[variable] = names, np.vstack([values, 0.77 * values[:added]])
                else:
                    layers[variable] = columns_of(result, variable).index.tolist(), values
            writer.add_frame(date(year + frame, 1, 1), date(year + frame + 1, 1, 1), layers)
        writer.finish()
    return path


def seconds_to_open(page: Path) -> float:
    with sync_playwright() as driver:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        tab = driver.chromium.launch(executable_path=shutil.which("chromium"), args=quiet).new_page()
        start = time.perf_counter()
        tab.goto(page.as_uri())
        tab.wait_for_selector("#shown h3:not(:empty)")
        tab.screenshot()
        return time.perf_counter() - start


def show(what: str, value: float, limit: float, units: str) -> None:
    print(f"{what:<24}{value:6.1f} {units:<3} {value / limit:.2f} times the limit of {limit} {units}")


def main() -> None:
    warnings.simplefilter("ignore", pg.InputWarning)  # that the sample's settings for packets go unused
    sample = read_file(SAMPLE / "cells.gpkg", layer="cells")
    layers = {
        name: {"path": sample, "column": name} for name in ("depth", "salinity", "coast_km", "production")
    }
    grid = pg.Grid.voronoi(sample, CELLS)
    with TemporaryDirectory() as name:
        folder, results = Path(name), []
        for study in "baseline", "reserve":
            scenario = pg.Scenario.from_file(SAMPLE / f"{study}.toml")
            scenario = scenario.variant(
                grid=grid,
                layers=layers,
                time={"years": FRAMES, "spin_up_years": 0},
                stanzas={"mode": "mixing"},
            )
            results.append(padded(pg.run(scenario), folder / f"{study}.gpkg"))
        page = folder / "report.html"
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "pypath_geo", "report", *results, "-o", page], check=True)
        print(f"{len(grid):,} cells, {GROUPS} groups, {FRAMES} frames, two scenarios")
        show("Writing the report", time.perf_counter() - start, 30, "s")
        show("Its size", page.stat().st_size / 1e6, 20, "MB")
        show("Opening it in Chromium", seconds_to_open(page), 5, "s")
        print("Frames were thinned:", "thinned to" in page.read_text(encoding="utf-8"))


if __name__ == "__main__":
    main()
