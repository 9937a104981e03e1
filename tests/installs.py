"""For tests that install a copy of the package."""

import shutil
from pathlib import Path

import pypath_geo as pg


def share_kernels(installed):
    """The sources are the same, so the checkout's compiled kernels can spare the copy their compilation."""
    library = Path(pg.__file__).parent
    for cache in library.rglob("__pycache__"):
        for kernels in filter(Path.is_dir, cache.iterdir()):
            shutil.copytree(kernels, installed / kernels.relative_to(library), dirs_exist_ok=True)
