"""A web of six groups that is small enough to work out on paper, on a strip of three unequal cells."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import box

import pypath_geo as pg

WEST, SOUTH = 4_321_000, 3_210_000
TRAITS = """\
group,taxon,biomass_share,catch_share,organism,ecology,iucn,occurrence,vulnerability,mean_length,mean_weight,life_span
Seal,,,,mammal,land,EN,endemic,90,150,80,30
Cod,Cod,0.75,0.5,fish,demersal,VU,native,60,50,2,20
Cod,Saithe,0.25,0.5,fish,benthopelagic,LC,endemic,40,70,4,
Sprat,,,,fish,pelagic,DD,native,20,10,0.01,5
Krill,,,,invertebrate,oceanic,NE,introduced,10,2,0.001,1
"""


@pytest.fixture(scope="session")
def web():
    groups = {
        "type": [0, 0, 0, 0, 1, 2],
        "biomass": [0.1, 1, 4, 10, 20, 50],
        "pb": [0.1, 1, 1, 4, 30, np.nan],
        "qb": [5, 3, 5, 15, np.nan, np.nan],
    }
    diets = {
        "Seal": {"Cod": 0.5, "Sprat": 0.5},
        "Cod": {"Cod": 0.1, "Sprat": 0.5, "Krill": 0.4},
        "Sprat": {"Krill": 1.0},
        "Krill": {"Algae": 0.8, "Detritus": 0.2},
    }
    return pg.FoodWeb(
        pd.DataFrame(groups, ["Seal", "Cod", "Sprat", "Krill", "Algae", "Detritus"]),
        pd.DataFrame(diets),
        landings=pd.DataFrame({"Trawl": {"Cod": 0.2}, "Nets": {"Sprat": 0.5, "Krill": 1.0}}),
        discards=pd.DataFrame({"Nets": {"Cod": 0.1, "Seal": 0.002}}),
        discard_mortality=pd.DataFrame({"Nets": {"Cod": 0.5, "Seal": 1.0}}),
    )


@pytest.fixture(scope="session")
def traits(tmp_path_factory):
    path = tmp_path_factory.mktemp("traits") / "traits.csv"
    path.write_text(TRAITS, encoding="utf-8")
    return path


@pytest.fixture(scope="session")
def strip():
    edges = WEST + 1000 * np.array([0, 10, 30, 70])
    return gpd.GeoDataFrame(geometry=box(edges[:-1], SOUTH, edges[1:], SOUTH + 10_000), crs=3035)


@pytest.fixture(scope="session")
def at_rest(web, traits):
    """Without a grid."""
    indicators = {"names": "*", "traits": traits}
    return pg.Scenario(name="Open", model=web, time={"start": 2000, "years": 3}, indicators=indicators)


@pytest.fixture(scope="session")
def mapped(at_rest, strip):
    grid = {"path": pg.Grid.from_frame(strip), "mixing_length_km": 10}
    return at_rest.variant(name="Open", grid=grid, groups={"*": {"dispersal": 5}})


@pytest.fixture(scope="session")
def reserve(strip):
    return {"name": "Reserve", "path": strip[:1], "first_year": 2001}
