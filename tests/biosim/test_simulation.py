import runpy
from pathlib import Path

import geopandas as gpd
import imageio_ffmpeg
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import signal, stats

import pypath_geo as pg
from benchmarks.plain_biosim import PlainIsland
from pypath_geo.biosim import BioSim

ISLAND = "WWWWWW\nWLLHLW\nWLDHWW\nWLLLHW\nWWWWWW"
HERBIVORE = {"species": "Herbivore", "age": 5, "weight": 20}
CARNIVORE = HERBIVORE | {"species": "Carnivore"}


def population(loc=(2, 2)):
    return [{"loc": loc, "pop": [HERBIVORE] * 150 + [CARNIVORE] * 10}]


def quiet(island=ISLAND, animals=(), seed=1, **options):
    return BioSim(island, animals, seed, **{"vis_years": 0} | options)


def as_grid(text):
    lines = text.splitlines()
    rows, columns = np.divmod(np.arange(len(lines) * len(lines[0])), len(lines[0]))
    squares = shapely.box(
        500e3 + columns * 1e3, 6e6 - rows * 1e3, 501e3 + columns * 1e3, 6.001e6 - rows * 1e3
    )
    return pg.Grid.from_frame(
        gpd.GeoDataFrame({"landscape": list("".join(lines))}, geometry=squares, crs=32634)
    )


@pytest.fixture(autouse=True)
def closing_windows():
    yield
    plt.close("all")


@pytest.mark.parametrize("island", ["W", "WW\nWW", "\n    WWW\n    WLW\n    WWW\n", "WWW\r\nWHW\r\nWWW"])
def test_an_empty_island_stays_empty(island):
    sim = quiet(island)
    sim.simulate(2)
    assert (sim.year, sim.num_animals, sim.num_animals_per_species) == (
        2,
        0,
        {"Herbivore": 0, "Carnivore": 0},
    )


@pytest.mark.parametrize(
    "island",
    [
        "",
        None,
        "LWW\nWLW\nWWW",
        "WWW\nWLH\nWWW",
        "WWW\nWLW\nWDW",
        "WWW\nWRW\nWWW",
        "WWW\nWlW\nWWW",
        "WWW\nWLLW\nWWW",
    ],
)
def test_a_bad_map_is_refused(island):
    with pytest.raises(ValueError, match="island map"):
        quiet(island)


@pytest.mark.parametrize(
    ("species", "changes", "named"),
    [
        ("Omnivore", {}, "Omnivore"),
        ("Herbivore", {"gama": 1}, "gamma"),
        ("Herbivore", {"DeltaPhiMax": 1}, "DeltaPhiMax"),
        ("Carnivore", {"DeltaPhiMax": 0}, "DeltaPhiMax"),
        ("Carnivore", {"eta": 1.01}, "eta"),
        *(("Herbivore", {"F": value}, "F") for value in (-1, "10", None, float("nan"))),
    ],
)
def test_bad_animal_parameters_are_refused(species, changes, named):
    with pytest.raises(ValueError, match=named):
        quiet().set_animal_parameters(species, changes)


@pytest.mark.parametrize(
    ("landscape", "changes"), [("L", {"f_max": -1}), ("H", {"alpha": 1}), ("W", {"f_max": 1}), ("X", {})]
)
def test_bad_landscape_parameters_are_refused(landscape, changes):
    with pytest.raises(ValueError, match=r"f_max|landscape"):
        quiet().set_landscape_parameters(landscape, changes)


@pytest.mark.parametrize(
    "place",
    [
        *({"loc": loc, "pop": [HERBIVORE]} for loc in ((1, 1), (0, 2), (-2, 2), (2, 7), (2.5, 2), 8)),
        *(
            {"loc": (2, 2), "pop": [HERBIVORE | bad]}
            for bad in ({"age": -1}, {"age": 1.5}, {"weight": 0}, {"species": "Elk"})
        ),
        {"loc": (2, 2), "pop": [{"species": "Herbivore", "age": 1}]},
        {"loc": (2, 2)},
    ],
)
def test_a_bad_population_is_refused_whole(place):
    sim = quiet(animals=population())
    with pytest.raises(ValueError):
        sim.add_population([*population(), place])
    assert sim.num_animals == 160


@pytest.mark.parametrize(
    "options",
    [
        {"vis_years": -1},
        {"vis_years": 2, "img_years": 3},
        {"img_dir": "pictures"},
        {"img_fmt": "doc"},
        {"cmax_animals": {"Elk": 1}},
        {"hist_specs": {"height": {"max": 1, "delta": 1}}},
        {"hist_specs": {"age": {"max": 1, "delta": 0}}},
    ],
)
def test_bad_picture_options_are_refused(options):
    with pytest.raises(ValueError):
        quiet(**options)


