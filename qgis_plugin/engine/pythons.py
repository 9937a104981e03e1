"""Finding a Python for the engine. Inside QGIS, `sys.executable` is often QGIS itself."""

from __future__ import annotations

import os
import shutil
import sys
from pathlib import Path

from qgis.core import QgsProcessingFeedback

from . import process
from .location import search_path

# Run without QGIS's variables, as the engine will be; a Python that QGIS bundles may need them.
# The engine's libraries come ready-built only for 64 bits, and not at once for the newest Python.
_FITNESS = """import ensurepip, sqlite3, ssl, sys, venv
sys.exit(not ((3, 11) <= sys.version_info < (3, 15) and sys.maxsize > 2**32))"""


def candidates() -> list[Path]:
    """Programs that may be Python: the user's own first, since QGIS's moves with each upgrade."""
    names = ["python3.13", "python3.12", "python3.11", "python3", "python"]
    found = [Path(path) for path in (shutil.which(name, path=search_path()) for name in names) if path]
    if sys.platform == "win32":
        # QGIS's start-up script replaces the PATH, so look where Python's installer puts it.
        for variable, pattern in ("LOCALAPPDATA", "Programs/Python/Python3*"), ("PROGRAMFILES", "Python3*"):
            found = sorted(Path(os.environ.get(variable, "/")).glob(f"{pattern}/python.exe")) + found
    found += [Path(sys.exec_prefix, "python.exe"), Path(sys.exec_prefix, "bin", "python3")]
    found += [Path(sys.executable).parent / name for name in ("python", "bin/python3")]  # macOS bundles
    # Without Apple's developer tools, this one only opens a dialog that offers them.
    stubs = [Path("/usr/bin/python3")] if sys.platform == "darwin" else []
    return [path for path in dict.fromkeys(found) if path not in stubs and shutil.which(str(path))]


def fit_python(feedback: QgsProcessingFeedback) -> Path | None:
    fit = (path for path in candidates() if process.run([path, "-I", "-c", _FITNESS], feedback).code == 0)
    return next(fit, None)
