"""One real QGIS, with the plugin's zip installed into a clean profile, serves all these tests.

`qgis.NAME(...)` calls the function of that name in inside/, which runs in QGIS's own Python.
"""

import json
import os
import select
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

import pypath_geo as pg
from qgis_plugin.build import build_zip

INSIDE = Path(__file__).parent / "inside"
SETTINGS = r"""
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
[fonts]
downloadMissingFonts=false
[app]
projections\promptWhenMultipleTransformsExist=false
"""


class Qgis:
    def __init__(self, folder, display):
        self.profile = folder / "profiles" / "default"
        (self.profile / "QGIS").mkdir(parents=True)
        (self.profile / "QGIS" / "QGIS3.ini").write_text(SETTINGS, encoding="utf-8")
        self.environment = {
            **{
                name: value
                for name, value in os.environ.items()
                if not name.startswith(("PYTHON", "VIRTUAL"))
            },
            "PATH": os.pathsep.join([str(Path(shutil.which("qgis")).parent), os.defpath]),
            "QT_QPA_PLATFORM": "xcb",
            "GDAL_PAM_ENABLED": "NO",  # or QGIS leaves its statistics beside the sample's rasters
            "DISPLAY": display,
            "QGIS_CUSTOM_CONFIG_PATH": str(folder),
            "TZ": "America/Anchorage",  # results' dates are in UTC, and few users are
        }
        (questions, self._ask), (answers, reply) = os.pipe(), os.pipe()
        self._answers, self._log = os.fdopen(answers, encoding="utf-8"), folder / "log.txt"
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [
                    "qgis",
                    "--nologo",
                    "--noversioncheck",
                    "--profiles-path",
                    folder,
                    "--code",
                    INSIDE / "server.py",
                ],
                env={**self.environment, "TEST_PIPES": f"{questions} {reply}", "TEST_CODE": str(INSIDE)},
                pass_fds=[questions, reply],
                stdout=log,
                stderr=log,
            )
        os.close(questions)
        os.close(reply)

    def __getattr__(self, name):
        return partial(self._call, name)

    def _call(self, name, /, *arguments, **keywords):
        os.write(self._ask, json.dumps([name, arguments, keywords], default=str).encode() + b"\n")
        answered = select.select([self._answers], [], [], 900)[0] and self._answers.readline()
        if not answered:
            self._process.kill()
            pytest.fail(f"QGIS died or hung in {name}:\n{self._log.read_text(errors='replace')[:6000]}")
        value, faults = json.loads(answered)
        assert not faults, "\n".join(faults)
        return value

    def process(self, algorithm, **parameters):
        """Run `qgis_process` in the same profile. Debian's launcher adds an option that it refuses."""
        self.save_settings()
        folder = Path(shutil.which("qgis")).parent
        program = shutil.which("qgis_process.bin", path=folder) or folder / "qgis_process"
        arguments = [f"{name}={value}" for name, value in parameters.items()]
        environment = {**self.environment, "QT_QPA_PLATFORM": "offscreen", "DISPLAY": ""}
        subprocess.run(
            [program, "plugins", "enable", "pypath_geo_qgis"], env=environment, capture_output=True
        )
        command = [program, "run", f"pypath_geo:{algorithm}", "--", *arguments]
        return subprocess.run(command, env=environment, capture_output=True, encoding="utf-8")

    def close(self):
        os.close(self._ask)
        self._answers.close()
        self._process.kill()
        self._process.wait()


@pytest.fixture(scope="session")
def plugin_zip(tmp_path_factory):
    return build_zip(tmp_path_factory.mktemp("zip"))


@pytest.fixture(scope="session")
def this_engine(tmp_path_factory):
    """A program that runs this copy of the library."""
    engine, home = tmp_path_factory.mktemp("engine") / "engine", Path(pg.__file__).parents[1]
    engine.write_text(f'#!/bin/sh\nPYTHONPATH="{home}" exec "{sys.executable}" -m pypath_geo "$@"\n')
    engine.chmod(0o755)
    return engine


@pytest.fixture(scope="session")
def display(unavailable):
    """A screen of its own: QGIS 3.22's main window crashes on Qt's offscreen platform."""
    if not (shutil.which("qgis") and shutil.which("Xvfb")):
        unavailable("These tests need QGIS and Xvfb: apt-get install qgis python3-qgis python3-venv xvfb")
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1400x900x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as screen:
        yield f":{screen.stdout.readline().strip()}"
        screen.terminate()


@pytest.fixture(scope="session")
def running_qgis(display, plugin_zip, tmp_path_factory):
    qgis = Qgis(tmp_path_factory.mktemp("qgis"), display)
    try:
        qgis.install_zip(plugin_zip)
        yield qgis
    finally:
        qgis.close()


@pytest.fixture
def qgis(running_qgis):
    yield running_qgis
    running_qgis.tidy_up()
