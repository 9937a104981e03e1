"""Write island.geojson: a made-up island with a hill, wetter in the west."""

import calendar
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

rng = np.random.default_rng(3)
angle = np.linspace(0, 2 * np.pi, 40, endpoint=False)
radius = 1 + 0.15 * np.sin(3 * angle) + 0.08 * np.cos(5 * angle)
coast = shapely.Polygon(np.c_[8 * radius * np.cos(angle), 5 * radius * np.sin(angle)])  # km
seeds = rng.uniform((-9, -6), (9, 6), (200, 2))
seeds = seeds[shapely.contains_xy(coast, *seeds.T)][:24]
cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(seeds), extend_to=coast, ordered=True))

east, north = seeds.T
hill = np.exp(-((east - 2) ** 2 + north**2) / 12)
columns = {"production": (600 - 55 * east).round()}
for month in range(1, 13):
    season = 3 * np.cos(2 * np.pi * (month - 7.5) / 12)
    columns[calendar.month_abbr[month].lower()] = (21 + season - 4 * hill).round(1)
plane = "+proj=laea +lat_0=31 +lon_0=-22 +units=km"
island = gpd.GeoDataFrame(columns, geometry=shapely.intersection(cells, coast), crs=plane)
island.to_crs(4326).to_file(Path(__file__).with_name("island.geojson"), COORDINATE_PRECISION=6)
