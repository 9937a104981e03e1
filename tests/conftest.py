import os
from dataclasses import dataclass
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "agg")
# Tests install copies of the package, which can all use the same compiled kernels.
os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(__file__).parents[1] / ".numba_cache"))


@pytest.fixture(scope="session")
def unavailable():
    """Skip for want of a program or data; in CI that is a failure."""
    return pytest.fail if os.environ.get("CI") else pytest.skip


@pytest.fixture(scope="session")
def reference(unavailable):
    """The folder of real models and GIS files with their right answers."""
    folder = os.environ.get("PYPATH_GEO_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        unavailable("Set PYPATH_GEO_REFERENCE_DATA to the reference data folder.")
    return Path(folder).resolve()


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""
    from pypath_geo.cli.main import main

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
