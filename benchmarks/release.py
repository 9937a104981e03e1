"""Stepping, beside an earlier commit: `python -m benchmarks.release [--commit COMMIT] [WORD...]`.

Words choose among the cases of `benchmarks.speed`. Each version steps in a process of its own, on one thread.
They take turns of a model year, so that a change in the machine's speed meets both.
"""

import argparse
import io
import json
import subprocess
import sys
import tarfile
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default=RELEASE)
    parser.add_argument("words", nargs="*", default=[""])
    options = parser.parse_args()
    print(f"| case | rate, times that of {options.commit} | largest difference in biomass |\n|---|--:|--:|")
    with TemporaryDirectory() as earlier:
        archive = subprocess.check_output(["git", "archive", options.commit], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(earlier, filter="data")
        for name in CASES:
            if any(word in name for word in options.words):
                old, new = side_by_side(name, [Path(earlier), ROOT]).swapaxes(0, 1)
                rate, difference = np.median(old[:, 0] / new[:, 0]), abs(new[:, 1:] / old[:, 1:] - 1).max()
                print(f"| {name} | {rate:.2f} | {difference:.0e} |", flush=True)


if __name__ == "__main__":
    main()
