"""Coordinate systems, measures on the ellipsoid, the antimeridian, and vector files."""
