"""Which engine to use: the one in the setting, else the plugin's own, else one on the PATH."""

from __future__ import annotations

import os
import re
import shutil
import sys
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingException, QgsProcessingFeedback, QgsSettings

from ..about import NAME, VERSION
from . import process

SETTING = "pypath_geo/engine"
WAY_OUT = (
    f"Choose Plugins > {NAME} > Set up the engine, and press Run (or: qgis_process run pypath_geo:setup)."
)


def private_folder() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath(), NAME)


def python_of(environment: Path) -> Path:
    return environment / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


def installed_mark() -> Path:
    """Written last, with the version, so that half an installation is never taken for an engine."""
    return private_folder() / "engine" / "installed.txt"


def search_path() -> str:
    """A desktop program's PATH lacks the folders where users' own tools are installed."""
    usual = [str(Path.home() / ".local" / "bin"), "/opt/homebrew/bin", "/usr/local/bin"]
    return os.pathsep.join([*os.get_exec_path(), *usual])


def chosen_program() -> str:
    return QgsSettings().value(SETTING, "", type=str)


def find_program() -> str | None:
    if chosen_program():
        return chosen_program()
    if installed_mark().is_file():
        return str(python_of(installed_mark().parent))
    return shutil.which("pypath-geo", path=search_path())


def needs_installing() -> bool:
    """Whether there is no engine, or the plugin's own is left from another version. Starts no process."""
    if not chosen_program() and installed_mark().is_file():
        return installed_mark().read_text(encoding="utf-8") != VERSION
    return find_program() is None


def command_of(program: str) -> list[str]:
    """`program` is the engine, or its Python."""
    is_python = Path(program).name.lower().startswith("python")
    return [program, "-I", "-X", "utf8", "-m", "pypath_geo"] if is_python else [program]


def checked_command(program: str | None, feedback: QgsProcessingFeedback) -> list[str]:
    """The command that starts an engine of this plugin's version."""
    if program is None:
        raise QgsProcessingException(f"The {NAME} engine is not installed yet. {WAY_OUT}")
    command = command_of(program)
    outcome = process.run([*command, "--version"], feedback)
    version = re.search(r"^pypath-geo (\S+)", outcome.out, re.MULTILINE)
    if version is None:
        cause = outcome.err.splitlines()[-1] if outcome.err else "it gives no version"
        raise QgsProcessingException(f"{program} is not a working {NAME} engine ({cause}). {WAY_OUT}")
    if version[1] != VERSION:
        raise QgsProcessingException(
            f"The engine {program} is version {version[1]}, but this plugin needs {VERSION}. {WAY_OUT}"
        )
    return command
