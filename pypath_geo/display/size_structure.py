"""The figure of any population that gives the maps `numbers` and `length` and the table `size_structure`."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pypath_geo.display.fonts import any_script
from pypath_geo.errors import InputError
from pypath_geo.results.reader import columns_of, meaning_of, values_of
from pypath_geo.results.result import Result

_OWN, _OTHER = "#0b6e99", "#b3541e"


@any_script()
def plot_sizes(result: Result, group: str | None, against: Result | None) -> Figure:
    from matplotlib import pyplot

    if "size_structure" not in result.tables:
        raise InputError(
            f'{result} has no sizes. Use a life_history that records them, such as "bioenergetic".'
        )
    name = columns_of(result, "length", None if group is None else [group]).index[0]
    if against is not None and name not in against.groups.index:
        raise InputError(f'{against} has no group "{name}". Compare runs of the same food web.')
    figure, axes = pyplot.subplot_mosaic("BBB;NLS", figsize=(10, 6), layout="constrained")
    runs = {_OWN: result} | ({} if against is None else {_OTHER: against})
    for colour, run in runs.items():
        rows = run.timeseries[run.timeseries["group_name"] == name]
        sized = "length" in run.variables.index and name in columns_of(run, "length").index
        label = run.name if sized else f"{run.name} (plain biomass)"
        axes["B"].plot(rows["date"], rows["biomass"], color=colour, linewidth=1.3, label=label)
        if sized:
            _draw_sizes(axes, run, name, colour)
    axes["B"].axhline(result.groups["biomass"][name], color="#7d8b97", linestyle=":", label="Ecopath")
    for text in axes["B"].legend(frameon=False, ncols=3, loc="lower left").get_texts():
        text.set_parse_math(False)
    axes["B"].set_title(name, parse_math=False)
    axes["S"].set(xlabel="Length at the end of the run (cm)", ylabel="Share of biomass (%)")
    for key, variable in {"B": "biomass", "N": "numbers", "L": "length"}.items():
        axes[key].set_ylabel(meaning_of(result, variable).label)
    for ax in axes.values():
        ax.set_ylim(0, 1.1 * ax.dataLim.ymax)
        ax.spines[["top", "right"]].set_visible(False)
    return figure


def _draw_sizes(axes: dict[str, Axes], result: Result, name: str, colour: str) -> None:
    means = result.means("numbers")[name]
    years = means.index.year + (means.index.month - 1) / 12
    area = 1.0 if result.cells is None else result.cells["area_km2"].to_numpy()
    lengths = []
    for frame in result.frames.index:
        numbers, length = (
            values_of(result, variable, [frame], [name])[0] for variable in ("numbers", "length")
        )
        lengths.append(np.nansum(numbers * area * length) / np.sum(numbers * area))
    for key, values in {"N": means.to_numpy(), "L": np.array(lengths)}.items():
        axes[key].plot(years, values, color=colour, marker="." if len(years) < 30 else None)
        axes[key].locator_params(axis="x", integer=True, nbins=4)

    rows = result.table("size_structure").query("group_name == @name")
    rows = rows[(rows["date"] == rows["date"].max()) & (rows["region"] == rows["region"].iloc[0])]
    limits, shares = rows["length_cm"].to_numpy(), 100 * rows["biomass_share"].to_numpy()
    shown = int(np.flatnonzero(shares >= shares.max() / 200)[-1]) + 1
    edges = np.r_[limits, limits[-1] + np.diff(limits).max(initial=0)][: shown + 1]
    axes["S"].stairs(shares[:shown], edges, color=colour, fill=True, alpha=0.6)
