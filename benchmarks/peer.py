"""Timing the `pypath-ewe` package, in an environment of its own with its numba extra."""

import subprocess
import sys
import venv
from pathlib import Path

PACKAGE = "pypath-ewe[spatial,numba]==0.3.0"
HOME = Path(__file__).resolve().parents[1] / ".venv-peer"


def peer_seconds(model: Path, years: int, side: int = 0) -> float:
    """Its warm stepping time for a folder of Rpath files: on side² squares, or as Ecosim if `side` is 0."""
    python = HOME / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    if not (HOME / "installed").exists():
        venv.create(HOME, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", PACKAGE], check=True)
        (HOME / "installed").touch()
    command = [str(part) for part in (python, Path(__file__).with_name("peer_run.py"), model, years, side)]
    return float(subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.split()[-1])
