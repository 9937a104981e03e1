"""`design` against simple rules and EwE's random search: `python -m benchmarks.design [--sample]`.

With `--sample` it times the sample's design.toml instead, for one area.
"""

import sys
import time
import warnings

import geopandas as gpd
import numpy as np

import pypath_geo as pg
from benchmarks.agreement import reference_folder
from pypath_geo.demo import sample_folder
from pypath_geo.layers.cover import overlaps
from pypath_geo.scenario.scenario import plan_of
from pypath_geo.studies.members import area_shares, years

SEEDS, RUNS, AREA, LAST_YEARS = 5, 300, 0.25, 5
GROUPS = ["Whiting", "Mackerel"]


def outcomes(scenario: pg.Scenario, closed: gpd.GeoDataFrame | None = None) -> np.ndarray:
    """From a run of its own, so that the search's scores are checked too."""
    plan = plan_of(scenario if closed is None else scenario.variant(closures=[{"path": closed}]))
    rows, shares = [plan.names.groups.index(name) for name in GROUPS], area_shares(plan)
    means = [
        [*each["biomass"][1][rows] @ shares, each["fleet_value"][1].sum(0) @ shares] for each in years(plan)
    ]
    return np.mean(means[-LAST_YEARS:], axis=0)


def filled(units: gpd.GeoDataFrame, order: np.ndarray) -> gpd.GeoDataFrame:
    """Units in this order, as long as they fit."""
    room, taken = AREA * units["area_km2"].sum(), []
    for unit in order:
        if units["area_km2"][unit] <= room:
            room -= units["area_km2"][unit]
            taken.append(unit)
    return units.loc[taken]


def compare_methods() -> None:
    folder = reference_folder() / "anchovy_design"
    scenario = pg.Scenario.from_file(folder / "baseline.toml")
    baseline = outcomes(scenario)

    def score(closed: gpd.GeoDataFrame) -> float:
        return float((outcomes(scenario, closed) / baseline - 1).sum())

    def show(method: str, scores: list[float]) -> None:
        print(f"| {method} | {', '.join(f'{each:.3f}' for each in scores)} |", flush=True)

    results = [pg.design(folder / "design.toml", seed=seed) for seed in range(1, SEEDS + 1)]
    show("`design`", [score(result.table("designs")) for result in results])
    units, cells = results[0].table("units"), results[0].map("biomass")
    show("the units of most worth", [score(filled(units, np.argsort(-units["worth"].to_numpy())))])
    pairs = overlaps(cells, units)
    held = (cells[GROUPS] / cells[GROUPS].mean()).sum(axis=1).to_numpy()[pairs["cell"]] * pairs["area_km2"]
    density = np.bincount(pairs["other"], held) / units["area_km2"].to_numpy()
    show("the biomass hot spots", [score(filled(units, np.argsort(-density)))])
    # EwE draws sets at random without replacement. Here they are sets of units, not of cells.
    randoms = map(np.random.default_rng, range(SEEDS))
    show(
        "random search",
        [
            max(score(filled(units, random.permutation(len(units)))) for _ in range(RUNS))
            for random in randoms
        ],
    )


def time_sample() -> None:
    start = time.perf_counter()
    result = pg.design(sample_folder() / "design.toml", area=0.1, unit_km=None, runs=400)
    best = result.table("designs").iloc[0]
    print(f"{len(result.table('units'))} units, {best['runs']} runs: {time.perf_counter() - start:.0f} s")
    print(f"score {best['score']:.4f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", pg.InputWarning)
    time_sample() if "--sample" in sys.argv else compare_methods()
