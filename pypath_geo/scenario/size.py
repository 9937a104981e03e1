"""How large a run is, and the limits past which it is refused."""

from dataclasses import dataclass

import psutil

from pypath_geo.errors import InputError
from pypath_geo.grid.grid import Grid
from pypath_geo.scenario.context import Context
from pypath_geo.scenario.problems import refuse

MOST_GROUPS = 1000  # groups and fleets each become columns, and SQLite allows 2,000
MOST_MAP_ROWS = 2_000_000_000  # cells x frames; GIS programs number rows with 32 bits

# Measured on whole runs; `python -m benchmarks.size` compares them with what a run takes.
_PROGRAM_BYTES = 330e6
_BYTES_PER_CELL = 2500
_BYTES_PER_CELL_AND_COLUMN = 200
_EMPTY_RESULT_BYTES = 250e3


@dataclass(frozen=True)
class Size:
    cells: int  # 0 without a grid
    groups: int
    fleets: int
    months: int
    frames: int
    memory_bytes: float
    disk_bytes: float

    def __str__(self) -> str:
        cells = f"{self.cells:,} cells" if self.cells else "no grid (Ecosim)"
        frames = f", {self.frames:,} map frames" if self.frames else ""
        return (
            f"{self.groups} groups, {self.fleets} fleets, {cells}, {self.months // 12} years{frames}. "
            f"It needs about {in_bytes(self.memory_bytes)} of memory and {in_bytes(self.disk_bytes)} of disk."
        )


def in_bytes(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.{int(count < 1e7)}f} MB"


def estimate(context: Context) -> Size:
    output, groups, fleets = context.settings.output, len(context.group_names), len(context.fleet_names)
    cells = frames = vertices = 0
    if context.grid is not None:
        cells = len(context.grid)
        frames = context.months // (12 if output.every == "year" else 1)
        vertices = context.memory.call(_vertices, context.grid)
    memory = _PROGRAM_BYTES + 100 * vertices
    memory += cells * (_BYTES_PER_CELL + _BYTES_PER_CELL_AND_COLUMN * (groups + fleets))
    mapped = len(output.groups or context.group_names)
    row = 5 * 30 + 9 * (1.5 * mapped + 3 * fleets)
    disk = (
        _EMPTY_RESULT_BYTES
        + 16 * vertices
        + 200 * cells
        + frames * cells * row
        + 70 * groups * context.months
    )
    return Size(cells, groups, fleets, context.months, frames, memory, disk)


def _vertices(grid: Grid) -> int:
    return int(grid.cells.count_coordinates().sum())


def require_room(context: Context) -> None:
    """Refuse a run that is past a limit, before anything of that size is made."""
    size, known = estimate(context), len(context.problems)
    with context.at("model", "path"):
        if max(size.groups, size.fleets) > MOST_GROUPS:
            raise InputError(f"the limit is {MOST_GROUPS:,} groups and as many fleets. Merge some.")
    with context.at("output", "every"):
        if size.cells * size.frames > MOST_MAP_ROWS:
            raise InputError(
                f"{size.frames:,} frames of {size.cells:,} cells pass the limit of {MOST_MAP_ROWS:,} rows. "
                'Use every = "year", fewer years or fewer cells.'
            )
    with context.at("grid", "path"):
        if size.cells and size.memory_bytes > (memory := psutil.virtual_memory().total):
            raise InputError(
                f"{size.groups} groups on {size.cells:,} cells need about {in_bytes(size.memory_bytes)} of "
                f"memory, and this computer has {in_bytes(memory)}. Use fewer cells."
            )
    if len(context.problems) > known:
        refuse(context.problems)
