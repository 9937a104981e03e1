"""External maps of biomass, as [[forcing]]."""

from collections import defaultdict
from itertools import groupby

import numpy as np

from pypath_geo.formats.ewe.ecopath import read_ecopath
from pypath_geo.formats.ewe.keys import KeyBuilder
from pypath_geo.formats.ewe.spatial.external import Connection, External, Maps
from pypath_geo.formats.ewe.spatial.maps import Layers


def add_imposed_biomass(
    builder: KeyBuilder, external: External, layers: Layers, group: str, key: int
) -> None:
    """Unlike other maps, these do not hold: each is imposed in its own month alone."""
    absolute, relative = (external.connections(f"Biomass{kind}Forcing", key) for kind in ("", "Relative"))
    months = sorted({month for one in absolute + relative for month in one.files})
    if not months:
        return
    base = read_ecopath(builder.db).balance().groups["biomass"][group] if relative else np.nan
    if relative and min(min(one.files) for one in relative) > 0:
        builder.skip(
            "settings", f"scaling the maps of {group} by its biomass when they begin (Ecopath's is used)"
        )

    def biomass(values: Maps, one: Connection) -> Maps:
        return np.maximum(values * (one.relative_scale if one in absolute else one.scale * base), 0)

    maps = external.maps(absolute + relative, np.full(layers.cell_count, np.nan), biomass)
    maps[: months[0]] = maps[months[0]]
    entry = {"variable": "biomass", "group": group, "mode": "replace"}
    entry["layer"] = layers.add(f"{group} biomass", maps, gaps_are_neutral=False)
    by_year = defaultdict(list)
    for month in months:
        by_year[builder.start + month // 12].append(month % 12 + 1)
    for forced, same in groupby(range(min(by_year), max(by_year) + 1), by_year.get):
        years = list(same)
        if forced:
            when = {"first_year": years[0], "last_year": years[-1]}
            builder.keys.setdefault("forcing", []).append(
                entry | when | ({"months": forced} if len(forced) < 12 else {})
            )
