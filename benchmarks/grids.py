"""Time and memory to build grids: python -m benchmarks.grids [--million]

Times are CPU seconds, the best of three below 100,000 cells.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import shapely
from libpysal.graph import Graph

from pypath_geo import Grid

CORNER = np.array([4_000_000, 3_000_000])


def seconds(work: Callable[..., object], *arguments: object, repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work(*arguments)
        times.append(time.process_time() - start)
    return min(times)


def random_cells(count: int) -> gpd.GeoDataFrame:
    """Voronoi cells of 1 km² on average."""
    side = 1000 * np.sqrt(count)
    points = shapely.multipoints(CORNER + side * np.random.default_rng(1).random((count, 2)))
    cells = shapely.get_parts(shapely.voronoi_polygons(points))
    return gpd.GeoDataFrame(geometry=shapely.clip_by_rect(cells, *CORNER, *(CORNER + side)), crs=3035)


def with_gaps(cells: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Every tenth cell moved by 10 cm, which parts it from all its neighbours."""
    moved = cells.copy()
    moved.loc[::10, "geometry"] = cells.geometry[::10].translate(0.1, 0.1)
    return moved


def hexagons(count: int) -> Grid:
    """Hexagons 1 km apart in a round sea."""
    radius = 1000 * np.sqrt(count * np.sqrt(3) / 2 / np.pi)
    return Grid.hexagons(gpd.GeoSeries([shapely.Point(CORNER).buffer(radius, 256)], crs=3035), 1)


def peak_gb() -> str:
    if sys.platform == "win32":
        return "not measured on Windows"
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9:.2f} GB"


def contiguity() -> None:
    small, large = random_cells(10_000), random_cells(100_000)
    peer = seconds(Graph.build_contiguity, large)
    print(f"libpysal build_contiguity, 100,000 clean cells: {peer:.1f} s")
    for label, spoil in (("clean", gpd.GeoDataFrame.copy), ("with gaps to repair", with_gaps)):
        tenth = seconds(Grid.from_frame, spoil(small), repeats=3)
        ours = seconds(Grid.from_frame, spoil(large))
        print(
            f"Grid.from_frame, {label}: {ours:.1f} s, {ours / peer:.2f} times libpysal (target 3), "
            f"{ours / tenth:.1f} times 10,000 cells (target 13)"
        )
    with TemporaryDirectory() as folder:
        Grid.from_frame(large).to_file(path := Path(folder, "grid.gpkg"))
        loading = seconds(Grid.from_file, path)
    print(f"Loading them as a saved grid: {loading:.1f} s, {loading / peer:.2f} times libpysal")


def million() -> None:
    tenth = seconds(hexagons, 100_000)
    start = time.process_time()
    cells = hexagons(1_000_000).cells[["geometry"]]
    whole = time.process_time() - start
    print(f"{len(cells):,} hexagons: {whole:.0f} s, {whole / tenth:.1f} times 100,000 (target 13)")
    print(f"Peak memory: {peak_gb()} (target 4 GB)")
    tenth, whole = seconds(Grid.from_frame, cells[:100_000]), seconds(Grid.from_frame, cells)
    print(f"Grid.from_frame on them: {whole:.0f} s, {whole / tenth:.1f} times 100,000 (target 13)")
    print(f"Peak memory: {peak_gb()} (target 4 GB)")


if __name__ == "__main__":
    (million if "--million" in sys.argv else contiguity)()
