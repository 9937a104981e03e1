import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import pypath_geo as pg
from pypath_geo import demo, runner
from pypath_geo.scenario.plan.resolution import Plan

ROOT = Path(__file__).parents[1]


def output_of(*command, **options):
    ran = subprocess.run(command, capture_output=True, encoding="utf-8", check=False, **options)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout + ran.stderr


def installed_files(target):
    files = (file for file in (target / "pypath_geo").rglob("*") if file.is_file())
    return {file.relative_to(target): file.read_bytes() for file in files if "__pycache__" not in file.parts}


@pytest.fixture(scope="module")
def installs(tmp_path_factory, unavailable):
    """Folders with the package alone, installed from a wheel and from a git URL."""
    if not shutil.which("git"):
        unavailable("Install git.")
    folder = tmp_path_factory.mktemp("install")
    source = folder / "source"
    for name in ("pypath_geo", "sample_data"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
    git = [
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.invalid",
        "-c",
        "core.autocrlf=false",
    ]
    for step in (["init"], ["add", "."], ["commit", "-m", "Source"]):
        output_of(*git, *step, cwd=source)
    output_of(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=source)
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--no-compile",
    ]
    output_of(*pip, "--target", folder / "wheel", *folder.glob("*.whl"))
    output_of(*pip, "--target", folder / "git", f"git+{source.as_uri()}")
    return folder / "wheel", folder / "git"


@pytest.fixture(scope="module")
def demo_run(installs, tmp_path_factory):
    """The installed program's demo, run outside the checkout. Gives its folder and what it printed."""
    target, folder = installs[0], tmp_path_factory.mktemp("Zoë's studies")
    outside = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(target)}}
    assert str(target) in output_of(
        sys.executable, "-c", "import pypath_geo as p; print(p.__file__)", **outside
    )
    program = shutil.which("pypath-geo", path=target / "bin")
    return folder / "pypath-geo-demo", output_of(program, "demo", **outside)


@pytest.mark.slow
def test_a_git_url_installs_the_same_files_as_the_wheel(installs):
    from_wheel, from_git = map(installed_files, installs)
    assert [path for path in {*from_git, *from_wheel} if from_git.get(path) != from_wheel.get(path)] == []
    assert sum(len(data) for path, data in from_git.items() if "sample_data" in path.parts) < 3e6


@pytest.mark.slow
def test_the_installed_demo_runs_without_warnings_and_says_what_to_open(demo_run):
    folder, printed = demo_run
    assert "Bornholm reserve compared with Baseline" in (folder / "report.html").read_text(encoding="utf-8")
    assert "Warning" not in printed
    assert all(
        word in printed for word in ("report.html", "baseline-result.gpkg", "reserve-result.gpkg", "QGIS")
    )


@pytest.mark.slow
def test_the_sample_web_holds_together_and_the_reserve_doubles_its_cod(demo_run):
    baseline, reserve = (pg.open_result(demo_run[0] / f"{name}-result.gpkg") for name in demo.SCENARIOS[:2])
    assert (baseline.means().iloc[-1] / baseline.groups["biomass"]).between(0.6, 1.5).all()
    assert reserve.map("biomass", 2029).equals(baseline.map("biomass", 2029))
    inside = reserve.cells.within(reserve.closures.union_all())
    assert np.mean(reserve.map()["Cod"][inside]) > 2 * np.mean(baseline.map()["Cod"][inside])


@pytest.mark.slow
def test_ages_give_the_samples_figures_for_very_many_packets(demo_run):
    # At 6,400 packets a cohort the sample ends with 0.507 t/km² of cod, to which the reserve adds 5.5%.
    baseline, reserve, packets = (
        pg.open_result(demo_run[0] / f"{name}-result.gpkg") for name in demo.SCENARIOS
    )
    before, after, sampled = (result.means()["Cod"].iloc[-1] for result in (baseline, reserve, packets))
    assert before == pytest.approx(0.507, rel=0.01)
    assert after / before - 1 == pytest.approx(0.055, abs=0.003)
    assert sampled == pytest.approx(after, rel=0.03)
    assert packets.table("tracks")["track"].nunique() >= 40


def test_an_edited_copy_is_replaced_only_when_asked(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(demo, "run", lambda *_, **__: None)
    monkeypatch.setattr(demo, "report", lambda *_, **__: None)
    (tmp_path / "reserve.toml").write_text("mine", encoding="utf-8")
    refused = cli("demo", tmp_path)
    assert (refused.code, [file.name for file in tmp_path.iterdir()]) == (2, ["reserve.toml"])
    assert "--overwrite" in refused.err
    assert cli("demo", tmp_path, "--overwrite").code == 0
    assert (tmp_path / "reserve.toml").read_bytes() == (ROOT / "sample_data/reserve.toml").read_bytes()


def test_the_demo_says_when_it_is_compiling_and_exits_130_if_cancelled(cli, tmp_path, monkeypatch):
    def cancel(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(runner, "is_compiled", lambda model: False)
    monkeypatch.setattr(Plan, "start", cancel)
    outcome = cli("demo", tmp_path)
    assert (outcome.code, "Compiling" in outcome.err) == (130, True)
    assert not list(tmp_path.glob("*result*"))
