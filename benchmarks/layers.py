"""Area-weighted layers against exactextract on the same file: `python -m benchmarks.layers`."""

import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from affine import Affine
from exactextract import exact_extract

from pypath_geo import Grid
from pypath_geo.layers.layer import open_layer

CELLS = 10_000
SIDE_M = 1e6
WEST, SOUTH, CRS = 4e6, 3e6, "EPSG:3035"


def voronoi_grid() -> Grid:
    area = shapely.box(WEST, SOUTH, WEST + SIDE_M, SOUTH + SIDE_M)
    seeds = shapely.multipoints(np.random.default_rng(1).random((CELLS, 2)) * SIDE_M + [WEST, SOUTH])
    cells = shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(seeds, extend_to=area)), area)
    return Grid.from_frame(gpd.GeoDataFrame(geometry=cells, crs=CRS))


def write_noise(path: Path, side: int, count: int) -> None:
    transform = Affine(SIDE_M / side, 0, WEST, 0, -SIDE_M / side, SOUTH + SIDE_M)
    layout = {"dtype": "float32", "tiled": True, "interleave": "band"}
    with rasterio.open(path, "w", "GTiff", side, side, count, CRS, transform, **layout) as file:
        file.write(np.random.default_rng(2).random((count, side, side), "float32"))


def cpu_seconds(work: Callable[[], np.ndarray]) -> tuple[float, np.ndarray]:
    begin = time.process_time()
    values = work()
    return time.process_time() - begin, values


def compare(grid: Grid, path: Path, side: int, count: int) -> None:
    write_noise(path, side, count)

    def sample() -> np.ndarray:
        layer = open_layer(grid, path, start=2000, every="month")
        return np.array([layer.at(2000 + month // 12, month % 12 + 1) for month in range(count)])

    ours, values = cpu_seconds(sample)
    theirs, expected = cpu_seconds(
        lambda: exact_extract(path, grid.cells, "mean", output="pandas").to_numpy()
    )
    print(
        f"{len(grid):,} cells, {side} x {side} pixels, {count} bands: {ours:.2f} s against {theirs:.2f} s, "
        f"{theirs / ours:.1f} times as fast; values differ by {np.abs(values - expected.T).max():.0e} at most"
    )


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        cells = voronoi_grid()
        compare(cells, Path(folder, "fixed.tif"), side=2000, count=1)
        compare(cells, Path(folder, "monthly.tif"), side=250, count=12)
