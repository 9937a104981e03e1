"""Which multi-stanza groups go as packets, how many, and what is recorded of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pypath_geo.engine.inputs import AgeStructure
from pypath_geo.engine.populations import PopulationPlan
from pypath_geo.errors import InputError, listing, suggestion
from pypath_geo.geometry.vectors import read_features
from pypath_geo.grid.grid import Grid
from pypath_geo.ibm.records import Recording
from pypath_geo.ibm.stanzas.cohorts import packet_total
from pypath_geo.ibm.stanzas.population import StanzaPlan, default_packets
from pypath_geo.layers.cover import covered_share
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.files.merging import find_name
from pypath_geo.scenario.keys.messages import Key
from pypath_geo.scenario.plan.closures import Closure
from pypath_geo.scenario.plan.context import Context

WHOLE_MAP = "Whole map"
BYTES_PER_PACKET = 70  # measured, with the copies that a checkpoint makes


class Packed(NamedTuple):
    """Populations whose count of packets one key sets."""

    plans: list[PopulationPlan]
    packets: int  # the most that they hold together
    bytes_per_packet: int
    key: Key
    fitted: dict[str, dict[str, float]]  # by group, what the result should report
    stocks: int = 1  # in each plan; every one has its own tracks


def resolve_packets(
    context: Context, structures: Sequence[AgeStructure], closures: list[Closure]
) -> list[Packed]:
    settings, cells = context.settings, 1 if context.grid is None else len(context.grid)
    chosen = _chosen(context, structures)
    if settings.stanzas.mode != "packets" or not chosen:
        return []
    count = settings.stanzas.packets or default_packets([structures[position] for position in chosen], cells)
    recording = resolve_recording(context, closures)
    groups = tuple(g for position in chosen for g in structures[position].groups.tolist())
    plan = StanzaPlan(tuple(chosen), groups, count, settings.seed, recording)
    total = sum(packet_total(structures[position], count, cells) for position in chosen)
    return [Packed([plan], total, BYTES_PER_PACKET, ("stanzas", "packets"), {}, len(chosen))]


def resolve_recording(context: Context, closures: list[Closure]) -> Recording:
    settings, cells = context.settings, 1 if context.grid is None else len(context.grid)
    regions = {WHOLE_MAP: np.ones(cells)} | {str(one.settings.name): one.share(0) for one in closures}
    given = settings.output.regions
    if context.grid is not None and given is not None:
        with context.at("output", "regions"):
            own = context.memory.call(
                _regions, context.grid, given.path, given.layer, given.crs, given.column
            )
            if missed := [name for name, share in own.items() if not share.any()]:
                context.doubt(f"{listing(missed)} cover none of the grid, and are left out.")
            regions |= {f"{name} (region)" if name in regions else name: share for name, share in own.items()}
    return Recording(
        {name: share for name, share in regions.items() if share.any()},
        tracks=0 if context.grid is None else settings.output.tracks,
    )


def _chosen(context: Context, structures: Sequence[AgeStructure]) -> list[int]:
    """A multi-stanza group is chosen by its own name, or by that of any of its stanzas."""
    given = context.settings.stanzas
    if given.mode == "packets" and not structures:
        with context.at("stanzas", "mode"):
            raise InputError(
                'packets need a multi-stanza group, and the model has none. Set mode = "mixing".'
            )
    if given.groups is None:
        return list(range(len(structures)))
    positions = {context.group_names[g]: at for at, ages in enumerate(structures) for g in ages.groups}
    positions |= {ages.name: at for at, ages in enumerate(structures)}
    chosen = set()
    for name in given.groups:
        with context.at("stanzas", "groups"):
            chosen.add(positions[context.name(name, positions, "multi-stanza group")])
    return sorted(chosen)


def _regions(
    grid: Grid, source: object, layer: str | None, crs: str | int | None, column: str
) -> dict[str, Floats]:
    features = read_features(source, layer=layer, crs=crs)
    columns = [str(name) for name in features.columns if name != features.geometry.name]
    found = find_name(column, columns)
    if found is None:
        raise InputError(f'it has no column "{column}" to name the regions. {suggestion(column, columns)}')
    by_name = features.groupby(features[found].astype(str).fillna("Unnamed"), sort=False)
    return {str(name): covered_share(grid, [polygons]) for name, polygons in by_name}
