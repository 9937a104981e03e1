"""Rossumøya on a made-up island of hexagons: `python rossumoya.py` writes rossumoya.gpkg."""

import geopandas as gpd
import numpy as np
import shapely

import pypath_geo as pg
from pypath_geo.biosim import BioSim

centre = shapely.Point(500_000, 6_200_000)
grid = pg.Grid.hexagons(gpd.GeoDataFrame(geometry=[centre.buffer(9_000)], crs="EPSG:32634"), 1)
inland = grid.cells.centroid.distance(centre) / 1000
grid.cells["landscape"] = np.select([inland < 1.5, inland < 3, inland < 5.5], ["W", "D", "H"], "L")
shore = int(inland.argmax())

herbivores = [{"loc": shore, "pop": [{"species": "Herbivore", "age": 5, "weight": 20}] * 150}]
carnivores = [{"loc": shore, "pop": [{"species": "Carnivore", "age": 5, "weight": 20}] * 40}]
sim = BioSim(grid, herbivores, seed=1, vis_years=10)
sim.simulate(50)
sim.add_population(carnivores)
sim.simulate(100)
print(sim.year, sim.num_animals_per_species)
sim.to_file("rossumoya.gpkg", overwrite=True)
