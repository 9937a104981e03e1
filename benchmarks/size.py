"""How `check`'s estimates of memory and disk compare with what whole runs take.

    python -m benchmarks.size [MODEL]

MODEL is a food web to use in place of the sample's.
"""

import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import psutil
from shapely import box

import pypath_geo as pg
from pypath_geo.demo import sample_folder
from pypath_geo.scenario.files.writing import to_toml

CASES = [
    (1_000, {"time": {"years": 5}, "output": {"every": "month"}}),
    (10_000, {"time": {"years": 5}}),
    (100_000, {"time": {"years": 1}}),
    (1_000, {"time": {"years": 1}, "stanzas": {"mode": "packets", "packets": 50_000}}),
]


def peak_memory(scenario: Path, output: Path) -> int:
    command = [sys.executable, "-m", "pypath_geo", "run", scenario, "-o", output, "--overwrite"]
    child, peak = psutil.Popen(command, stderr=subprocess.DEVNULL), 0
    while child.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, child.memory_info().rss)
        time.sleep(0.01)
    if child.returncode:
        raise SystemExit(f"The run of {scenario} failed.")
    return peak


def main(model: Path) -> None:
    sea = gpd.GeoDataFrame(geometry=[box(4e6, 3e6, 5e6, 4e6)], crs=3035)
    print("    cells     packets   memory MB  estimate/actual   disk MB  estimate/actual")
    with TemporaryDirectory() as folder:
        cells, scenario, output = (Path(folder, name) for name in ("cells.gpkg", "run.toml", "run.gpkg"))
        for count, keys in CASES:
            if "stanzas" in keys and not pg.read_model(model).stanzas:
                continue
            pg.Grid.hexagons(sea, 1075 / count**0.5).to_file(cells, overwrite=True)
            keys = {"model": {"path": model.absolute()}, "grid": {"path": cells}, **keys}
            scenario.write_text(to_toml(keys), encoding="utf-8")
            size = pg.Scenario.from_file(scenario).check()
            memory, disk = peak_memory(scenario, output), output.stat().st_size
            print(
                f"{size.cells:9,} {size.packets:11,} {memory / 1e6:11.0f} {size.memory_bytes / memory:16.2f}"
                f" {disk / 1e6:9.1f} {size.disk_bytes / disk:16.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else sample_folder() / "foodweb")
