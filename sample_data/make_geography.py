"""Make the sample study's maps from NOAA's ETOPO5 relief and COADS climatology.

    python make_geography.py FOLDER

FOLDER holds etopo5.cdf and coads_climatology.cdf, as in Debian's package ferret-datasets.
"""

import sys
from calendar import month_name
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from affine import Affine
from rasterio.features import geometry_mask, shapes
from rasterio.transform import rowcol
from scipy import ndimage

import pypath_geo as pg
from pypath_geo.grid.distance import distance_by_water
from pypath_geo.layers.rasters.raster import open_raster

HERE = Path(__file__).parent
CRS = "EPSG:3035"
WEST, SOUTH, EAST, NORTH = 8, 52, 32, 68
# The Baltic with the Kattegat. The first edge runs from Skagen to the Swedish coast; the rest lie on land.
OUTLINE = shapely.Polygon(
    [(10.3, 57.6), (12.5, 57.8), (17, 66.5), (30.6, 66.5), (30.6, 53), (10, 53), (9.2, 55.2), (9.8, 56.6)]
)
LAKE_MALAREN = shapely.Polygon([(15, 59.0), (17.3, 58.95), (18.1, 59.2), (18.4, 59.7), (15, 59.9)])
SKAGEN = shapely.Point(11.1, 57.6)
GOTLAND_DEEP = shapely.Point(20, 57.3)
RESERVE = shapely.Polygon(
    [
        (15.2, 55.7),
        (16.3, 55.85),
        (17.7, 55.6),
        (17.7, 55.1),
        (16.4, 54.8),
        (15.6, 54.55),
        (15.3, 54.7),
        (15.45, 55.2),
    ]
)
PORTS = {
    "Gilleleje": (12.31, 56.13),
    "Heiligenhafen": (10.98, 54.37),
    "Sassnitz": (13.64, 54.51),
    "Nexø": (15.13, 55.06),
    "Simrishamn": (14.36, 55.56),
    "Kołobrzeg": (15.56, 54.18),
    "Władysławowo": (18.42, 54.80),
    "Klaipėda": (21.12, 55.70),
    "Ventspils": (21.54, 57.40),
    "Västervik": (16.65, 57.76),
    "Pärnu": (24.48, 58.38),
    "Paldiski": (24.05, 59.35),
    "Kotka": (26.95, 60.46),
    "Uusikaupunki": (21.39, 60.80),
    "Norrsundet": (17.15, 60.94),
    "Kalajoki": (23.82, 64.24),
}


def crop(path: Path, variable: str) -> tuple[np.ndarray, Affine]:
    """[band, row, column] over the Baltic. Columns wrap, since COADS begins at 20° E."""
    raster = open_raster(path, variable=variable)
    size = raster.transform.a
    west = WEST if raster.transform.c < WEST else WEST + 360
    top, left = rowcol(raster.transform, west + size / 4, NORTH - size / 4)
    rows = slice(top, top + round((NORTH - SOUTH) / size))
    columns = (left + np.arange(round((EAST - WEST) / size))) % raster.shape[1]
    bands = np.array([raster.read(band + 1)[rows, columns] for band in range(raster.count)])
    return bands, Affine.translation(WEST - west, 0) @ raster.transform @ Affine.translation(left, top)


def write_raster(name: str, bands: np.ndarray, transform: Affine, labels: list[str]) -> None:
    count, height, width = bands.shape
    layout = {"dtype": "float32", "nodata": np.nan, "compress": "deflate"}
    with rasterio.open(
        HERE / name, "w", "GTiff", width, height, count, "EPSG:4326", transform, **layout
    ) as file:
        file.write(bands.astype("float32"))
        file.descriptions = labels


def coastline(relief: np.ndarray, transform: Affine) -> gpd.GeoDataFrame:
    """The sea as one polygon, with the pixels' corners rounded off and without lakes."""
    zoom = 8
    wet = ndimage.zoom((relief < 0).astype(float), zoom, order=0, grid_mode=True, mode="nearest")
    wet = ndimage.gaussian_filter(wet, (0.5 * zoom, 0.9 * zoom)) > 0.6
    found = shapes(wet.astype("uint8"), wet, transform=transform @ Affine.scale(1 / zoom))
    waters = gpd.GeoSeries([shapely.geometry.shape(shape) for shape, _ in found], crs=4326)
    parts = waters.intersection((OUTLINE - LAKE_MALAREN).segmentize(0.1)).explode()
    sea = parts[parts.contains(GOTLAND_DEEP)].to_crs(CRS).simplify(700).item()
    # Opening drops creeks too narrow for a cell, and closing rounds the capes.
    sea = sea.buffer(-2000).buffer(3500).buffer(-1500).simplify(150)
    sea = max(shapely.get_parts(sea), key=shapely.area)
    islands = [ring for ring in sea.interiors if shapely.Polygon(ring).area > 40e6]
    return gpd.GeoDataFrame(geometry=[shapely.Polygon(sea.exterior, islands)], crs=CRS)


