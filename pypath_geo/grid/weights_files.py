"""Neighbours as the .gal and .gwt files of GeoDa, PySAL and R's spdep."""

import re
from pathlib import Path

from scipy.sparse import csr_array

from pypath_geo.outputs import whole_file

SUFFIXES = (".gal", ".gwt")


def write_weights(matrix: csr_array, path: Path, overwrite: bool) -> None:
    """Ids are the `cell` column."""
    title = re.sub(r"[^A-Za-z0-9_-]", "_", path.stem)
    with whole_file(path, overwrite) as draft, draft.open("w", encoding="ascii") as file:
        file.write(f"0 {matrix.shape[0]} {title} cell\n")
        for cell in range(matrix.shape[0]):
            own = slice(matrix.indptr[cell], matrix.indptr[cell + 1])
            others, weights = matrix.indices[own].tolist(), matrix.data[own].tolist()
            if path.suffix.lower() == ".gal":
                file.write(f"{cell} {len(others)}\n{' '.join(map(str, others))}\n")
            else:
                # A link of weight 0 to itself keeps a lone cell in the file.
                pairs = zip(others or [cell], weights or [0.0], strict=True)
                file.writelines(f"{cell} {other} {km!r}\n" for other, km in pairs)
