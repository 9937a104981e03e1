"""The units that files give for temperatures and for speeds."""

import re

_KELVIN = re.compile(r"(deg(ree)?s?[ _]?)?(k|kelvins?)")
_METRES = {"m": 1, "meter": 1, "metre": 1, "cm": 0.01, "centimeter": 0.01, "centimetre": 0.01, "mm": 0.001}
_METRES |= {"km": 1000, "kilometer": 1000, "kilometre": 1000}
_SECONDS = {"s": 1, "sec": 1, "second": 1, "h": 3600, "hr": 3600, "hour": 3600, "d": 86400, "day": 86400}
_SECONDS |= dict.fromkeys(("yr", "year", "a"), 365 * 86400)
_SPEED = re.compile(r"([a-z]+?)s?(?: ?/ ?| per |[ .*]+(?=.*-1))([a-z]+?)s?(?:(?:\^|\*\*)?[({]?-1[)}]?)?")
ZERO_CELSIUS = 273.15


def is_kelvin(units: str) -> bool:
    return bool(_KELVIN.fullmatch(units.strip().lower()))


def metres_a_second(units: str) -> float | None:
    """What one of these units is, if it is a speed."""
    text = units.strip().lower()
    if text in ("knot", "knots", "kn", "kt"):
        return 1852 / 3600
    found = _SPEED.fullmatch(re.sub(r"^(c?m)s-1$", r"\1 s-1", text))
    if found and found[1] in _METRES and found[2] in _SECONDS:
        return _METRES[found[1]] / _SECONDS[found[2]]
    return None