def touching(sea: gpd.GeoDataFrame, shape: tuple[int, ...], transform: Affine) -> np.ndarray:
    return geometry_mask(sea.to_crs(4326).geometry, shape, transform, all_touched=True, invert=True)


def write_depth(relief: np.ndarray, transform: Affine, sea: gpd.GeoDataFrame) -> None:
    depth = np.where(touching(sea, relief.shape, transform) & (relief < 0), -relief, np.nan)
    write_raster("depth.tif", depth[None], transform, ["Depth (m)"])


def write_temperature(months: np.ndarray, transform: Affine, sea: gpd.GeoDataFrame) -> None:
    """COADS has 2° boxes, with stray reports from land and gaps under the ice."""
    zoom = 8
    fine = transform @ Affine.scale(1 / zoom)
    rows, columns = months.shape[1:]
    wet = touching(sea, (rows * zoom, columns * zoom), fine)
    at_sea = wet.reshape(rows, zoom, columns, zoom).mean(axis=(1, 3)) > 0.2
    smooth = []
    for month in months:
        gaps = np.isnan(month) | ~at_sea
        nearest = ndimage.distance_transform_edt(gaps, (2, 1), return_distances=False, return_indices=True)
        smooth.append(ndimage.zoom(month[tuple(nearest)], zoom, order=1, grid_mode=True, mode="nearest"))
    write_raster("temperature.tif", np.where(wet, np.round(smooth, 1), np.nan), fine, list(month_name[1:]))


def write_cells(sea: gpd.GeoDataFrame) -> pg.Grid:
    grid = pg.Grid.adaptive(sea, 9, 24)
    centres = grid.cells.representative_point()
    coast_km = centres.distance(sea.boundary.item()) / 1000
    # Made up: richer near the coast, and poorer towards the north.
    northward = np.interp(centres.to_crs(4326).y, [59, 65], [1, 0.4])
    production = northward * (1 + 0.8 * np.exp(-coast_km / 20))
    # Made up too: salt water enters at Skagen and freshens on its way in.
    inward_km = distance_by_water(grid, gpd.GeoDataFrame(geometry=[SKAGEN], crs=4326))
    salinity = np.interp(inward_km, [0, 250, 400, 900, 1300, 1800], [28, 14, 8.5, 7, 5, 2.5])
    grid.cells["depth"] = grid.sample(HERE / "depth.tif").round(1)
    grid.cells["coast_km"] = coast_km.round(1)
    grid.cells["production"] = (production / np.average(production, weights=grid.cells["area_km2"])).round(3)
    grid.cells["salinity"] = salinity.round(2)
    grid.to_file(HERE / "cells.gpkg", overwrite=True)
    return grid


def write_places(sea: gpd.GeoDataFrame) -> None:
    reserve = gpd.GeoDataFrame({"name": ["Bornholm Basin"]}, geometry=[RESERVE], crs=4326).to_crs(CRS)
    reserve.to_file(HERE / "reserve.gpkg", mode="w", dataset_options={"VERSION": "1.3"})
    # The coast is only as true as its pixels, so each port moves to the nearest water.
    towns = gpd.GeoSeries.from_xy(*zip(*PORTS.values(), strict=True), crs=4326).to_crs(CRS)
    quays = towns.shortest_line(sea.buffer(-1000).item()).interpolate(1, normalized=True)
    ports = gpd.GeoDataFrame({"name": list(PORTS)}, geometry=quays).to_crs(4326)
    ports.to_file(HERE / "ports.geojson", COORDINATE_PRECISION=3)


def main(folder: Path) -> None:
    [relief], transform = crop(folder / "etopo5.cdf", "ROSE")
    sea = coastline(relief, transform)
    write_depth(relief, transform, sea)
    write_temperature(*crop(folder / "coads_climatology.cdf", "SST"), sea)
    write_places(sea)
    print(write_cells(sea))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
