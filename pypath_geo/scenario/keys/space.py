"""The keys of [grid] and [currents]."""

from pypath_geo.scenario.keys import values as v
from pypath_geo.scenario.keys.values import Amount, Positive, Source, Table


class GridSettings(Table):
    """The cells. Without a grid the run is plain Ecosim."""

    path: Source = None
    """Polygons or a raster."""
    layer: str | None = None
    """Which layer, in a file that has several."""
    crs: v.Crs | None = None
    """The CRS, for a file that has none."""
    tolerance_m: Amount = 10.0
    """Gaps between polygons up to this width are closed."""
    mixing_length_km: Positive | None = None
    """Diffusivity is dispersal × this length / π. The default is the square root of the mean cell area;
    state it before comparing grids."""


class CurrentSettings(Table):
    """Currents, which carry the groups that are `advected`."""

    east: str | None = None
    """A layer of eastward velocity, or an ocean model's along its x. In m/s, unless its file says."""
    north: str | None = None
    """A layer of northward velocity; or an ocean model's along its y."""
    open_boundary: Source = None
    """Lines or polygons. The grid's outline there is open sea, which stays at the starting density."""
