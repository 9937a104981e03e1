"""Values per cell from rasters, vector files and arrays, fixed or changing through a run."""
