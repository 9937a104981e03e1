"""Which maps of a source make up each of its steps, and which months those are for."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from pypath_geo.errors import InputError, listing, warn

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:letters]: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for letters in (3, 4, None)
}
# 2003, 200307, 20030715, or with separators and perhaps without the zeros.
_DATE = re.compile(
    r"(?<!\d)((?:1[89]|2[0-2])\d\d)"
    r"(?:[-_./]?(0[1-9]|1[0-2]|(?<=\D)[1-9])(?:[-_./]?([0-3]\d|(?<=\D)[1-9]))?)?(?!\d)"
)


@dataclass(frozen=True)
class Timeline:
    """Steps in time order. Months are counted as 12 x year + month - 1."""

    # The maps, by position in the source, whose mean is each step.
    steps: tuple[tuple[int, ...], ...] = ((0,),)
    # The month in which each step begins; year 0 in a climatology.
    months: tuple[int, ...] = (0,)
    yearly: bool = False
    repeats: bool = True

    def step(self, year: int, month: int) -> int:
        """The step in force. Beyond either end, the nearest year's value for that month is used."""
        first, last = self.months[0], self._last_month
        wanted = 12 * year + month - 1
        if wanted > last:
            wanted = last - (last - wanted) % 12
        elif wanted < first:
            wanted = first + (wanted - first) % 12
        return max(bisect_right(self.months, wanted) - 1, 0)

    def label(self, step: int) -> str:
        year, month = divmod(self.months[step], 12)
        return f"{month + 1:02}" if self.repeats else f"{year}" if self.yearly else f"{year}-{month + 1:02}"

    def check_span(self, first_year: int, last_year: int, name: str) -> None:
        if self.repeats:
            return
        begin, end = 12 * first_year, 12 * last_year + 11
        spans = f"{name} covers {self.label(0)} to {self.label(-1)}, and the run {first_year} to {last_year}."
        if end < self.months[0] or begin > self._last_month:
            raise InputError(
                f'{spans} Change the years of the run, move the layer with "start", or choose one "band".'
            )
        if begin < self.months[0] or end > self._last_month:
            warn(f"{spans} The layer's nearest year is repeated where it has no data.")
        gaps = np.flatnonzero(np.diff(self.months) > self._spacing).tolist()
        if gaps := [gap for gap in gaps if self.months[gap] < end and self.months[gap + 1] > begin]:
            warn(
                f"{name} has a gap after {listing(self.label(gap) for gap in gaps)}. "
                "The last map before a gap is kept until the next."
            )

    @property
    def span(self) -> range:
        """The months that it covers."""
        return range(self.months[0], self._last_month + 1)

    @property
    def _spacing(self) -> int:
        return 12 if self.yearly else int(min(np.diff(self.months), default=1))

    @cached_property
    def _last_month(self) -> int:
        return self.months[-1] + self._spacing - 1


def timeline(
    count: int, months: Sequence[int] | None, start: object, every: str | None, name: str
) -> Timeline:
    """Date `count` maps: by the user's `start` and `every`, by their own `months`, or as a climatology."""
    if every not in (None, "month", "year"):
        raise InputError(f'{name}: every = "{every}" is not known. Use "month" or "year".')
    first = None if start is None else _start_month(start, name)
    if count == 1:
        return Timeline()
    if first is not None and every:
        stated = [first + step * (12 if every == "year" else 1) for step in range(count)]
        if months and months[0] >= 12 and (np.diff(months) != np.diff(stated)).any():
            warn(f'{name} has dates of its own, which are not one {every} apart. "every" overrides them.')
        return _dated(stated, cycle=False)
    if months:
        own = _dated(months, cycle=True)
        if every and own.yearly != (every == "year"):
            raise InputError(f'{name} has dates of its own. Remove "every", or add "start" to replace them.')
        if first is None or own.repeats:
            return own
        return replace(own, months=tuple(month + first - own.months[0] for month in own.months))
    if count == 12 and every != "year":
        return _dated(range(first or 0, (first or 0) + 12), cycle=True)
    raise InputError(
        f'{name} holds {count} maps without dates. Choose one with "band", '
        'or date them, as in start = 2000 and every = "month" (or "year").'
    )


def _dated(months: Sequence[int], cycle: bool) -> Timeline:
    by_month = defaultdict(list)
    for position, month in enumerate(months):
        by_month[month].append(position)
    if len(by_month) == 1:
        return Timeline((tuple(range(len(months))),))
    keys = sorted(by_month)
    repeats = cycle and keys[-1] - keys[0] < 12 and (len(keys) == 12 or keys[-1] < 24)
    if repeats:
        keys.sort(key=lambda month: month % 12)
    steps = tuple(tuple(by_month[month]) for month in keys)
    if repeats:
        return Timeline(steps, tuple(month % 12 for month in keys))
    # A yearly map stands for its calendar year, whichever day it is stamped with.
    yearly = cycle and min(np.diff(keys)) >= 9 and len({month // 12 for month in keys}) == len(keys)
    begins = tuple(month - month % 12 if yearly else month for month in keys)
    return Timeline(steps, begins, yearly or all(month % 12 == 0 for month in begins), repeats=False)


def _start_month(start: object, name: str) -> int:
    if isinstance(start, date):
        return 12 * start.year + start.month - 1
    if found := re.fullmatch(r"(\d{1,4})(?:-(0?[1-9]|1[0-2])(?:-\d\d?)?)?", str(start).strip()):
        return 12 * int(found[1]) + int(found[2] or 1) - 1
    raise InputError(f'{name}: start = "{start}" is not a date. Give a year, or a month such as "2000-03".')


def months_of_labels(labels: Sequence[str]) -> list[int] | None:
    """The months in band or file names such as "BT 1995", "2003-07" or "March", if each has its own."""
    stamps = []
    for label in labels:
        dates = _DATE.findall(label)
        words = re.findall("[a-z]+", label.lower())
        named = [_MONTH_NUMBERS[word] for word in words if word in _MONTH_NUMBERS]
        if len(dates) == 2 and all(map(all, dates)) and dates[0] < dates[1]:  # its first day, and its last
            dates = dates[:1]
        if len(dates) > 1 or len(named) > 1 or not (dates or named):
            return None
        year, month, day = dates[0] if dates else (0, 0, 0)
        stamps.append((12 * int(year) + int(month or (named or [1])[0]) - 1, day))
    return [month for month, _ in stamps] if len(set(stamps)) == len(stamps) else None
