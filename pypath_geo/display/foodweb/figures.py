"""The analysis of a food web, drawn as SVG."""

import io
import warnings
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from pypath_geo.display.fonts import any_script
from pypath_geo.display.page.charts import COLOURS
from pypath_geo.display.page.wording import figure as rounded

Tables = Mapping[str, pd.DataFrame]

_GREY, _BLUE, _RED, _GREEN = COLOURS[:4]
_WIDTH = 11
_STYLE = {
    "axes.edgecolor": _GREY,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "svg.fonttype": "none",
    "svg.hashsalt": "pypath-geo",
    "text.parse_math": False,
}


@any_script()
def draw_figures(tables: Tables, density: str) -> dict[str, bytes]:
    """Each figure that these tables allow, by name. `density` is the unit of biomass."""
    drawings: dict[str, tuple[str, Callable[[Tables, str], Figure]]] = {
        "prebalance": ("groups", _prebalance),
        "spectrum": ("spectrum", _spectrum),
        "spine": ("spine", _spine),
        "impacts": ("impacts", _impacts),
        "keystoneness": ("impacts", _keystoneness),
        "growth": ("growth", _growth),
    }
    drawn = {}
    with rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        # The text stays text, and the viewer's own fonts show it.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for name, (needs, draw) in drawings.items():
            if needs in tables:
                draw(tables, density).savefig(
                    svg := io.BytesIO(), format="svg", metadata={"Date": None, "Creator": None}
                )
                drawn[name] = svg.getvalue()
    return drawn


def _short(name: str) -> str:
    name = "".join(filter(str.isprintable, name))
    return name if len(name) <= 28 else f"{name[:27]}…"


def _label(axes: Axes, x: pd.Series, y: pd.Series, first: pd.Series) -> None:
    """Name the points, from the highest value of `first` down, where a name has room."""
    points = axes.transData.transform(np.column_stack([x, y]))
    taken = [Bbox([point - 3, point + 3]) for point in points]
    frame = axes.get_window_extent()
    for name in first.nlargest(25).index:
        for side, align in ((5, "left"), (-5, "right")):
            text = axes.annotate(
                _short(name),
                (x[name], y[name]),
                (side, 0),
                textcoords="offset points",
                ha=align,
                va="center",
                size=8,
            )
            text.set_in_layout(False)
            box = text.get_window_extent()
            if frame.containsx(box.x0) and frame.containsx(box.x1) and not box.count_overlaps(taken):
                taken.append(box)
                break
            text.remove()


def _powers_of_ten(axis: Axis, set_limits: Callable[..., object], logs: pd.Series) -> None:
    """Label an axis of logarithms with the values that they stand for."""
    if len(logs):
        set_limits(np.floor(logs.min() - 0.1), np.ceil(logs.max() + 0.1))
    axis.set_major_locator(MaxNLocator("auto", integer=True))
    axis.set_major_formatter(lambda power, _: rounded(10.0**power))


def _prebalance(tables: Tables, density: str) -> Figure:
    groups = tables["groups"].query("type < 2 and not excluded")
    figure = Figure((_WIDTH, 4))
    titles = {"biomass": f"Biomass ({density})", "pb": "P/B (per year)", "qb": "Q/B (per year)"}
    labels = []
    for axes, (column, title) in zip(figure.subplots(1, 3), titles.items(), strict=True):
        known = groups[groups[column] > 0]
        x, y = known["trophic_level"], np.log10(known[column])
        trend = y.mean() + tables["indices"]["value"].get(f"{column}_slope", np.nan) * (x - x.mean())
        axes.plot(x.sort_values(), trend[x.sort_values().index], color=_GREY, linewidth=1)
        axes.scatter(x, y, 18, _BLUE, zorder=2)
        axes.set(title=title, xlabel="Trophic level")
        axes.margins(0.1)
        _powers_of_ten(axes.yaxis, axes.set_ylim, y)
        labels.append((axes, x, y, (y - trend).abs().fillna(0)))
    figure.draw_without_rendering()
    for arguments in labels:
        _label(*arguments)
    return figure


def _spectrum(tables: Tables, density: str) -> Figure:
    spectrum = tables["spectrum"]
    figure = Figure((_WIDTH, 2.8))
    titles = {
        "biomass": f"Biomass ({density})",
        "production": f"Production ({density}/year)",
        "catch": f"Catch ({density}/year)",
    }
    bands = [f"{level:g} to {level + 0.5:g}" for level in spectrum.index]
    for axes, (column, title) in zip(figure.subplots(1, 3, sharey=True), titles.items(), strict=True):
        bars = axes.barh(bands, spectrum[column], color=_BLUE)
        axes.bar_label(bars, [rounded(value) if value else "" for value in spectrum[column]], padding=3)
        axes.set(title=title, xticks=[], xlim=(0, 1.2 * spectrum[column].max() or 1))
        axes.spines["bottom"].set_visible(False)
    figure.axes[0].set_ylabel("Trophic level")
    return figure


