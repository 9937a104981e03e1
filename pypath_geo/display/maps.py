"""Maps for papers and animations, in matplotlib."""

from collections.abc import Iterator, Sequence
from itertools import compress, pairwise
from math import ceil
from typing import Any, NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import BoundaryNorm, ListedColormap, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.offsetbox import AnchoredOffsetbox
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from pyproj import CRS

from pypath_geo.display.fonts import any_script
from pypath_geo.display.outlines import closure_outlines, outlines
from pypath_geo.display.page.wording import period_label
from pypath_geo.errors import InputError
from pypath_geo.geometry.crs import parsed_crs
from pypath_geo.geometry.geodesy import ground_scale
from pypath_geo.geometry.projection import fitting_crs, projected
from pypath_geo.results import scales
from pypath_geo.results.reader import When, columns_of, frames_at, meaning_of, require_cells, values_of
from pypath_geo.results.result import Result

_MOST_PANELS = 100
# In the order of scales.CLOSURE_LABELS. A run's own closures are drawn as new ones are.
_CLOSURE_LINES = [(scales.CLOSURE, 1.2, "-"), (scales.OLD_CLOSURE, 0.6, "-"), (scales.OLD_CLOSURE, 0.9, "--")]


Limits = tuple[float | None, float | None]  # of the colour scale; None keeps the result's own


class _Shapes(NamedTuple):
    paths: list[Path]
    bounds: np.ndarray
    metres: np.ndarray  # on the ground, in one unit of x and of y

    @classmethod
    def of(cls, shapes: GeoSeries, crs: CRS) -> "_Shapes":
        moved = projected(shapes, crs)
        is_own = crs == fitting_crs(shapes)
        return cls(
            _paths(moved), shapely.total_bounds(moved), np.ones(2) if is_own else ground_scale(moved, crs)
        )


class MapPainter:
    """Draws one variable of a result, by default in an equal-area projection with its fixed colour ranges."""

    def __init__(
        self, result: Result, variable: str, crs: CRS | None = None, limits: Limits = (None, None)
    ) -> None:
        cells, self._limits = require_cells(result), limits
        self._result, self._variable, self._meaning = result, variable, meaning_of(result, variable)
        self._in_classes = self._meaning.scale == "ratio" and limits == (None, None)
        crs = crs or fitting_crs(cells.geometry)
        self._cells = _Shapes.of(cells.geometry, crs)
        self._closures = {
            kind: _paths(closure_outlines(rows, crs)) for kind, rows in _by_kind(result.closures)
        }
        self._unclear = (
            scales.UNCLEAR_LABELS.get(result.run.get("noise", "")) if variable.endswith("_clear") else None
        )
        self._covers: dict[PathCollection, PathCollection] = {}  # of each map's cells without a clear change
        west, south, east, north = self._cells.bounds * np.tile(self._cells.metres, 2)
        self.aspect = float(np.clip((east - west) / (north - south), 0.6, 2.5))

    def draw(self, ax: Axes, name: str, frames: Sequence[int]) -> PathCollection:
        """A map with its title and scale bar. Returns the cells, for `legend` and `show`."""
        cells = _draw_cells(ax, self._cells, self._colouring(name))
        if self._unclear:
            self._covers[cells] = PathCollection(
                [], facecolors=scales.UNCLEAR, edgecolors="face", linewidths=0.45
            )
            ax.add_collection(self._covers[cells])
        for kind, paths in self._closures.items():
            _draw_closures(ax, paths, kind)
        self.show(cells, name, frames)
        return cells

    def show(self, cells: Any, name: str, frames: Sequence[int]) -> None:
        """Put another time on a map that has been drawn."""
        values = values_of(self._result, self._variable, frames, [name])[0]
        cells.set_array(values)
        if self._unclear:
            percent = values_of(
                self._result, f"{self._variable.removesuffix('_clear')}_percent", frames, [name]
            )[0]
            self._covers[cells].set_paths(
                list(compress(self._cells.paths, np.isnan(values) & ~np.isnan(percent)))
            )
        dates = self._result.frames
        when = period_label(dates["start_date"].iloc[frames[0]], dates["end_date"].iloc[frames[-1]])
        cells.axes.set_title(f"{name}, {when}", parse_math=False)

    def legend(self, cells: Any, name: str, beside: Any) -> None:
        """A colour bar, with an arrow at each end that some values go beyond."""
        label = meaning_of(self._result, self._variable, name).label
        if (
            self._meaning.scale == "ratio"
            and self._result.run.get("noise", "none") != "none"
            and not self._unclear
        ):
            label += ", chance included"
        if self._in_classes:
            bar = cells.figure.colorbar(cells, ax=beside, shrink=0.75, aspect=24)
            bar.set_ticks(scales.PERCENT_EDGES, labels=scales.PERCENT_TICKS, size="small")
        else:
            column = columns_of(self._result, self._variable, [name]).iloc[0]
            ends = column["minimum"] < cells.norm.vmin, column["maximum"] > cells.norm.vmax
            extend = ["neither", "min", "max", "both"][int(ends[0]) + 2 * int(ends[1])]
            bar = cells.figure.colorbar(cells, ax=beside, shrink=0.75, aspect=24, extend=extend)
        bar.set_label(label, parse_math=False)
        bar.outline.set_visible(False)

    def key(self, owner: Axes | Figure) -> None:
        """Below the maps, what the greys and outlines of a comparison mean."""
        marks: list[Any] = [Patch(color=scales.UNCLEAR, label=self._unclear)] if self._unclear else []
        if self._meaning.scale == "ratio":
            marks.append(Patch(color=scales.NO_DATA, label=scales.NO_PERCENT_LABEL))
        if "new" in getattr(self._result.closures, "columns", []):
            for kind in sorted(self._closures):
                colour, width, dashes = _CLOSURE_LINES[kind]
                marks.append(
                    Line2D([], [], lw=width, ls=dashes, color=colour, label=scales.CLOSURE_LABELS[kind])
                )
        place: dict[str, Any] = {"loc": "outside lower left", "ncols": 3}
        if isinstance(owner, Axes):
            place = {"loc": "upper left", "bbox_to_anchor": (0, 0)}
        if marks:
            owner.legend(handles=marks, frameon=False, fontsize=8, **place)

    def _colouring(self, name: str) -> dict[str, Any]:
        if self._in_classes:
            return _colouring("ratio")
        stored = columns_of(self._result, self._variable, [name])[["low", "high"]].iloc[0]
        low, high = (own if given is None else given for own, given in zip(stored, self._limits, strict=True))
        if not low < high:
            raise InputError(f"The colours would run from {low:g} to {high:g}. Give a vmin below vmax.")
        return _colouring(self._meaning.scale.replace("ratio", "change"), low, high)


