"""Arrays in, arrays out: feeding, fishing, movement, age structure and the monthly loop."""

import os

# By default an idle OpenMP thread spins for milliseconds, which triples a run's time when another
# program wants the same core. A tenth of a millisecond still bridges the gaps between kernels.
if "OMP_WAIT_POLICY" not in os.environ:
    os.environ.setdefault("GOMP_SPINCOUNT", "5000")
