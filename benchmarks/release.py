"""Speed beside an earlier commit: `python -m benchmarks.release [--commit COMMIT] [--whole] [WORD...]`.

Words choose among the cases. The two versions take turns, so that a change in the machine's speed meets both.
Stepping is timed on one thread, in turns of a model year. With `--whole`, each turn is a new process that
runs a case into a file on all cores, from start-up to the closed file.
"""

import argparse
import io
import json
import subprocess
import sys
import tarfile
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.cases import CASES

ROOT = Path(__file__).parents[1]
RELEASE = "c1b76bf"
ENOUGH_SECONDS = 10
# Runs in either checkout. For each line that it reads, it steps a year, and starts anew after the last.
WORKER = """
import json, sys
from benchmarks.speed import CASES, plan_of, step
plan = plan_of(CASES[sys.argv[1]].scenario())
while True:
    simulation = plan.start(1)
    step(simulation)
    simulation.take_frame()
    while simulation.month < plan.model.months:
        if not sys.stdin.readline():
            sys.exit()
        seconds = sum(step(simulation) for _ in range(12 - simulation.month % 12))
        print(json.dumps([seconds, *simulation.mean_biomass]), flush=True)
"""
SAMPLE = "pg.Scenario.from_file('sample_data/baseline.toml').variant(stanzas={'mode': 'mixing'})"
WHOLE_RUNS = {
    "Sample in mixing mode": SAMPLE,
    "Sample in mixing mode, monthly maps": SAMPLE + ".variant(output={'every': 'month'})",
} | {name: f"__import__('benchmarks.cases').cases.CASES[{name!r}].scenario()" for name in CASES}
PAIRS = 5


def side_by_side(name: str, checkouts: list[Path]) -> np.ndarray:
    """[turn, checkout, (seconds, each group's biomass...)]."""
    command, turns = [sys.executable, "-W", "ignore", "-c", WORKER, name], []
    with ExitStack() as stack:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        workers = [stack.enter_context(subprocess.Popen(command, cwd=each, **pipes)) for each in checkouts]
        while len(turns) < 3 or sum(turn[0][0] for turn in turns[1:]) < ENOUGH_SECONDS:
            turns.append([_year(worker) for worker in workers])
    return np.array(turns[1:])  # in the first, the other was still starting


def _year(worker: subprocess.Popen) -> list[float]:
    worker.stdin.write(b"\n")
    worker.stdin.flush()
    return json.loads(worker.stdout.readline())


def stepping(name: str, checkouts: list[Path]) -> str:
    old, new = side_by_side(name, checkouts).swapaxes(0, 1)
    return f"{np.median(old[:, 0] / new[:, 0]):.2f} | {abs(new[:, 1:] / old[:, 1:] - 1).max():.0e}"


def whole_runs(name: str, checkouts: list[Path]) -> str:
    """The first pair compiles, and is left out."""
    seconds = [[_run(WHOLE_RUNS[name], checkout) for checkout in checkouts] for _ in range(1 + PAIRS)]
    old, new = np.transpose(seconds[1:])
    return f"{np.median(new):.1f} | {np.median(new / old):.2f}"


def _run(scenario: str, checkout: Path) -> float:
    with TemporaryDirectory() as folder:
        code, start = f"import sys, pypath_geo as pg; pg.run({scenario}, sys.argv[1])", time.perf_counter()
        command = [sys.executable, "-W", "ignore", "-c", code, str(Path(folder, "result.gpkg"))]
        subprocess.run(command, cwd=checkout, check=True)
        return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default=RELEASE)
    parser.add_argument("--whole", action="store_true")
    parser.add_argument("words", nargs="*", default=[""])
    options = parser.parse_args()
    if options.whole:
        cases, timed, columns = WHOLE_RUNS, whole_runs, f"seconds | times those of {options.commit}"
    else:
        cases, timed, columns = CASES, stepping, f"rate, times that of {options.commit} | biomass differs by"
    print(f"| case | {columns} |\n|---|--:|--:|")
    with TemporaryDirectory() as earlier:
        archive = subprocess.check_output(["git", "archive", options.commit], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(earlier, filter="data")
        listed = Path(earlier, "benchmarks", "cases.py").read_text(encoding="utf-8")
        for name in (name for name in cases if name not in CASES or f'"{name}"' in listed):
            if any(word in name for word in options.words):
                print(f"| {name} | {timed(name, [Path(earlier), ROOT])} |", flush=True)


if __name__ == "__main__":
    main()
