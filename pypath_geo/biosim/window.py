"""The live window: geography, counts over time, population maps, histograms and the year."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from pypath_geo.biosim.island import LANDSCAPES, Island
from pypath_geo.numerics.arrays import Floats, Ints

_LAND_COLOURS = {"W": "#9ecae1", "L": "#238b45", "H": "#a1d99b", "D": "#f6e8a6"}
_COLOURS = {"Herbivore": "#0072b2", "Carnivore": "#d55e00"}
_RAMPS = {"Herbivore": "Blues", "Carnivore": "Oranges"}


class Window:
    """Limits that are not given grow with the data."""

    def __init__(
        self,
        island: Island,
        most_animals: float | None,
        most_per_cell: Mapping[str, float],
        bins: Mapping[str, Floats],
    ) -> None:
        self._island, self._most_animals, self._most_per_cell, self._bins = (
            island,
            most_animals,
            most_per_cell,
            bins,
        )
        layout: Any = [["island", "counts", "counts"], ["island", *_COLOURS], list(bins)]
        self.figure, self._panels = plt.subplot_mosaic(layout, figsize=(12, 8), layout="constrained")
        self._title = self.figure.suptitle("Year 0", fontsize="x-large")

        self._cells(self._panels["island"], "Island").set_facecolor(
            [_LAND_COLOURS[k] for k in island.landscape]
        )
        key = [Patch(color=_LAND_COLOURS[letter], label=name) for letter, name in LANDSCAPES.items()]
        self._panels["island"].legend(
            handles=key, loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=2, frameon=False
        )

        counts = self._panels["counts"]
        counts.set(title="Animals", xlabel="Year")
        counts.xaxis.set_major_locator(MaxNLocator(integer=True))
        self._lines, self._maps, self._stairs = {}, {}, {}
        for name, colour in _COLOURS.items():
            (self._lines[name],) = counts.plot([], [], color=colour, label=f"{name}s")
            self._maps[name] = cells = self._cells(self._panels[name], f"{name}s per cell")
            cells.set_cmap(plt.get_cmap(_RAMPS[name]).with_extremes(bad="#dddddd"))
            cells.set(array=np.zeros(len(island.size)), clim=(0, most_per_cell.get(name, 1)))
            self.figure.colorbar(cells)
            for trait, edges in bins.items():
                self._panels[trait].set(title=trait.capitalize(), xlim=(0, edges[-1]))
                self._stairs[name, trait] = self._panels[trait].stairs(
                    0 * edges[1:], edges, color=colour, linewidth=1.5
                )
        counts.legend(loc="upper left")

    @property
    def is_open(self) -> bool:
        return plt.fignum_exists(self.figure.number)

    def show(self, totals: Ints, last_year: int, per_cell: Ints, traits: Mapping[str, list[Floats]]) -> None:
        """`totals` is [year, species] so far, `per_cell` is [species, cell], and `traits` are by species."""
        self._title.set_text(f"Year {len(totals) - 1}")
        top = self._most_animals or 1.1 * max(totals.max(), 1)
        self._panels["counts"].set(xlim=(0, max(last_year, 1)), ylim=(0, top))
        for species, name in enumerate(_COLOURS):
            self._lines[name].set_data(np.arange(len(totals)), totals[:, species])
            cells = self._maps[name]
            cells.set_array(np.ma.masked_where(self._island.landscape == "W", per_cell[species]))
            cells.set_clim(
                0, self._most_per_cell.get(name) or max(cells.get_clim()[1], per_cell[species].max())
            )
        for trait, edges in self._bins.items():
            heights = [np.histogram(values, edges)[0] for values in traits[trait]]
            for name, height in zip(_COLOURS, heights, strict=True):
                self._stairs[name, trait].set_data(height)
            self._panels[trait].set_ylim(0, 1.1 * max(np.max(heights), 1))
        if self.figure.canvas.required_interactive_framework:
            plt.pause(0.001)

    def _cells(self, panel: Axes, title: str) -> PathCollection:
        outlines = self._island.outlines
        cells = PathCollection(
            [_path(shape) for shape in outlines.orient_polygons()], edgecolors="face", linewidths=0.3
        )
        cells.set_transform(panel.transData)
        panel.add_collection(cells)
        west, south, east, north = outlines.total_bounds
        stretch = (
            1 / np.cos(np.radians((south + north) / 2)) if outlines.crs and outlines.crs.is_geographic else 1
        )
        panel.set(title=title, xlim=(west, east), ylim=(south, north), aspect=stretch)
        if self._island.shape:
            panel.invert_yaxis()
            for axis in (panel.xaxis, panel.yaxis):
                axis.set_major_locator(MaxNLocator(5, integer=True))
        else:
            panel.set(xticks=[], yticks=[])
        return cells


def _path(shape: shapely.Geometry) -> Path:
    rings = shapely.get_rings(shapely.get_parts(shape))
    return Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))
