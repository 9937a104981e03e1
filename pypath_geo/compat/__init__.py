"""The calls of PyPath and Rpath scripts, over this package's engine."""

from pypath_geo.compat.ecopath import Rpath, rpath
from pypath_geo.compat.ecosim import RsimScenario, adjust_fishing, rsim_scenario, set_vulnerability
from pypath_geo.compat.io.ecobase import ecobase_to_rpath, get_ecobase_model, search_ecobase_models
from pypath_geo.compat.io.ewemdb import ecosim_scenario_from_ewemdb, read_ewemdb
from pypath_geo.compat.params import RpathParams, create_rpath_params
from pypath_geo.compat.running import RsimOutput, rsim_run
from pypath_geo.compat.spatial import EcospaceGrid, EcospaceParams, create_regular_grid, rsim_run_spatial

__all__ = [
    "EcospaceGrid",
    "EcospaceParams",
    "Rpath",
    "RpathParams",
    "RsimOutput",
    "RsimScenario",
    "adjust_fishing",
    "create_regular_grid",
    "create_rpath_params",
    "ecobase_to_rpath",
    "ecosim_scenario_from_ewemdb",
    "get_ecobase_model",
    "read_ewemdb",
    "rpath",
    "rsim_run",
    "rsim_run_spatial",
    "rsim_scenario",
    "search_ecobase_models",
    "set_vulnerability",
]
