"""The findings, in a few plain sentences."""

from collections.abc import Iterator

import pandas as pd
from markupsafe import Markup

from pypath_geo.display.page.wording import figure, in_words, percent
from pypath_geo.display.report.fleets import Ports
from pypath_geo.display.report.outcome import Outcome
from pypath_geo.errors import joined
from pypath_geo.results.comparing.tables import displaced_effort
from pypath_geo.results.noise import may_be_chance
from pypath_geo.results.scales import SMALL

_MOST_NAMED = 3
_MOST_CLOSURES = 2


def findings(
    outcome: Outcome,
    ports: Ports | None,
    zones: pd.DataFrame | None,
    labels: dict[str, str],
    near_km: float,
    catch_units: str,
) -> list[Markup]:
    """`zones` are the changes around the closures that differ from the baseline's, if nothing else does."""
    paragraphs = [_groups(outcome), _catch(outcome, in_words(catch_units)), _fleets(outcome)]
    paragraphs += [_profits(outcome), _ports(ports)]
    if zones is not None and len(zones):
        areas = zones[(zones["variable"] == "area") & (zones["region"] == "inside")]
        for name in areas.nlargest(_MOST_CLOSURES, "other")["layer"]:
            own, near = zones[zones["layer"] == name], f"within {near_km:g}\N{NO-BREAK SPACE}km"
            paragraphs += [
                _life_in_closure(outcome, labels[name], own, near),
                _fishing_around(labels[name], own, near),
            ]
    return [text for sentences in paragraphs if (text := Markup(" ").join(sentences))]


def _say(pattern: str, *values: object) -> Markup:
    return Markup(pattern).format(*values)


def _bold(change: float, signed: bool) -> Markup:
    return _say('<b class="{}">{}</b>', "gain" if change > 0 else "loss", percent(change, signed))


def _moves(row: pd.Series) -> Markup:
    """Of a row with `percent` and `chance`."""
    change = row["percent"]
    if row["chance"]:
        return _say("shows no clear change ({}, within the noise)", percent(change))
    if not abs(change) >= SMALL:
        return Markup("hardly changes")
    if change <= -99.5:  # would be rounded to 100%
        return _say('falls to <b class="loss">{}</b>', "nothing" if change < -99.995 else "almost nothing")
    return _say("{} by {}", "rises" if change > 0 else "falls", _bold(change, signed=False))


def _named(changes: pd.Series) -> Markup:
    """Cod (+12%), Perch (+3%) and 4 others."""
    texts = [_say("{} ({})", name, _bold(change, signed=True)) for name, change in changes.items()]
    if len(texts) > _MOST_NAMED + 1:
        texts[_MOST_NAMED:] = [_say("{} others", len(texts) - _MOST_NAMED)]
    return Markup(joined(texts))


def _rises_and_falls(subject: str, table: pd.DataFrame) -> list[Markup]:
    change = table["percent"][~table["chance"]]
    sides = {"rises": change[change >= SMALL], "falls": change[change <= -SMALL][::-1]}
    moved = [(verb, changes) for verb, changes in sides.items() if len(changes)]
    return [
        _say("{} {} for {}.", "It" if position else subject, verb, _named(changes))
        for position, (verb, changes) in enumerate(moved)
    ]


def _within_noise(table: pd.DataFrame) -> Iterator[Markup]:
    """Those that would have been named, but for the noise."""
    names = table.index[table["chance"] & (table["percent"].abs() >= SMALL)].tolist()
    if names:
        yield _say(
            "There is no clear change for {}: the difference is within the noise.", joined(names, _MOST_NAMED)
        )


def _groups(outcome: Outcome) -> Iterator[Markup]:
    table = outcome.biomass
    opening = f"By {outcome.year}, over the whole area,"
    sentences = _rises_and_falls(f"{opening} the stock", table)
    revived = table.index[
        table["percent"].isna() & (table["after"] > 10 * table["before"]) & ~table["chance"]
    ]
    if len(revived):
        sentences.append(_say("Up from next to nothing: {}.", joined(revived.tolist())))
    if len(table):
        unclear = list(_within_noise(table))
        verb = "clearly changes" if unclear else "changes"
        yield from sentences or [_say("{} no group {} by as much as {}%.", opening, verb, SMALL)]
        yield from unclear