def draw_shapes(
    ax: Axes,
    shapes: GeoSeries,
    values: np.ndarray,
    scale: str,
    label: str,
    outlined: GeoDataFrame | None = None,
) -> None:
    """A map of values that are in no result, with its legend."""
    crs, known = fitting_crs(shapes), values[np.isfinite(values)]
    limits = scales.round_range(scale, known.min(initial=0), known.max(initial=0))
    cells = _draw_cells(ax, _Shapes.of(shapes, crs), _colouring(scale, *limits))
    cells.set_array(values)
    _draw_closures(ax, _paths(closure_outlines(outlined, crs)), 0)
    bar = ax.figure.colorbar(cells, ax=ax, shrink=0.75, aspect=24)
    if scale == "ratio":
        bar.set_ticks(scales.PERCENT_EDGES, labels=scales.PERCENT_TICKS, size="small")
    bar.set_label(label, parse_math=False)
    bar.outline.set_visible(False)


def _colouring(scale: str, low: float = 0, high: float = 1) -> dict[str, Any]:
    if scale == "ratio":
        colours = scales.PERCENT_COLOURS
        norm: Normalize = BoundaryNorm(scales.PERCENT_EDGES, len(colours), extend="both")
    else:
        colours = scales.colours(scale, 129)
        norm = TwoSlopeNorm(0, low, high) if scale == "change" and low < 0 < high else Normalize(low, high)
        if scale == "change" and not low < 0 < high:  # only losses or only gains
            colours = colours[64:] if low >= 0 else colours[:65]
    return {"cmap": ListedColormap(colours).with_extremes(bad=scales.NO_DATA), "norm": norm}


def _draw_cells(ax: Axes, shapes: _Shapes, colouring: dict[str, Any]) -> PathCollection:
    paths, bounds, (across, up) = shapes
    # Every cell is outlined underneath. The fills cover all of that but the coast.
    ax.add_collection(PathCollection(paths, facecolors="none", edgecolors="#7d8b97", linewidths=1))
    cells = PathCollection(paths, **colouring, edgecolors="face", linewidths=0.45)
    ax.add_collection(cells)
    west, south, east, north = bounds
    margin = 0.02 * max(east - west, north - south)
    ax.set(xlim=(west - margin, east + margin), ylim=(south - margin, north + margin), aspect=up / across)
    ax.set_axis_off()
    ax.add_artist(_scale_bar(ax, east - west, across))
    return cells


