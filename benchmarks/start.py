"""How soon the program answers: `python -m benchmarks.start`.

Each figure is a whole process, started from outside the checkout: the median of a few.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from pypath_geo.demo import sample_folder

PROGRAM = [sys.executable, "-m", "pypath_geo"]
REPEATS = 5


def seconds(folder: Path, *arguments: str | Path, until: str = "") -> float:
    """To the end, or to the first progress message that starts with `until`."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "compiled")}
    start = time.perf_counter()
    with subprocess.Popen(
        [*PROGRAM, *arguments], cwd=folder, env=environment, stdout=subprocess.PIPE
    ) as child:
        for line in child.stdout:
            if until and json.loads(line).get("message", "").startswith(until):
                child.kill()
                return time.perf_counter() - start
    if child.returncode or until:
        raise SystemExit(f"{arguments} failed.")
    return time.perf_counter() - start


def show(what: str, limit: float, measure: Callable[[], float], repeats: int = REPEATS) -> None:
    times = [measure() for _ in range(repeats)]
    spread = f"{min(times):.2f} to {max(times):.2f}"
    print(
        f"{what}: {median(times):.2f} s ({spread}), {median(times) / limit:.2f} times the limit of {limit} s"
    )


def main() -> None:
    with TemporaryDirectory() as name:
        folder, quietly = Path(name), ("--overwrite", "--progress", "json")
        run = "run", sample_folder() / "baseline.toml", "-o", "result.gpkg", *quietly
        show("--help", 0.3, lambda: seconds(folder, "--help"))
        show("The first demo, which compiles", 90, lambda: seconds(folder, "demo", *quietly), repeats=1)
        show("Later demos", 15, lambda: seconds(folder, "demo", *quietly))
        show("The sample's first month done", 3, lambda: seconds(folder, *run, until="Running"))


if __name__ == "__main__":
    main()
