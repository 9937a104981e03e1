"""The BioSim class of the Rossumøya specification."""

from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pypath_geo.biosim.annual_cycle import fitness, live_a_year
from pypath_geo.biosim.display import Display, Images
from pypath_geo.biosim.island import from_grid, from_text
from pypath_geo.biosim.parameters import (
    FODDER,
    SPECIES,
    changed_species,
    known,
    number,
    read_population,
    table,
)
from pypath_geo.errors import InputError
from pypath_geo.grid.grid import Grid
from pypath_geo.numerics.arrays import Floats, Ints
from pypath_geo.outputs import check_ending, check_output, whole_file
from pypath_geo.results.result import Result
from pypath_geo.results.writer import Header, ResultWriter

FIRST_YEAR = 2000  # of a result's dates
MOST_YEARS = date.max.year - FIRST_YEAR
TONNES_PER_KG = 1e-3


class BioSim:
    """A simulation of Rossumøya. Bad arguments raise `InputError`, which is a ValueError.

    `island_map` is lines of W, L, H and D, or a Grid with those letters in its `landscape` column. On a
    Grid, a population's `loc` is a cell's number, and `f_max` holds per `reference_km2` (by default the
    mean area of the land cells). docs/biosim.md describes every argument.
    """

    def __init__(
        self,
        island_map: str | Grid,
        ini_pop: Iterable[Mapping[str, Any]],
        seed: int,
        vis_years: int = 1,
        ymax_animals: float | None = None,
        cmax_animals: Mapping[str, float] | None = None,
        hist_specs: Mapping[str, Mapping[str, float]] | None = None,
        img_years: int | None = None,
        img_dir: str | Path | None = None,
        img_base: str | None = None,
        img_fmt: str = "png",
        log_file: str | Path | None = None,
        *,
        landscape: str = "landscape",
        reference_km2: float | None = None,
    ) -> None:
        if not isinstance(seed, int | np.integer):
            raise InputError(f"seed should be a whole number, not {seed!r}.")
        if reference_km2 is not None:
            number(reference_km2, "reference_km2", positive=True)
        on_grid = isinstance(island_map, Grid)
        self._island = (
            from_grid(island_map, landscape, reference_km2)
            if isinstance(island_map, Grid)
            else from_text(island_map)
        )
        self._seed, self._species, self._fodder = int(seed), dict(SPECIES), dict(FODDER)
        self._herds = read_population(ini_pop, self._island)
        self._display = Display(self._island, vis_years, ymax_animals, cmax_animals, hist_specs)
        self._images = Images(self._display.every, img_years, img_dir, img_base, img_fmt)
        self._log = None if log_file is None else Path(log_file)
        if self._log:
            check_output(self._log, overwrite=True)
        self._totals: list[list[int]] = []  # [year, species]
        self._maps: list[tuple[Ints, Floats]] | None = [] if on_grid else None  # counts and weights by year

    @property
    def year(self) -> int:
        """The number of years simulated."""
        return max(len(self._totals) - 1, 0)

    @property
    def num_animals(self) -> int:
        return sum(map(len, self._herds))

    @property
    def num_animals_per_species(self) -> dict[str, int]:
        return dict(zip(SPECIES, map(len, self._herds), strict=True))

    def set_animal_parameters(self, species: str, params: Mapping[str, float]) -> None:
        """Change some parameters of "Herbivore" or "Carnivore", in this simulation only."""
        known(species, SPECIES, "a species")
        self._species[species] = changed_species(species, self._species[species], params)

    def set_landscape_parameters(self, landscape: str, params: Mapping[str, float]) -> None:
        """Change `f_max` of "L" or "H", in this simulation only."""
        known(landscape, FODDER, "a landscape with fodder")
        for name, value in table(params, ["f_max"], f"the parameters of {landscape}").items():
            self._fodder[landscape] = number(value, f"{name} of {landscape}")

    def add_population(self, population: Iterable[Mapping[str, Any]]) -> None:
        """Add animals: [{"loc": ..., "pop": [{"species": ..., "age": ..., "weight": ...}, ...]}, ...]."""
        added = read_population(population, self._island)
        self._herds = [herd + more for herd, more in zip(self._herds, added, strict=True)]

    def simulate(self, num_years: int) -> None:
        """Go on for this many more years."""
        last_year = self.year + int(number(num_years, "num_years", whole=True))
        island = self._island
        fodder = island.size * np.array([self._fodder.get(letter, 0.0) for letter in island.landscape])
        try:
            if not self._totals:
                self._note_year(last_year)
            while self.year < last_year:
                species = list(self._species.values())
                self._herds = live_a_year(self._herds, species, fodder, island.paths, self._seed, self.year)
                self._note_year(last_year)
        finally:
            if self._log:
                with whole_file(self._log, overwrite=True) as draft:
                    pd.DataFrame(self._totals, columns=list(SPECIES)).to_csv(draft, index_label="Year")

    def make_movie(self) -> Path:
        """Join the saved images into `{img_dir}/{img_base}.mp4`."""
        return self._images.make_movie()

    def to_file(self, path: str | Path, *, overwrite: bool = False) -> Result:
        """Write each polygon's count and biomass at the end of every year, as a result GeoPackage."""
        if self._island.grid is None or self._maps is None:
            raise InputError("A map string has no place on Earth. Give BioSim a Grid to write a result.")
        if not 0 < self.year <= MOST_YEARS:
            raise InputError(
                f"A result holds 1 to {MOST_YEARS:,} years, and {self.year} have been simulated."
            )
        check_ending(Path(path), [".gpkg"])
        cells, names = self._island.grid.cells, list(SPECIES)
        area = cells["area_km2"].to_numpy()
        header = Header(
            "Rossumøya",
            FIRST_YEAR,
            self.year,
            "year",
            cells,
            pd.DataFrame(index=names),
            run={"seed": str(self._seed)},
        )
        with ResultWriter(path, header, overwrite) as writer:
            for year, (count, weight) in enumerate(self._maps):
                end, biomass = date(FIRST_YEAR + year, 1, 1), weight * TONNES_PER_KG / area
                writer.add_means(end, biomass @ area / area.sum(), None)
                if year:
                    layers = {"biomass": biomass, "count": count, "numbers": count / area}
                    writer.add_frame(
                        end.replace(end.year - 1), end, {key: (names, maps) for key, maps in layers.items()}
                    )
            return writer.finish()

    def _note_year(self, last_year: int) -> None:
        cells, herds = len(self._island.size), self._herds
        self._totals.append([len(herd) for herd in herds])
        count = np.array([np.bincount(herd["cell"], minlength=cells) for herd in herds])
        if self._maps is not None:
            self._maps.append(
                (count, np.array([np.bincount(herd["cell"], herd["weight"], cells) for herd in herds]))
            )
        if self._display.every and self.year % self._display.every == 0:
            traits = {trait: [herd[trait] for herd in herds] for trait in ("age", "weight")}
            traits["fitness"] = list(map(fitness, herds, self._species.values()))
            self._display.window.show(np.array(self._totals), last_year, count, traits)
            self._images.save(self._display.window, self.year)
