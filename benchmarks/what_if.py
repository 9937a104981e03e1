"""How soon a reserve's effect is known: `python -m benchmarks.what_if [--qgis]`, on the sample."""

import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from importlib import import_module
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import psutil

import pypath_geo as pg
from pypath_geo.demo import sample_folder
from qgis_plugin.build import build_zip

CORNERS = [(4_660_000, 3_520_000), (4_800_000, 3_520_000), (4_820_000, 3_660_000), (4_690_000, 3_630_000)]
REPEATS, MANY = 7, 200


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def measure_library(folder: Path) -> None:
    study, reserve = (
        pg.WhatIf(sample_folder() / "baseline.toml"),
        gpd.read_file(sample_folder() / "reserve.gpkg"),
    )
    plain = pg.Scenario.from_file(sample_folder() / "reserve.toml")
    cases: dict[str, Callable[[], object]] = {
        "plain run to a file": lambda: pg.run(plain, folder / "plain.gpkg", overwrite=True),
        "plain run in memory": lambda: pg.run(plain),
        "WhatIf, with one map": lambda: study.close(reserve, first_year=2030).map("biomass_clear"),
    }
    rounds = [[seconds(work) for work in cases.values()] for _ in range(1 + REPEATS)][1:]
    for position, name in enumerate(cases):
        ratio = median(times[-1] / times[position] for times in rounds)
        print(f"{name}: {median(times[position] for times in rounds):.2f} s; WhatIf takes {ratio:.2f} of it")
    for number in range(MANY + 1):
        study.close(reserve.translate(100 * number), first_year=2043).map("biomass_clear")
        if number % (MANY // 4) == 0:
            print(f"after {number} more variants: {psutil.Process().memory_info().rss / 1e6:.0f} MB")


@contextmanager
def sample_in_qgis(folder: Path, screen: str = "1400x900x24") -> Iterator[Any]:
    """The tests' QGIS, with the sample's baseline open."""
    study = Path(shutil.copytree(sample_folder(), folder / "sample"))
    pg.run(study / "baseline.toml", study / "baseline.gpkg")
    engine, home = folder / "engine", Path(pg.__file__).parents[1]
    engine.write_text(f'#!/bin/sh\nPYTHONPATH="{home}" exec "{sys.executable}" -m pypath_geo "$@"\n')
    engine.chmod(0o755)
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", screen]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as display:
        assert display.stdout
        harness = import_module("tests.qgis_plugin.conftest")
        try:
            with closing(harness.Qgis(folder / "qgis", f":{display.stdout.readline().strip()}")) as qgis:
                qgis.install_zip(build_zip(folder))
                qgis.tidy_up()
                qgis.fill_screen()
                qgis.stand_in_engine(engine)
                qgis.run("open", RESULT=study / "baseline.gpkg")
                yield qgis
        finally:
            display.terminate()


def measure_panel(folder: Path) -> None:
    with sample_in_qgis(folder) as qgis:
        wait = seconds(lambda: [qgis.open_what_if(), qgis.wait_until_ready()])
        print(f"until the baseline is ready: {wait:.1f} s")
        for first_year in 2026, 2030:
            qgis.set_terms(first_year=first_year)
            waits = []
            for shift in range(REPEATS):
                qgis.draw_reserve([(x + 3000 * shift, y) for x, y in CORNERS])
                waits.append(qgis.wait_for_map())
            spread = f"{min(waits):.2f} to {max(waits):.2f}"
            print(f"last click to drawn map, closed from {first_year}: {median(waits):.2f} s ({spread})")
        print(
            f"until all error bars are in: {seconds(lambda: qgis.wait_for_error_bars(finished=True)):.0f} s"
        )


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        (measure_panel if "--qgis" in sys.argv else measure_library)(Path(scratch))
