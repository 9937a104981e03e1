"""Fleets, what ties them together, and the areas that are closed to them."""
