import subprocess
import sys
from collections import Counter
from pathlib import Path

import pypath_geo


def test_every_public_name_loads():
    assert all(getattr(pypath_geo, name).__name__ == name for name in pypath_geo.__all__)


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "pypath_geo", "--help"]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in ran.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "pydantic", "numba", "shapely"}


def test_a_plain_run_does_not_import_what_only_other_runs_need():
    code = "import sys, pypath_geo.runner; print(*sys.modules)"
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    imported = set(ran.stdout.split())
    assert "numba" in imported
    assert not imported & {"scipy.optimize", "tomlkit", "exactextract", "matplotlib", "pypath_geo.allometry"}


def test_a_folder_can_be_taken_in_at_a_glance():
    package = Path(pypath_geo.__file__).parent
    modules = Counter(file.parent for file in package.rglob("*.py"))
    del modules[package / "cli"]
    assert max(modules.values()) <= 18, modules.most_common(1)


def test_the_citation_names_this_version():
    citation = (Path(__file__).parents[1] / "CITATION.cff").read_text(encoding="utf-8")
    assert f"version: {pypath_geo.__version__}" in citation.splitlines()
