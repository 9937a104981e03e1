"""What comparing the sample's two results costs, against one run. Usage: python -m benchmarks.compare"""

import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import pypath_geo as pg
from pypath_geo.demo import sample_folder

REPEATS = 5


def cpu_seconds(work: Callable[[], object]) -> float:
    """The least of several tries, over all threads."""
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def main(folder: Path) -> None:
    scenarios = [sample_folder() / f"{name}.toml" for name in ("baseline", "reserve")]
    held = [pg.run(scenario, threads=1) for scenario in scenarios]
    files = [folder / f"{scenario.stem}.gpkg" for scenario in scenarios]
    pg.run(scenarios[0], files[0], threads=1)
    run = cpu_seconds(lambda: pg.run(scenarios[1], files[1], threads=1, overwrite=True))

    def map_and_summary() -> None:
        change = pg.compare(*held)
        change.map("biomass_clear")
        change.table("summary")

    cases = {
        "in memory, one map and the summary": map_and_summary,
        "in memory, everything": lambda: pg.compare(*held).table("zones"),
        "from memory to a file": lambda: pg.compare(*held, folder / "change.gpkg", overwrite=True),
        "from files to a file": lambda: pg.compare(*files, folder / "change.gpkg", overwrite=True),
    }
    print(f"{'one run, to a file':<36}{run:6.2f} s")
    for name, work in cases.items():
        seconds = cpu_seconds(work)
        print(f"{name:<36}{seconds:6.2f} s{seconds / run:7.2f} runs")


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        main(Path(temporary))
