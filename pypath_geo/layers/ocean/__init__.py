"""Ocean models' NetCDF output: curvilinear grids, unstructured meshes, and levels in the water."""
