"""Each test installs a copy of the package, and runs it in new processes."""

import os
import shutil
import subprocess
import sys
import time

import pytest

from pypath_geo.numerics.kernel_cache import PACKAGE, STALE_SECONDS

KERNELS = {
    "constants": "FACTOR = 2\n",
    "inner": """
from pypath_geo import (
    constants,
)
from pypath_geo.numerics.compiling import kernel
scaled = kernel(lambda x: constants.FACTOR * x + 0)
""",
    "outer": """
from pypath_geo.inner import scaled
from pypath_geo.numerics.compiling import kernel
answer = kernel(lambda x: scaled(x))
""",
}
# On Windows, `tempfile` never returns from a folder that it may not write to.
PROGRAM = """
import tempfile
from pypath_geo.numerics.compiling import is_ready
tempfile._mkstemp_inner = None
from pypath_geo.outer import answer
print(is_ready(answer), answer(21))
"""


@pytest.fixture
def package(tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "pypath_geo", ignore=shutil.ignore_patterns("__pycache__"))
    for name, text in KERNELS.items():
        (copy / f"{name}.py").write_text(text, encoding="utf-8")
    return copy


def run(package, program=PROGRAM, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", program]
    return subprocess.check_output(
        command, cwd=package.parent, env=environment | variables, text=True
    ).split()


def edit(file, old, new):
    text = file.read_text(encoding="utf-8")
    assert old in text
    file.write_text(text.replace(old, new), encoding="utf-8")


@pytest.mark.slow
def test_an_upgrade_of_anything_that_a_kernel_uses_compiles_it_again(package):
    assert [run(package), run(package)] == [["False", "42"], ["True", "42"]]
    edit(package / "inner.py", "+ 0", "+ 1")
    assert run(package) == ["False", "43"]
    edit(package / "constants.py", "2", "3")
    assert run(package) == ["False", "64"]
    edit(package / "cli" / "main.py", "import typer", "import typer as typer")
    assert run(package) == ["True", "64"]


def test_the_growth_step_is_kept_apart_from_one_with_other_rates(package):
    program = "from pypath_geo.engine.growth.midpoint import grow; print(grow.stats.cache_path)"
    before = run(package, program)
    edit(package / "engine" / "growth" / "rates.py", "fertility = 2.0", "fertility = 1.0")
    assert run(package, program) != before


def test_another_versions_kernels_go_once_they_have_lain_unused(package, tmp_path):
    chosen = tmp_path / "chosen"
    unused, recent = (chosen / "pypath-geo" / f"outer-{digit * 16}" for digit in "01")
    for folder, age in ((unused, 1.1), (recent, 0.9)):
        folder.mkdir(parents=True)
        os.utime(folder, (time.time() - age * STALE_SECONDS,) * 2)
    run(package, NUMBA_CACHE_DIR=str(chosen))
    assert (unused.exists(), recent.exists()) == (False, True)
    assert len(list(chosen.rglob("outer*.nbi"))) == 1


@pytest.mark.parametrize(("user_cache", "kept"), [("cache", True), ("pypath_geo/__pycache__/cache", False)])
def test_a_read_only_install_keeps_kernels_in_the_users_cache_or_compiles_again(
    package, tmp_path, user_cache, kept
):
    (package / "__pycache__").touch()  # a file in the folder's place stops even the superuser
    program = f"""
import pathlib, platformdirs
platformdirs.user_cache_path = lambda *_, **__: pathlib.Path({str(tmp_path / user_cache)!r})
{PROGRAM}"""
    assert [run(package, program), run(package, program)] == [["False", "42"], [str(kept), "42"]]
