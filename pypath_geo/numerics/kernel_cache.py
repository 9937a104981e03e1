"""Keeping compiled kernels for the next run.

numba's own cache watches only a kernel's file. A kernel also holds the code and constants that it takes from
other files, so here its folder is named by a digest of its module and of all that the module imports.
"""

import hashlib
import os
import re
import shutil
import sys
import time
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, FunctionCache, _CacheLocator
from numba.core.runtime import rtsys
from platformdirs import user_cache_path

PACKAGE = Path(__file__).parents[1]
STALE_SECONDS = 30 * 86400  # another version's kernels are kept this long, as it may still be installed
_IMPORT = re.compile(r"^ *(?:from|import) (pypath_geo[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


@cache
def cache_folder(module: str) -> Path | None:
    """Where a module's kernels are kept: under NUMBA_CACHE_DIR, in the package, or in the user's cache."""
    source = getattr(sys.modules.get(module), "__file__", None)
    if not source or not source.endswith(".py"):
        return None
    stem = Path(source).stem
    name = f"{stem}-{_digest(Path(source))}"
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    for root in (
        *([Path(chosen) / "pypath-geo"] if chosen else []),
        Path(source).parent / "__pycache__",
        user_cache_path("pypath-geo", appauthor=False) / "kernels",
    ):
        is_new = not os.path.isdir(root / name)  # noqa: PTH112, as pathlib raises where it may not look
        if _is_writable(root / name):
            if is_new:
                _remove_stale(root, stem)
            return root / name
    return None


def _digest(source: Path) -> str:
    found, waiting = {source}, [source]
    while waiting:
        new = _imported(waiting.pop()) - found
        found |= new
        waiting += new
    texts = [numba.__version__, np.__version__, *sorted(map(_text, found))]
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:16]


@cache
def _text(source: Path) -> str:
    return source.read_text(encoding="utf-8")


@cache
def _imported(source: Path) -> frozenset[Path]:
    """This package's modules that a file names in its imports."""
    files = []
    for module, names in _IMPORT.findall(_text(source)):
        path = PACKAGE.parent.joinpath(*module.split("."))
        files += [path / f"{name}.py" for name in re.findall(r"\w+", names)] if path.is_dir() else []
        files.append(path / "__init__.py" if path.is_dir() else path.with_suffix(".py"))
    return frozenset(filter(Path.is_file, files))


def _is_writable(folder: Path) -> bool:
    """Tried without `tempfile`, which on Windows takes a refusal for a name clash and tries for good."""
    probe = folder / uuid.uuid4().hex
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


def _remove_stale(root: Path, stem: str) -> None:
    """Every use probes its folder, which dates it."""
    for folder in root.glob(f"{stem}-{'[0-9a-f]' * 16}"):
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > STALE_SECONDS:
                shutil.rmtree(folder)


class _Locator(_CacheLocator):
    def __init__(self, function: Any) -> None:
        self._function, self._py_file = function, function.__code__.co_filename

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_Locator":
        return cls(py_func)

    def get_cache_path(self) -> str:
        return str(cache_folder(self._function.__module__))

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> int:
        return 0  # the folder's name is the stamp

    def get_disambiguator(self) -> str:
        return str(self._function.__code__.co_firstlineno)


class _Storage(CompileResultCacheImpl):
    _locator_classes: Any = (_Locator,)


class KernelCache(FunctionCache):
    """numba's cache, in `cache_folder`."""

    _impl_class = _Storage

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Without first importing all of numba's compiler, which takes longer than loading does."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk costs only the next run's time
            super().save_overload(sig, data)