def _draw_closures(ax: Axes, paths: list[Path], kind: int) -> None:
    colour, width, dashes = _CLOSURE_LINES[kind]
    closures = PathCollection(
        paths, facecolors="none", edgecolors=colour, linewidths=width, linestyles=dashes
    )
    if not kind:
        closures.set_path_effects([withStroke(linewidth=2 * width, foreground="white")])
    ax.add_collection(closures, autolim=False)


def pick_names(result: Result, variable: str, group: str | Sequence[str] | None) -> list[str]:
    """The names asked for; by default the first whose map is not the same everywhere and always."""
    if group is not None:
        return columns_of(result, variable, [group] if isinstance(group, str) else group).index.tolist()
    columns = columns_of(result, variable)
    return [(columns["maximum"] > columns["minimum"]).idxmax()]


@any_script()
def plot(
    result: Result,
    variable: str,
    when: When | Sequence[When],
    group: str | Sequence[str] | None,
    ax: Axes | None,
    crs: Any,
    limits: Limits,
) -> Figure:
    from matplotlib import pyplot

    names = pick_names(result, variable, group)
    times = [frames_at(result, time) for time in ([when] if np.ndim(when) == 0 else when)]  # type: ignore
    count = len(names) * len(times)
    if not 0 < count <= (_MOST_PANELS if ax is None else 1):
        raise InputError(f"That makes {count} maps. A figure holds 1 to {_MOST_PANELS}, and `ax` holds one.")
    if crs is None and ax is not None:
        crs = require_cells(result).crs
    painter = MapPainter(result, variable, None if crs is None else parsed_crs(crs, "the map"), limits)
    if ax is not None:
        painter.legend(painter.draw(ax, names[0], times[0]), names[0], ax)
        painter.key(ax)
        return ax.get_figure(root=True)  # type: ignore[return-value]
    # Groups by times make a table. One list alone wraps into rows.
    across = len(times) if len(names) > 1 and len(times) > 1 else min(count, max(3, ceil(count**0.5)))
    down, side = ceil(count / across), 5.5 if count == 1 else 3.2
    legends = across if len(times) == 1 else 1
    size = across * side * painter.aspect**0.5 + legends, down * (side / painter.aspect**0.5 + 0.3)
    figure, axes = pyplot.subplots(down, across, figsize=size, layout="constrained", squeeze=False)
    for spare in axes.flat[count:]:
        spare.remove()
    for name, row in zip(names, axes.ravel()[:count].reshape(len(names), -1), strict=True):
        drawn = [painter.draw(panel, name, frames) for panel, frames in zip(row, times, strict=True)]
        painter.legend(drawn[0], name, list(row))
    painter.key(figure)
    return figure


def _by_kind(closures: GeoDataFrame | None) -> Iterator[tuple[int, GeoDataFrame]]:
    """The new ones come last, to be drawn on top."""
    if closures is not None and len(closures):
        kinds = np.where(closures.get("new", True), 0, np.where(closures.get("lifted", False), 2, 1))
        yield from reversed(list(closures.groupby(np.broadcast_to(kinds, len(closures)))))


def _paths(shapes: np.ndarray) -> list[Path]:
    rings = outlines(shapes)
    codes = np.full(len(rings.xy), Path.LINETO)
    ends = np.cumsum(rings.ring_sizes)
    codes[ends - rings.ring_sizes], codes[ends - 1] = Path.MOVETO, Path.CLOSEPOLY
    cuts = np.concatenate([[0], ends])[np.concatenate([[0], np.cumsum(rings.ring_counts)])]
    return [Path(rings.xy[start:end], codes[start:end]) for start, end in pairwise(cuts)]


def _scale_bar(ax: Axes, width: float, unit_m: float) -> AnchoredOffsetbox:
    """Under the map, where it can cover nothing."""
    length = scales.round_step(width * unit_m, 8)
    return AnchoredSizeBar(
        ax.transData,
        length / unit_m,
        f"{length / 1000:g} km",
        "upper right",
        bbox_to_anchor=(1, 0),
        bbox_transform=ax.transAxes,
        frameon=False,
        color="#3c4854",
        fontproperties={"size": 8},
    )