def _spine(tables: Tables, density: str) -> Figure:
    spine = tables["spine"]
    axes = Figure((_WIDTH, 3.6)).subplots()
    axes.set(xlim=(0.6, 6.4), ylim=(-1.5, 1.2))
    axes.set_axis_off()

    def arrow(start: tuple[float, float], end: tuple[float, float], flow: float, colour: str) -> None:
        if flow > 0:
            axes.annotate("", end, start, arrowprops={"arrowstyle": "-|>", "color": colour})
            x, y = np.mean([start, end], axis=0)
            flat = start[1] == end[1]
            axes.text(
                x + 0.04 * (not flat) + 0.1 * (not flat) * (end[0] - start[0]),
                y + 0.1 * flat,
                rounded(flow),
                color=colour,
                ha="center" if flat else "left",
                va="center",
            )

    def box(x: float, y: float, text: str, colour: str) -> None:
        style = {"boxstyle": "round,pad=0.7", "facecolor": colour, "edgecolor": "none"}
        axes.text(x, y, text, ha="center", va="center", color="white", bbox=style)

    for (source, level), row in spine.iterrows():
        if level == 1 and source != "all":
            y = 0.0 if source == "producers" else -1.1
            box(1, y, f"{source.title()}\n{rounded(row['biomass'])} {density}", _GREEN if y == 0 else _GREY)
            arrow((1.25, y), (1.72, 0.2 * y), row["eaten"], "black")
            if source == "producers":
                arrow((1, -0.25), (1, -0.85), row["to_detritus"], _GREY)
        elif source == "all" and 2 <= level <= 6:
            box(
                level,
                0,
                f"Level {level}\n{rounded(row['biomass'])} {density}\nTE {row['transfer_efficiency']:.1%}",
                _BLUE,
            )
            arrow((level + 0.28, 0), (level + 0.72, 0), row["eaten"] * (level < 6), "black")
            arrow((level - 0.2, 0.32), (level - 0.2, 0.85), row["respiration"], _GREEN)
            arrow((level + 0.15, 0.32), (level + 0.15, 0.85), row["catch"], _RED)
            arrow((level, -0.32), (level, -0.85), row["to_detritus"], _GREY)
    key = {"Eaten": "black", "Respired": _GREEN, "Caught": _RED, "To detritus": _GREY}
    lines = [axes.plot([], color=colour)[0] for colour in key.values()]
    axes.legend(lines, key, loc="lower right", ncols=4, frameon=False, title=f"Flows in {density}/year")
    return axes.figure  # type: ignore[return-value]


def _impacts(tables: Tables, density: str) -> Figure:
    impacts = tables["impacts"]
    figure = Figure((_WIDTH, min(4 + 0.2 * len(impacts), 10.5)))
    axes = figure.subplots()
    limit = np.abs(impacts.to_numpy()).max() or 1
    image = axes.imshow(impacts, cmap="RdBu", vmin=-limit, vmax=limit, interpolation="none")
    step = 1 + len(impacts) // 120
    places, names = range(0, len(impacts), step), [_short(name) for name in impacts.index[::step]]
    axes.set_xticks(places, names, rotation=90)
    axes.set_yticks(places, names)
    axes.tick_params(length=0, labelsize=min(9, 480 / len(names)))
    axes.set(xlabel="Impacted", ylabel="Impacting")
    figure.colorbar(image, shrink=0.6, label="Net impact")
    return figure


def _keystoneness(tables: Tables, density: str) -> Figure:
    groups = tables["groups"].dropna(subset="keystoneness").nlargest(25, "keystoneness")
    figure = Figure((_WIDTH, 4.5))
    axes = figure.subplots()
    x, y = np.log10(groups["biomass"]), groups["keystoneness"]
    axes.scatter(x, y, 18, _BLUE)
    axes.set(xlabel=f"Biomass ({density})", ylabel="Keystoneness")
    _powers_of_ten(axes.xaxis, axes.set_xlim, x)
    figure.draw_without_rendering()
    _label(axes, x, y, y)
    return figure


def _growth(tables: Tables, density: str) -> Figure:
    sets = list(tables["growth"].groupby("name", sort=False))
    rows = -(-len(sets) // 3)
    figure = Figure((_WIDTH, 0.4 + 2.6 * rows))
    curves = {
        "survivors": "Survivors",
        "weight": "Weight / asymptotic weight",
        "biomass": "Biomass / its peak",
    }
    for place, (name, ages) in enumerate(sets, 1):
        axes = figure.add_subplot(rows, min(len(sets), 3), place)
        ages = ages.droplevel("name").iloc[:-1]  # the plus group stands for many ages
        ages["biomass"] /= ages["biomass"].max()
        for column, colour in zip(curves, (_GREY, _BLUE, _RED), strict=True):
            axes.plot(ages.index / 12, ages[column], color=colour)
        for month in ages.index[~ages["group"].duplicated()][1:]:
            axes.axvline(month / 12, color=_GREY, linestyle=":", linewidth=1)
        axes.set(title=_short(name), xlabel="Age (years)", xlim=(0, None), ylim=(0, 1.03))
    figure.legend(axes.lines[:3], curves.values(), loc="outside lower center", ncols=3, frameon=False)
    return figure
