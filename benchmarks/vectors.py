"""Whether the hot loops use vector instructions: `python -m benchmarks.vectors`.

It compiles the engine afresh, and counts each kernel's floating-point arithmetic in the x86 machine code.
"""

import os
import re
from tempfile import TemporaryDirectory

ARITHMETIC = re.compile(
    r"^\s+v?(?:add|sub|mul|div|min|max|fn?m(?:add|sub)\d+)([ps])d\s.*%([xyz])mm\d+", re.MULTILINE
)


def main() -> None:
    import pypath_geo as pg
    from pypath_geo.demo import sample_folder
    from pypath_geo.engine import effort, frames
    from pypath_geo.engine.growth import midpoint as growth
    from pypath_geo.engine.growth import rates
    from pypath_geo.ibm.stanzas import cohorts
    from pypath_geo.numerics import direct_solver as solver

    pg.run(sample_folder() / "packets.toml")
    print(f"{'kernel':<16}{'vector':>8}{'scalar':>8}  widest register")
    kernels = rates._feed, rates.evaluate, growth._grow_cells, solver._eliminate, solver._onward, solver._back
    for kernel in (
        *kernels,
        effort._attract,
        frames._add_chunk,
        cohorts._count_part,
        cohorts._live_part,
    ):
        found = ARITHMETIC.findall(kernel.inspect_asm(kernel.signatures[0]))
        packed = [register for kind, register in found if kind == "p"]
        widest = f"{max(packed)}mm" if packed else ""
        print(f"{kernel.__name__:<16}{len(packed):8}{len(found) - len(packed):8}  {widest}")


if __name__ == "__main__":
    with TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:  # numba cannot show code from its cache
        main()
