"""Small made-up results, whose values follow from a formula."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
from geopandas import GeoDataFrame
from shapely import box

from pypath_geo.results.writer import Header, ResultWriter

# An equal-area CRS, so that a square of 10 km has 100 km².
CRS, WEST, SOUTH = "EPSG:3035", 4_900_000, 3_600_000


def rectangle(west, south, east, north):
    """A box in km from the corner of the study."""
    return box(WEST + 1000 * west, SOUTH + 1000 * south, WEST + 1000 * east, SOUTH + 1000 * north)


class Study:
    """A sea of 60 x 40 km. Biomass is (group + 1) x (1 + x/10) x (frame + 1), with x the cell's west edge
    in km. The reserve is the western 25 km: there the first group gains half, and the first fleet leaves."""

    rectangle = staticmethod(rectangle)
    crs = CRS

    def __init__(self, groups=("Cod", "Herring", "Plankton"), fleets=("Trawlers", "Netters"), side=10):
        self.groups, self.fleets = list(groups), list(fleets)
        corners = [(x, y) for y in range(0, 40, side) for x in range(0, 60, side)]
        self.x = np.array([x for x, _ in corners], float)
        self.cells = GeoDataFrame(
            {"cell": range(len(corners)), "area_km2": float(side**2), "depth": self.x + 5},
            geometry=[rectangle(x, y, x + side, y + side) for x, y in corners],
            crs=CRS,
        )

    def header(self, name="Baseline", years=3, every="year", reserve=False, grid=True, run=None):
        count = len(self.groups)
        groups = pd.DataFrame(
            {"type": [0.0] * (count - 1) + [1.0], "biomass": 1.0, "trophic_level": np.arange(count, 0.0, -1)},
            index=self.groups,
        )
        diet = pd.DataFrame(np.eye(count, k=-1), self.groups, self.groups)
        closure = {"name": "Cape", "fleets": json.dumps(self.fleets[:1]), "months": str(list(range(1, 13)))}
        closures = GeoDataFrame(
            [{**closure, "first_year": 2020, "last_year": None}], geometry=[rectangle(0, 0, 25, 40)], crs=CRS
        )
        cells = self.cells if grid else None
        return Header(
            name,
            2020,
            years,
            every,
            cells,
            groups,
            diet,
            self.fleets,
            closures if reserve else None,
            run or {},
        )

    def layers(self, frame, reserve=False):
        biomass = np.outer(np.arange(1, len(self.groups) + 1), 1 + self.x / 10) * (frame + 1)
        effort = np.ones((len(self.fleets), len(self.x)))
        if reserve:
            closed = self.x < 20
            biomass[0, closed] *= 1.5
            effort[0] = ~closed / (~closed).mean()
        catch = np.zeros_like(biomass)
        catch[: len(effort)] = 0.1 * effort * biomass[: len(effort)]
        return {
            "biomass": (self.groups, biomass),
            "catch": (self.groups, catch),
            "effort": (self.fleets, effort),
            "fleet_catch": (self.fleets, catch[: len(effort)]),
            "fleet_value": (self.fleets, 4 * catch[: len(effort)]),
        }

    def write(self, path=None, name="Baseline", years=3, every="year", reserve=False, grid=True, run=None):
        months = 12 if every == "year" else 1
        days = [date(2020 + month // 12, month % 12 + 1, 1) for month in range(12 * years + 1)]
        with ResultWriter(path, self.header(name, years, every, reserve, grid, run)) as writer:
            writer.add_means(days[0], self.layers(0)["biomass"][1].mean(axis=1), None)
            for frame, first in enumerate(range(0, 12 * years, months)):
                layers = self.layers(frame, reserve)
                means = {
                    key: (names, values.mean(axis=1)[:, None]) for key, (names, values) in layers.items()
                }
                writer.add_frame(days[first], days[first + months], layers if grid else means)
                for day in days[first + 1 : first + months + 1]:
                    writer.add_means(day, means["biomass"][1][:, 0], means["catch"][1][:, 0])
            return writer.finish(["A made-up warning."])

    def with_noise(self, biomass, noise=1.0, **header):
        """One year of biomass, and of its noise unless that is None. Each is spread over [group, cell]."""
        layers = {"biomass": biomass} | ({} if noise is None else {"biomass_noise": noise})
        shape = len(self.groups), len(self.x)
        with ResultWriter(None, self.header(years=1, **header)) as writer:
            maps = {key: (self.groups, np.broadcast_to(values, shape)) for key, values in layers.items()}
            writer.add_frame(date(2020, 1, 1), date(2021, 1, 1), maps)
            return writer.finish()


@pytest.fixture(scope="session")
def make_study():
    return Study


@pytest.fixture(scope="session")
def study():
    return Study()


@pytest.fixture(scope="session")
def baseline(study, tmp_path_factory):
    return study.write(tmp_path_factory.mktemp("results") / "baseline.gpkg")


@pytest.fixture(scope="session")
def reserve(study, tmp_path_factory):
    return study.write(tmp_path_factory.mktemp("results") / "reserve.gpkg", "Reserve", reserve=True)


@pytest.fixture(scope="session")
def awkward():
    """A study whose names would break careless HTML, SQL, spreadsheets and paths."""
    groups = [
        "</script><script>alert(1)//",
        "=SUM(A1)",
        'a"b',
        "../x",
        "Dorsch ≤35 cm",
        "$x^$",
        "Cell",
        "CELL",
    ]
    return Study(groups, ["<img src=x onerror=alert(1)>", "it's"])
