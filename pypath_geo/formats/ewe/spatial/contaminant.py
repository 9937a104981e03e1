"""Where a stored Ecospace scenario puts Ecotracer's contaminant."""

import numpy as np
from numpy.typing import NDArray

from pypath_geo.formats.ewe.keys import KeyBuilder
from pypath_geo.formats.ewe.spatial.maps import Layers


def add_patterns(
    builder: KeyBuilder, layers: Layers, stored: NDArray[np.float64], driven: NDArray[np.float64]
) -> None:
    """Ecospace's relative inflow: its stored map, and the maps by month that external data make of it."""
    keys = builder.table("contaminant")
    name = None
    if "sources" in keys and (driven != 1).any():
        keys["sources"]["inflow"]["pattern"] = name = layers.add("contaminant inflow", driven)
    if "initial" in keys and np.ptp(stored) > 0:
        keys["initial_pattern"] = (driven is stored and name) or layers.add("contaminant start", stored)
