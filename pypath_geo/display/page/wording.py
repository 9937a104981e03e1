"""Numbers and lists as a reader expects them."""

import math
import re
from datetime import date

MISSING = "–"


def figure(value: float | None) -> str:
    """Three significant digits: 0.0123, 12,300, 1.23 million."""
    if value is None or not math.isfinite(value):
        return MISSING
    rounded = float(f"{value:.3g}")
    for size, word in (1e12, "trillion"), (1e9, "billion"), (1e6, "million"):
        if size <= abs(rounded) < 1000 * size:
            return f"{figure(rounded / size)}\N{NO-BREAK SPACE}{word}"
    text = f"{rounded:,.0f}" if 100 <= abs(rounded) < 1e6 else f"{rounded or 0:.3g}"
    return text.replace("-", "−")


def percent(value: float | None, signed: bool = True) -> str:
    """+12%, −3.4%, 0%."""
    if value is None or not math.isfinite(value):
        return MISSING
    if abs(value) < 0.05:
        return "0%"
    digits = f"{abs(value):,.0f}" if abs(value) >= 9.95 else f"{abs(value):.1f}"
    return f"{('+' if value > 0 else '−') if signed else ''}{digits}%"


def period_label(start: date, end: date) -> str:
    """2039 for a year, and 2039-07 for a month."""
    return str(start.year) if end.month == start.month else f"{start.year}-{start.month:02}"


def in_words(units: str) -> str:
    """t/year as "tonnes a year"."""
    units = re.sub(r"^(t|kg) (?=carbon|dry weight|nitrogen|phosphorus)", r"\1 of ", units)
    return re.sub(r"^t\b", "tonnes", units).replace("/year", " a year").replace("/km²", " per km²")
