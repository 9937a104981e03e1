"""Speed and memory beside an earlier commit: `python -m benchmarks.release [--commit COMMIT] [WORD...]`.

Words choose among the rows. The two versions take turns, so that a change in the machine's speed meets both.
Stepping is timed on one thread in turns of a model year, and every other row in new processes.
"""

import argparse
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

ROOT = Path(__file__).parents[1]
RELEASE = "c1b76bf"
ENOUGH_SECONDS = 5
PYTHON = [sys.executable, "-W", "ignore"]
STEPPED = [
    *("Baltic", "Western Baltic", "Tampa Bay", "Bering Sea, Voronoi cells", "Bering Sea, monthly maps"),
    *("Tampa Bay, packets", "Western Baltic, packets"),
]
# Runs in either checkout. For each line that it reads, it steps a year, and starts anew after the last.
WORKER = """
import sys
from benchmarks.speed import CASES, plan_of, step
plan = plan_of(CASES[sys.argv[1]].scenario())
while True:
    simulation = plan.start(1)
    step(simulation)
    simulation.take_frame()
    while simulation.month < plan.model.months:
        if not sys.stdin.readline():
            sys.exit()
        seconds = [step(simulation) for _ in range(12 - simulation.month % 12)]
        print((plan.size.packets or plan.size.cells) * len(seconds) / sum(seconds), flush=True)
"""
PREAMBLE = """
import resource, sys, timeit, pypath_geo as pg
from benchmarks.cases import CASES
def run(scenario, name="result"):
    return pg.run(scenario, f"{sys.argv[1]}/{name}.gpkg", threads=1, overwrite=True)
def seconds(work):
    return min(timeit.repeat(work, number=1, repeat=4))
"""
MONTHLY_MAPS = """
dated, fixed = (CASES[f"Sample, mixing, {maps}"].scenario for maps in ("240 maps", "one map"))
print(seconds(lambda: run(dated())) / seconds(lambda: run(fixed())))
"""
COMPARE = """
pair = [run(f"sample_data/{name}.toml", name) for name in ("baseline", "reserve")]
print(seconds(lambda: pg.compare(*pair, f"{sys.argv[1]}/change.gpkg", overwrite=True)))
"""
COMPARE_IN_MEMORY = """
pair = [pg.run(f"sample_data/{name}.toml") for name in ("baseline", "reserve")]
print(seconds(lambda: pg.compare(*pair).table("zones")))
"""
MEMORY = """
run(CASES["20 groups, a million squares"].scenario())
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024))
"""


def side_by_side(name: str, checkouts: list[Path]) -> np.ndarray:
    """Cell-months or packet-months a second, as [turn, checkout]."""
    command, turns = [*PYTHON, "-c", WORKER, name], []
    with ExitStack() as stack:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        workers = [stack.enter_context(subprocess.Popen(command, cwd=each, **pipes)) for each in checkouts]
        for worker in workers:  # a first year, during which the other is still starting
            _year(worker)
        end = time.perf_counter() + ENOUGH_SECONDS
        while len(turns) < 2 or time.perf_counter() < end:
            turns.append([_year(worker) for worker in workers])
    return np.array(turns)


def _year(worker: subprocess.Popen) -> float:
    worker.stdin.write(b"\n")
    worker.stdin.flush()
    return float(worker.stdout.readline())


def printed(script: str, checkout: Path) -> float:
    with TemporaryDirectory() as folder:
        return float(subprocess.check_output([*PYTHON, "-c", PREAMBLE + script, folder], cwd=checkout))


def first_month(checkout: Path, compiled: bool = True) -> float:
    """Seconds from the command to the end of the sample's first month, on all cores."""
    with TemporaryDirectory() as folder:
        command = [*PYTHON, "-m", "pypath_geo", "run", "sample_data/baseline.toml", "--progress", "json"]
        environment = os.environ | ({} if compiled else {"NUMBA_CACHE_DIR": folder})
        command, start = [*command, "-o", Path(folder, "result.gpkg")], time.perf_counter()
        with subprocess.Popen(command, cwd=checkout, env=environment, stdout=subprocess.PIPE) as child:
            next(line for line in child.stdout if json.loads(line).get("message", "").startswith("Running"))
            child.kill()
            return time.perf_counter() - start


# What to measure, and how many times.
WAITS: dict[str, tuple[Callable[[Path], float], int]] = {
    "A run with 240 monthly maps, over one with a fixed map": (partial(printed, MONTHLY_MAPS), 1),
    "Comparing the sample's two results in memory (s)": (partial(printed, COMPARE_IN_MEMORY), 1),
    "Comparing the sample's two files, into a file (s)": (partial(printed, COMPARE), 1),
    "From the command to the sample's first month (s)": (first_month, 7),
    "The same, compiling first (s)": (partial(first_month, compiled=False), 1),
    "Peak memory of a million cells with 20 groups (GB)": (partial(printed, MEMORY), 1),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default=RELEASE)
    parser.add_argument("words", nargs="*", default=[""])
    options = parser.parse_args()
    chosen = [name for name in [*STEPPED, *WAITS] if any(word in name for word in options.words)]
    print(f"| work | {options.commit} | now | ratio |\n|---|--:|--:|--:|")
    with TemporaryDirectory() as earlier:
        archive = subprocess.check_output(["git", "archive", options.commit], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(earlier, filter="data")
        shutil.copy(ROOT / "benchmarks" / "cases.py", Path(earlier, "benchmarks"))
        checkouts = [Path(earlier), ROOT]
        for name in chosen:
            if name in WAITS:
                measure, repeats = WAITS[name]
                pairs = np.array([[measure(checkout) for checkout in checkouts] for _ in range(repeats)])
            else:
                name, pairs = f"Stepping {name} (million/s)", side_by_side(name, checkouts) / 1e6
            (old, new), ratio = np.median(pairs, axis=0), np.median(pairs[:, 1] / pairs[:, 0])
            print(f"| {name} | {old:.3g} | {new:.3g} | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    main()
