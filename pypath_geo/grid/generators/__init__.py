"""Making cells from a study area or a raster."""