def test_parameters_belong_to_the_instance():
    starved, other = quiet(animals=population()), quiet(animals=population())
    for landscape in "LH":
        starved.set_landscape_parameters(landscape, {"f_max": 0})
    starved.set_animal_parameters("Carnivore", {"F": 0})
    for sim in (starved, other):
        sim.simulate(50)
    assert starved.num_animals == 0
    assert min(other.num_animals_per_species.values()) > 50


def test_the_seed_fixes_the_run_however_it_is_divided(tmp_path):
    def log(seed, *spans):
        sim = quiet(animals=population(), seed=seed, log_file=tmp_path / "log.csv")
        for years in spans:
            sim.simulate(years)
        counts = pd.read_csv(tmp_path / "log.csv", index_col="Year")
        assert counts.loc[sim.year].to_dict() == sim.num_animals_per_species
        return counts.to_numpy().tolist()

    assert log(1, 20) == log(1, 5, 0, 15) != log(2, 20)


def test_predators_and_prey_cycle_on_a_full_island(tmp_path):
    island = "\n".join(["W" * 12, *["W" + "L" * 10 + "W"] * 10, "W" * 12])
    everywhere = [
        place for row in range(2, 12) for column in range(2, 12) for place in population((row, column))
    ]
    sim = quiet(island, everywhere, log_file=tmp_path / "log.csv")
    sim.set_animal_parameters(
        "Carnivore", {"a_half": 70, "phi_age": 0.5, "omega": 0.3, "F": 65, "DeltaPhiMax": 9}
    )
    sim.simulate(300)
    prey, predators = pd.read_csv(tmp_path / "log.csv", index_col="Year").to_numpy().T
    peaks = [signal.find_peaks(counts, prominence=0.3 * counts.mean())[0] for counts in (prey, predators)]
    assert min(map(len, peaks)) >= 3 and predators.min() > 0
    # Predators peak within half a cycle after their prey.
    lags = [peak - peaks[0][peaks[0] < peak].max() for peak in peaks[1][1:]]
    assert 0 < np.median(lags) < np.diff(peaks[0]).mean() / 2


def test_a_map_string_square_polygons_and_an_object_per_animal_give_the_same_statistics():
    def outcomes(make):
        sims = [make(seed) for seed in range(12)]
        for sim in sims:
            sim.simulate(25)
        return [list(sim.num_animals_per_species.values()) for sim in sims]

    grid = as_grid(ISLAND)
    from_text = outcomes(lambda seed: quiet(ISLAND, population(), seed))
    for other in (
        lambda seed: quiet(grid, population(7), seed + 99),
        lambda seed: PlainIsland(ISLAND, population(), seed),
    ):
        assert stats.ttest_ind(from_text, outcomes(other)).pvalue.min() > 0.005


@pytest.mark.slow
def test_the_window_shows_every_panel_and_its_images_become_a_movie(tmp_path):
    limits = {
        "ymax_animals": 900,
        "cmax_animals": {"Herbivore": 70},
        "hist_specs": {"age": {"max": 30, "delta": 3}},
    }
    sim = quiet(animals=population(), vis_years=1, img_years=2, img_dir=tmp_path, img_base="bs", **limits)
    sim.simulate(3)
    sim.simulate(1)
    panels = {panel.get_title(): panel for panel in plt.gcf().axes}
    assert {"Island", "Carnivores per cell", "Weight", "Fitness"} < set(panels)
    assert plt.gcf().get_suptitle() == "Year 4"
    assert panels["Animals"].get_ylim() == (0, 900)
    herbivores = panels["Herbivores per cell"].collections[0]
    assert herbivores.get_clim() == (0, 70)
    assert herbivores.get_array().sum() == sim.num_animals_per_species["Herbivore"]
    assert panels["Age"].patches[0].get_data().edges.tolist() == list(range(0, 31, 3))
    assert sorted(path.name for path in tmp_path.iterdir()) == [f"bs_0000{n}.png" for n in range(3)]
    assert imageio_ffmpeg.count_frames_and_secs(sim.make_movie())[0] == 3


def test_the_example_writes_counts_and_biomass_per_polygon(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sim = runpy.run_path(Path(__file__).parents[2] / "sample_data" / "rossumoya.py")["sim"]
    result = pg.open_result("rossumoya.gpkg")
    counts = result.map("count")[["Herbivore", "Carnivore"]]
    assert len(result.frames) == 150
    assert counts.sum().to_dict() == sim.num_animals_per_species and counts.sum().min() > 0
    assert not counts[result.cells["landscape"] == "W"].any(axis=None)
    kg_each = 1000 * (result.map()["Herbivore"] * result.cells["area_km2"]).sum() / counts["Herbivore"].sum()
    assert 8 < kg_each < 60
