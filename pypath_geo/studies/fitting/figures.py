"""Plots of a fit. Names are the user's text, so they are never read as mathematics."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from pypath_geo.display.fonts import any_script
from pypath_geo.display.page.charts import COLOURS
from pypath_geo.foodweb.currency import in_currency
from pypath_geo.numerics.arrays import Floats
from pypath_geo.studies.observations.table import UNITS

MOST_PANELS = 100
_COLOURS = {"original": COLOURS[0], "fitted": COLOURS[1], "held out": COLOURS[2], "observed": "black"}


@any_script()
def fit_figure(table: pd.DataFrame, lines: Mapping[str, Floats], first_year: int, currency: str) -> Figure:
    series = list(table.groupby("series", sort=False))[:MOST_PANELS]
    figure, panels = panels_for(len(series))
    for position, (axes, (name, rows)) in enumerate(zip(panels, series, strict=True)):
        kind = rows["kind"].iloc[0]
        units = "index" if rows["relative"].iloc[0] else in_currency(UNITS[kind], currency)
        axes.set_title(str(name), fontsize=10, parse_math=False)
        if rows["mapped"].iloc[0]:
            _against_observed(axes, rows, units)
        else:
            _through_time(
                axes, rows, {model: values[position] for model, values in lines.items()}, first_year
            )
            axes.set_ylabel(f"{kind.replace('_', ' ').capitalize()} ({units})")
    add_legend(figure, panels)
    return figure


def add_legend(figure: Figure, panels: list[Axes]) -> None:
    keys = {
        label: mark for axes in panels for mark, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=len(keys), frameon=False)


def _through_time(axes: Axes, rows: pd.DataFrame, lines: Mapping[str, Floats], first_year: int) -> None:
    when = rows["year"] + (rows["month"].fillna(6.5) - 6.5) / 12
    for label, chosen in ("observed", ~rows["held_out"]), ("held out", rows["held_out"]):
        if chosen.any():
            axes.plot(when[chosen], rows["value"][chosen], "o", ms=3.5, color=_COLOURS[label], label=label)
    for model, values in lines.items():
        axes.plot(first_year + np.arange(len(values)), values, color=_COLOURS[model], label=model, zorder=1)
    axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))


def _against_observed(axes: Axes, rows: pd.DataFrame, units: str) -> None:
    shown = [("original", rows, "original"), ("fitted", rows[~rows["held_out"]], "fitted")]
    for label, chosen, column in [*shown, ("held out", rows[rows["held_out"]], "fitted")]:
        if len(chosen) and column in chosen:
            axes.plot(
                chosen["value"], chosen[column], "o", ms=3, alpha=0.6, color=_COLOURS[label], label=label
            )
    axes.axline((0, 0), slope=1, color="black", linewidth=0.7)
    axes.set(xlabel=f"Observed ({units})", ylabel="Model")


@any_script()
def convergence_figure(log: pd.DataFrame, parameters: pd.DataFrame, original: float, title: str) -> Figure:
    shown, misfit = parameters.head(MOST_PANELS), log["misfit"]
    figure, (history, *panels) = panels_for(1 + len(shown))
    history.plot(log.index, misfit, ".", ms=3, color=_COLOURS["original"], alpha=0.6, label="a run")
    history.step(
        log.index, misfit.cummin().ffill(), where="post", color=_COLOURS["fitted"], label="best so far"
    )
    history.axhline(original, color=_COLOURS["held out"], linestyle="--", linewidth=1, label="original")
    history.set(xlabel="Run")
    for axes, (name, row) in zip(panels, shown.iterrows(), strict=True):
        axes.plot(log[name], misfit, ".", ms=3, color=_COLOURS["original"], alpha=0.6)
        axes.plot(row["fitted"], misfit.min(), "o", color=_COLOURS["fitted"])
        axes.set_xlabel(str(name), parse_math=False)
        axes.set(xscale="log" if 0 < 10 * row["low"] <= row["high"] else "linear")
        axes.set_xlim(row["low"], row["high"])
    for axes in history, *panels:
        if 0 < 10 * misfit.min() < misfit.max():
            axes.set_yscale("log")
        for axis in axes.xaxis, axes.yaxis:
            if axis.get_scale() == "log":
                few_decades = np.ptp(np.log10(axis.get_view_interval())) < 3
                axis.set_major_locator(LogLocator(subs=(1, 2, 5) if few_decades else (1,)))
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter(NullFormatter())
    figure.supylabel(title, fontsize=10)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def panels_for(count: int) -> tuple[Figure, list[Axes]]:
    columns = min(int(np.ceil(np.sqrt(count))), 5)
    rows = -(-count // columns)
    figure = Figure(figsize=(max(3.6 * columns, 5), 2.7 * rows + 0.5), layout="constrained")
    panels = [figure.add_subplot(rows, columns, position + 1) for position in range(count)]
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels
