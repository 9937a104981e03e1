"""Polygons to a Grid: reading, repair, generators and borders."""
