"""Rossumøya: herbivores and carnivores on an island of squares or polygons."""

from pypath_geo.biosim.simulation import BioSim

__all__ = ["BioSim"]