def _catch(outcome: Outcome, units: str) -> Iterator[Markup]:
    catch, value = outcome.all_catch, outcome.all_value
    if catch is None:
        return
    before, after = figure(catch["before"]), figure(catch["after"])
    verb = "goes" if pd.isna(catch["percent"]) else _moves(catch) + ","
    if before == after:
        yield _say("The total catch stays at about {} {}.", after, units)
    else:
        yield _say("The total catch {} from {} to {} {}.", verb, before, after, units)
    if value is not None and pd.notna(value["percent"]):
        yield _say("Its value {}.", _moves(value))
    if outcome.catch_over_run is not None and pd.notna(outcome.catch_over_run["percent"]):
        yield _say("Summed over all the years, the catch {}.", _moves(outcome.catch_over_run))


def _fleets(outcome: Outcome) -> Iterator[Markup]:
    if len(outcome.catch) > 1:
        yield from _rises_and_falls("The catch", outcome.catch)
        yield from _within_noise(outcome.catch.rename(lambda fleet: f"the catch of {fleet}"))


def _profits(outcome: Outcome) -> Iterator[Markup]:
    """Every fleet hears of its own, unless there are too many to tell in words."""
    if len(outcome.profit) > 2 * _MOST_NAMED:
        yield from _rises_and_falls("Profit", outcome.profit.sort_values("percent", ascending=False))
        return
    for fleet, row in outcome.profit.iterrows():
        before, after = figure(row["before"]), figure(row["after"])
        if row["chance"] or (row["before"] > 0 and row["after"] > 0 and pd.notna(row["percent"])):
            yield _say("The profit of {} {}.", fleet, _moves(row))
        elif before == after:
            yield _say("The profit of {} stays at about {}.", fleet, after)
        else:
            loss = ", which is a loss" * bool(row["after"] < 0)
            yield _say("The profit of {} goes from {} to {}{}.", fleet, before, after, loss)


def _ports(ports: Ports | None) -> Iterator[Markup]:
    if ports and len(falls := ports.percents[ports.percents <= -SMALL]):
        yield _say("By home port, the value of the catch falls for {}.", _named(falls))


def _life_in_closure(outcome: Outcome, name: str, zones: pd.DataFrame, near: str) -> Iterator[Markup]:
    biomass = zones[(zones["variable"] == "biomass") & zones["name"].isin(outcome.biomass.index)]
    biomass = biomass.assign(chance=may_be_chance(biomass["change"], biomass["noise"])).dropna(
        subset="percent"
    )
    inside, around = (biomass[biomass["region"] == zone].set_index("name") for zone in ("inside", "near"))
    moved = inside[inside["percent"].abs() >= SMALL]
    if len(clear := moved[~moved["chance"]]):
        group = clear["percent"].abs().idxmax()
        yield _say("Inside “{}”, {} changes most: it {}.", name, group, _moves(inside.loc[group]))
        if group in around.index:
            yield _say("Outside, {}, it {}.", near, _moves(around.loc[group]))
    elif len(moved):
        yield _say("Inside “{}”, no group shows a clear change: the differences are within the noise.", name)


def _fishing_around(name: str, zones: pd.DataFrame, near: str) -> Iterator[Markup]:
    effort = zones[(zones["variable"] == "effort") & (zones["region"] == "inside")]
    unclear = effort["name"][may_be_chance(effort["change"], effort["noise"])]
    displaced = displaced_effort(zones).set_index("fleet")["displaced"].sort_values(ascending=False)
    displaced = displaced[displaced >= SMALL].drop(unclear, errors="ignore")[:_MOST_NAMED]
    if len(displaced):
        shares = [f"{percent(share, signed=False)} for {fleet}" for fleet, share in displaced.items()]
        yield _say("The share of fishing effort that moves out of “{}” is {}.", name, joined(shares))
        fleets = zones[zones["variable"] == "fleet_catch"].groupby("region")
        catch = fleets[["baseline", "change", "noise"]].sum(min_count=1).query("baseline > 0")
        catch = catch.assign(
            percent=100 * catch["change"] / catch["baseline"],
            chance=may_be_chance(catch["change"], catch["noise"]),
        )
        places = {"inside": "inside", "near": near, "outside": "further away"}
        moves = [
            _say("{} {}", _moves(catch.loc[zone]), place)
            for zone, place in places.items()
            if zone in catch.index
        ]
        if moves:
            yield _say("The catch {}.", Markup(joined(moves)))
