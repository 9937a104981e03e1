"""How large a run is, and the limits past which it is refused."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import psutil

from pypath_geo.engine.indicators.definitions import INDICATORS
from pypath_geo.errors import InputError
from pypath_geo.grid.grid import Grid
from pypath_geo.numerics.solvers import solver_bytes
from pypath_geo.scenario.files.loading import LoadedScenario
from pypath_geo.scenario.files.problems import Problems, refuse
from pypath_geo.scenario.keys.values import ALL
from pypath_geo.scenario.plan.contaminant import has_contaminant
from pypath_geo.scenario.plan.populations import PacketPlan

MOST_MAP_ROWS = 2_000_000_000  # cells x frames; GIS programs number rows with 32 bits

# Measured on whole runs; `python -m benchmarks.size` compares them with what a run takes.
_PROGRAM_BYTES = 370e6
_BYTES_PER_CELL = 3000
_BYTES_PER_CELL_AND_COLUMN = 120
_NOISE_BYTES_PER_CELL_AND_GROUP = 150
_INDICATOR_ARRAYS = 16  # of [group, cell]: counted, and not measured
_CONTAMINANT_ARRAYS = 40  # of [group, cell], counted in the code


@dataclass(frozen=True)
class Size:
    cells: int  # 0 without a grid
    groups: int
    fleets: int
    months: int
    frames: int
    packets: int
    memory_bytes: float
    disk_bytes: float
    twin_bytes: float = 0  # the part of the memory that measures noise; 0 for a run that does not

    def __str__(self) -> str:
        cells = _count(self.cells, "cell") if self.cells else "no grid (Ecosim)"
        frames = f", {_count(self.frames, 'map frame')}" if self.frames else ""
        years = _count(self.months // 12, "year")
        packets = f", {self.packets:,} packets" if self.packets else ""
        return (
            f"{_count(self.groups, 'group')}, {_count(self.fleets, 'fleet')}, {cells}, {years}"
            f"{frames}{packets}. It needs about {in_bytes(self.memory_bytes)} of memory "
            f"and {in_bytes(self.disk_bytes)} of disk."
        )


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def in_bytes(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.{int(count < 1e7)}f} MB"


def _estimate(loaded: LoadedScenario, packet_plans: Sequence[PacketPlan], links: int, noise: bool) -> Size:
    output, grid, months = loaded.settings.output, loaded.grid, 12 * loaded.settings.time.years
    groups, fleets = len(loaded.names.groups), len(loaded.names.fleets)
    cells = frames = vertices = 0
    packets = sum(one.packets for one in packet_plans)
    if grid is not None:
        cells = len(grid)
        frames = months // (12 if output.every == "year" else 1)
        vertices = loaded.cache.call(_vertices, grid)
    shared = _PROGRAM_BYTES + 100 * vertices
    memory = shared + sum(one.memory_bytes for one in packet_plans)
    memory += cells * (_BYTES_PER_CELL + _BYTES_PER_CELL_AND_COLUMN * (groups + fleets))
    if any(group.rewiring for group in loaded.settings.groups.values()):
        memory += 8 * cells * links
    memory += solver_bytes(cells, groups)
    mapped = len(output.groups or loaded.names.groups)
    traced = has_contaminant(loaded.settings)
    memory += traced * (8 * cells * (links + _CONTAMINANT_ARRAYS * groups) + solver_bytes(cells, groups + 1))
    asked = loaded.settings.indicators.names
    indicators = len(INDICATORS if ALL in asked else asked)
    memory += bool(indicators) * 8 * cells * (_INDICATOR_ARRAYS * groups + 3 * indicators)
    twin = noise * (memory - shared + _NOISE_BYTES_PER_CELL_AND_GROUP * max(cells, 1) * groups)
    row = 5 * 20 + 9 * (1.5 * mapped + 3 * fleets) + noise * (5 * 20 + 9 * (1.5 * mapped + 3 * fleets))
    row += traced * (1 + noise) * (5 * 20 + 9 * (2.5 * mapped + fleets + 1))
    row += bool(indicators) * (1 + noise) * (20 + 9 * indicators)
    disk = 1.5e6 if cells > 1000 else 0.3e6  # empty tables; larger grids get larger pages
    disk += 16 * vertices + 200 * cells + frames * cells * row + (70 + 18 * noise) * groups * months
    if packets and cells:
        disk += 200 * output.tracks * months * sum(one.stocks for one in packet_plans if one.packets)
    return Size(cells, groups, fleets, months, frames, packets, memory + twin, disk, twin)


def _vertices(grid: Grid) -> int:
    return int(grid.cells.count_coordinates().sum())


def require_room(
    loaded: LoadedScenario, problems: Problems, packet_plans: Sequence[PacketPlan] = (), links: int = 0
) -> Size:
    """The run's size. One that is past a limit is refused, before anything of that size is made.

    `links` is the number of feeding links.
    """
    noise = loaded.settings.output.noise and any(one.has_chance for one in packet_plans)
    size, known = _estimate(loaded, packet_plans, links, noise), len(problems.found)
    if size.memory_bytes - size.twin_bytes <= _computer_memory() < size.memory_bytes:
        with problems.at("output", "noise"):
            problems.warn(
                f"measuring noise needs {in_bytes(size.twin_bytes)} more memory, which this computer lacks, "
                "so the result will not tell chance from change. Use fewer packets, or set this to false."
            )
        size = _estimate(loaded, packet_plans, links, noise=False)
    with problems.at("output", "every"):
        if size.cells * size.frames > MOST_MAP_ROWS:
            raise InputError(
                f"{size.frames:,} frames of {size.cells:,} cells pass the limit of {MOST_MAP_ROWS:,} rows. "
                'Use every = "year", fewer years or fewer cells.'
            )
    with problems.at(
        *(max(packet_plans, key=lambda one: one.packets).key if size.packets else ("grid", "path"))
    ):
        if size.memory_bytes > (memory := _computer_memory()):
            load, things = (
                (f"{size.packets:,}", "packets")
                if size.packets
                else (f"{size.groups} groups on {size.cells:,}", "cells")
            )
            raise InputError(
                f"{load} {things} need about {in_bytes(size.memory_bytes)} of memory, and this computer has "
                f"{in_bytes(memory)}. Use fewer {things}."
            )
    if len(problems.found) > known:
        refuse(problems.found)
    return size


@lru_cache
def _computer_memory() -> int:
    """In bytes. A container or a cluster job may be held to less than the machine has."""
    limits = [psutil.virtual_memory().total]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text(encoding="ascii")))
    return min(limits)
