"""Installing the engine into a private environment, from the wheel that the plugin carries."""

from __future__ import annotations

import os
import shutil
from pathlib import Path
from threading import Lock
from typing import Mapping, Sequence

from qgis.core import (
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingMultiStepFeedback,
    QgsSettings,
)

from ..about import FOLDER, VERSION
from . import commands, location, process, pythons

_PYTHON = "3.12"  # what uv fetches
_PIP_INSTALL = ["-m", "pip", "install", "--disable-pip-version-check", "--no-input", "--progress-bar=off"]
_installing = Lock()


def install(feedback: QgsProcessingFeedback) -> str:
    """Return the new engine's program. If anything fails, an earlier engine is put back."""
    wheel = next(FOLDER.glob(f"pypath_geo-{VERSION}-*.whl"), None)
    if wheel is None:
        raise QgsProcessingException("This copy of the plugin lacks the engine. Install the plugin's zip.")
    if not _installing.acquire(blocking=False):
        raise QgsProcessingException("The engine is being installed already. Wait for that to end.")
    environment = location.installed_mark().parent
    earlier = environment.with_name("earlier-engine")
    program = str(location.python_of(environment))
    halves = QgsProcessingMultiStepFeedback(2, feedback)
    try:
        environment.parent.mkdir(parents=True, exist_ok=True)
        shutil.rmtree(earlier, ignore_errors=True)
        if environment.exists():
            environment.rename(earlier)
        try:
            _create_environment(environment, halves)
            _add_engine(environment, wheel, halves)
            location.installed_mark().write_text(VERSION, encoding="utf-8")
        except BaseException:
            shutil.rmtree(environment, ignore_errors=True)
            if earlier.exists():
                earlier.rename(environment)
            raise
        shutil.rmtree(earlier, ignore_errors=True)
        halves.setCurrentStep(1)
        _warm_up(program, halves)
    except OSError as error:
        raise QgsProcessingException(
            f"Cannot write {environment}: {error.strerror or error}. "
            "Check that the disk has room and that no run is going on."
        ) from error
    finally:
        _installing.release()
    return program


def _create_environment(environment: Path, feedback: QgsProcessingFeedback) -> None:
    feedback.setProgressText("Looking for Python 3.11 to 3.14")
    python = pythons.fit_python(feedback)
    if python is not None:
        feedback.setProgressText("Making the engine's environment")
        _step([python, "-I", "-m", "venv", environment], feedback)
        return
    feedback.setProgressText(f"None was found, so fetching Python {_PYTHON} with uv")
    variables = {
        "UV_SYSTEM_CERTS": "1",  # trust the certificates that the user's organisation has added
        "UV_PYTHON_INSTALL_DIR": str(location.private_folder() / "python"),
        **_online(process.clean_environment()),
    }
    _step([_uv(feedback), "venv", "--seed", "--python", _PYTHON, environment], feedback, variables)


def _uv(feedback: QgsProcessingFeedback) -> str:
    """The user's uv, or else one that any Python's pip fetches: uv is a program, so an old Python will do."""
    folder = location.private_folder() / "uv"
    path = os.pathsep.join([location.search_path(), str(folder / "bin"), str(folder / "Scripts")])
    fetch = [*_PIP_INSTALL, "--only-binary=:all:", f"--python-version={_PYTHON}", f"--target={folder}", "uv"]
    for python in reversed(pythons.candidates()):
        if shutil.which("uv", path=path):
            break
        process.run([python, *fetch], feedback, feedback.pushConsoleInfo, _online(os.environ))
    program = shutil.which("uv", path=path)
    if program is None:
        raise QgsProcessingException(
            "The engine needs Python 3.11 to 3.14. None was found, and none could be fetched. "
            "Check the internet connection, or install Python or uv yourself; then try again."
        )
    return program


def _add_engine(environment: Path, wheel: Path, feedback: QgsProcessingFeedback) -> None:
    feedback.setProgressText("Installing the engine and its libraries, which takes a few minutes")
    python = location.python_of(environment)
    # The warm-up makes byte code of just the modules that are used, which are a small part of the libraries.
    wanted = ["--prefer-binary", "--no-compile", f"{wheel}[studies,video]"]
    _step([python, "-I", "-X", "utf8", *_PIP_INSTALL, *wanted], feedback)
    location.checked_command(str(python), feedback)


def _warm_up(program: str, feedback: QgsProcessingFeedback) -> None:
    """The engine works without this, so neither a failure nor cancelling undoes the installation."""
    feedback.setProgressText("Compiling the engine, which takes a few minutes and is done only once")
    try:
        commands.follow([*location.command_of(program), "warm-up"], feedback, feedback.pushConsoleInfo)
    except QgsProcessingException as error:
        feedback.pushInfo(f"The engine is installed, but its first run will finish compiling it. {error}")


def _step(
    command: Sequence[object], feedback: QgsProcessingFeedback, variables: Mapping[str, str] | None = None
) -> None:
    def relay(line: str) -> None:
        feedback.pushConsoleInfo(line)
        # pip does not say how much is left, so the bar closes a share of the gap with each line.
        feedback.setProgress(feedback.progress() + (95 - feedback.progress()) / 100)

    outcome = process.run(command, feedback, relay, variables or _online(process.clean_environment()))
    if outcome.code:
        cause = "\n".join(outcome.err.splitlines()[-4:])
        raise QgsProcessingException(
            f"The engine could not be installed:\n{cause}\n"
            "Check the internet connection and the proxy under Settings > Options > Network, then try again."
        )


def _online(variables: Mapping[str, str]) -> dict[str, str]:
    """These variables, and QGIS's HTTP proxy unless they name one."""
    settings = QgsSettings()
    kind, host, port = (settings.value(f"proxy/proxy{key}", "", type=str) for key in ("Type", "Host", "Port"))
    if settings.value("proxy/proxyEnabled", False, type=bool) and kind.startswith("Http") and host:
        return {"HTTPS_PROXY": f"http://{host}:{port}".rstrip(":"), **variables}
    return dict(variables)
