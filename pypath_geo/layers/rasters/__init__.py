"""Raster and NetCDF files: opening them, choosing their maps, and weighting their pixels by area."""
