"""Whole runs into a file, against another checkout: `python -m benchmarks.output CHECKOUT [WORD...]`.

Words choose the cases that have one of them in their name. Each run is a new process, from start-up to the
closed file. The two checkouts take turns, and the fastest run of each counts. The first run of a checkout
may compile its engine.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

PAIRS = int(os.environ.get("PAIRS", "3"))
SAMPLE = "pg.Scenario.from_file('sample_data/baseline.toml')"
CASES = {
    "sample, yearly": SAMPLE,
    "sample, monthly": SAMPLE + ".variant(output={'every': 'month'})",
    "large grid: 20 groups, 100,000 squares": "__import__('benchmarks.cases').cases.large(100_000, 4)",
}


def seconds(checkout: Path, scenario: str) -> tuple[float, float]:
    """On the clock, and of CPU."""
    code = f"import sys, pypath_geo as pg; pg.run({scenario}, sys.argv[1])"
    environment = {**os.environ, "PYTHONPATH": str(checkout)}
    if checkout != Path.cwd():
        environment.pop("NUMBA_CACHE_DIR", None)  # it keeps its own compiled engine
    with TemporaryDirectory() as folder:
        before, start = os.times(), time.perf_counter()
        command = [sys.executable, "-W", "ignore", "-c", code, str(Path(folder, "result.gpkg"))]
        subprocess.run(command, cwd=checkout, env=environment, check=True)
        clock, after = time.perf_counter() - start, os.times()
    return clock, after.children_user + after.children_system - before.children_user - before.children_system


def main() -> None:
    checkouts = Path(sys.argv[1]).resolve(), Path.cwd()
    print("| case | other (s) | this (s) | ratio | other, CPU (s) | this, CPU (s) | ratio |")
    print("|---|" + "--:|" * 6)
    for name, scenario in CASES.items():
        if any(word in name for word in sys.argv[2:] or [""]):
            runs = [[seconds(checkout, scenario) for checkout in checkouts] for _ in range(PAIRS)]
            cells = [f"{other:.1f} | {this:.1f} | {this / other:.2f}" for other, this in np.min(runs, 0).T]
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
