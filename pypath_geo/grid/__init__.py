"""Polygons to a Grid: reading, repair, generators, borders and values per cell."""
