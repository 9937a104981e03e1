"""What a series of refinements shows, in words."""

import textwrap

import numpy as np
import pandas as pd

from pypath_geo.studies.convergence.figures import SMALL_EFFECT, Figures
from pypath_geo.studies.convergence.ladder import Ladder, Resolution

MOST_EFFECTS = 10
_WIDTH = 100


def wrapped(paragraph: str) -> str:
    return textwrap.fill(paragraph, _WIDTH, break_on_hyphens=False)


def described(ladder: Ladder, period: str) -> str:
    """`period` is when the closures' effect is taken, such as "in 2040"."""
    held = ladder.kind == "space" and np.isfinite(length := ladder.own.mixing_length_km)
    title = "Finer cells" if ladder.kind == "space" else "Shorter steps"
    title += f", with the mixing length held at {length:.3g} km" if held else ""
    parts = [f"{title}. The largest differences from the finest run:\n{_differences(ladder)}"]
    if ladder.finest.unclosed is not None:
        parts.append(f"The closures' largest effects {period}:\n{_effects(ladder)}")
    paragraphs = [_verdict(ladder), _chance(ladder), _mixing_length(ladder)]
    return "\n\n".join([*parts, *map(wrapped, filter(None, paragraphs))])


def _label(ladder: Ladder, resolution: Resolution) -> str:
    if ladder.kind == "space":
        return f"{resolution.cell_km:.3g} km"
    return f"{resolution.steps_per_month} step{'s' * (resolution.steps_per_month > 1)}"


def _setting(ladder: Ladder, resolution: Resolution) -> str:
    return _label(ladder, resolution) + (" cells" if ladder.kind == "space" else " a month")


def _name(ladder: Ladder, figure: int | np.intp) -> str:
    return "{1} {0}".format(*ladder.names[figure])


def _differences(ladder: Ladder) -> str:
    variables = np.array([variable for variable, _ in ladder.names])
    rows: dict[str, dict[str, str]] = {}
    for resolution, figures in [*ladder.levels.items()][:-1]:
        gap = figures.totals_gap(ladder.finest)
        row = rows[_label(ladder, resolution)] = {}
        for variable in dict.fromkeys(variables.tolist()):
            worst = np.where(variables == variable, np.abs(gap.size), -1).argmax()
            chance = f" ± {gap.chance[worst]:.1%}" if gap.chance[worst] else ""
            row[variable] = f"{ladder.names[worst][1]} {gap.size[worst]:+.1%}{chance}"
    finest = _label(ladder, [*ladder.levels][-1])
    return pd.DataFrame([*rows.values(), {}], [*rows, finest]).to_string(na_rep="(finest)")


def _effects(ladder: Ladder) -> str:
    columns = {_label(ladder, resolution): figures for resolution, figures in ladder.levels.items()}
    if ladder.unstated:
        columns[f"{_label(ladder, ladder.unstated[0])}, length unstated"] = ladder.unstated[1]
    table = pd.DataFrame(
        {label: figures.effects.mean(axis=0) for label, figures in columns.items()},
        [_name(ladder, figure) for figure in range(len(ladder.names))],
    )
    largest = table.abs().max(axis=1).nlargest(MOST_EFFECTS).index
    return table.loc[largest].to_string(float_format="{:+.1%}".format)


def _moves(ladder: Ladder, start: Figures, end: Figures) -> str:
    """The worst total and the worst effect that are beyond the tolerances, if any."""
    totals, effects, moves = start.totals_gap(end), start.effects_gap(end), []
    if totals.clear[worst := totals.clear.argmax()] > ladder.tolerance:
        size = totals.size[worst]
        when = " in its worst year" * (end.totals.shape[1] > 1)
        moves.append(f"{_name(ladder, worst)} is {abs(size):.1%} {'higher' if size > 0 else 'lower'}{when}")
    if effects.clear[worst := effects.clear.argmax()] > ladder.effect_tolerance:
        one, other = (figures.effects[:, worst].mean() for figures in (start, end))
        moves.append(f"the closures' effect on {_name(ladder, worst)} is {one:+.1%} instead of {other:+.1%}")
    return ", and ".join(moves)


def _verdict(ladder: Ladder) -> str:
    space, enough = ladder.kind == "space", ladder.enough
    subject, own = "The cells are" if space else "The step is", _setting(ladder, ladder.own)
    *_, before, last = ladder.levels
    if enough == ladder.own:
        closed = ladder.finest.unclosed is not None
        share = 100 * ladder.effect_tolerance
        effects = (
            f", and no effect by more than {share:g}% of itself or {share * SMALL_EFFECT:g} points" * closed
        )
        beyond = "Beyond chance, going" if len(ladder.finest.totals) > 1 else "Going"
        return (
            f"{subject} fine enough. {beyond} from {own} to {_setting(ladder, last)} moves no total by more "
            f"than {100 * ladder.tolerance:g}%{effects}."
        )
    if ladder.own not in ladder.levels:
        text = f"{subject} too coarse: with {own} the run fails."
    elif moves := _moves(ladder, ladder.levels[ladder.own], ladder.finest):
        text = f"{subject} too coarse. With {own} in place of {_setting(ladder, last)}, {moves}."
    else:
        text = "The answer wanders as it is refined."
    if enough:
        return f"{text} {_advice(ladder, enough)}."
    still = _moves(ladder, ladder.levels[before], ladder.finest)
    return (
        f"{text} It has not settled{f': with {_setting(ladder, before)}, {still}' * (before != ladder.own)}. "
        f"{_advice(ladder, last)} or {'less' if space else 'more'}, and run this again."
    )


def _advice(ladder: Ladder, resolution: Resolution) -> str:
    if ladder.kind == "time":
        return f"Under [time], set steps_per_month = {resolution.steps_per_month}"
    return (
        f"Make a grid of about {resolution.cells:,} cells, with a mean width of {resolution.cell_km:.3g} km"
    )


def _chance(ladder: Ladder) -> str:
    chance = next(iter(ladder.levels.values())).totals_gap(ladder.finest).chance
    if chance.max() <= ladder.tolerance:
        return ""
    return (
        f"Chance could hide a further {chance.max():.0%} in {_name(ladder, chance.argmax())}. "
        "Raise --seeds to narrow that."
    )


def _mixing_length(ladder: Ladder) -> str:
    if not ladder.unstated:
        return ""
    (resolution, figures), held = ladder.unstated, f"{ladder.own.mixing_length_km:.3g}"
    moves = _moves(ladder, figures, ladder.finest) or "the answer stays within the tolerances"
    return (
        f"The mixing length is not stated, so it follows the cells. On {_setting(ladder, resolution)} it "
        f"would fall from {held} to {resolution.mixing_length_km:.3g} km, and animals would spread more "
        f"slowly. Then {moves}. Under [grid], set mixing_length_km = {held}, or the cell size that the "
        "dispersal rates were meant for."
    )
