"""Reading a long 3-D ocean model as a layer: `python -m benchmarks.ocean`. It needs 4 GB of disk."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr

SIDE, LEVELS, YEARS = 500, 10, 30
READ = """
import resource, sys, time
import geopandas as gpd, shapely, pypath_geo as pg
grid = pg.Grid.hexagons(gpd.GeoSeries([shapely.box(11, 51.5, 19, 58.5)], crs=4326), 12)
times = []
start = time.perf_counter()
values = grid.sample(sys.argv[1], level=(0, 100), progress=lambda *_: times.append(time.perf_counter()))
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
print(f"| {values.shape[1]} | {times[0] - start:.1f} | {time.perf_counter() - times[0]:.1f} | {peak:.2f} |")
"""


def write_year(year: int, path: Path) -> None:
    """On a sheared grid, so that it is curvilinear."""
    x, y = np.meshgrid(*2 * [np.linspace(0, 10, SIDE)])
    values = np.broadcast_to(np.float32(year + x), (12, LEVELS, SIDE, SIDE))
    days = {"units": "days since 2001-01-01", "calendar": "360_day"}
    xr.Dataset(
        {
            "thetao": (("time", "depth", "y", "x"), values),
            "time": ("time", 360 * year + 30 * np.arange(12) + 15, days),
            "depth": ("depth", 5 + 10 * np.arange(LEVELS), {"units": "m", "positive": "down"}),
            "nav_lon": (("y", "x"), 10 + x + y / 20),
            "nav_lat": (("y", "x"), 50 + y),
        }
    ).to_netcdf(path)


if __name__ == "__main__":
    print("| months | set-up (s) | reading (s) | peak memory (GB) |\n|--:|--:|--:|--:|", flush=True)
    with TemporaryDirectory() as folder:
        for year in range(YEARS):
            write_year(year, Path(folder, f"{2001 + year}.nc"))
            if year + 1 in (YEARS // 10, YEARS):
                subprocess.run([sys.executable, "-c", READ, f"{folder}/*.nc"], check=True)
