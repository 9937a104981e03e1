"""Numbers that mean "no data" in a file that does not say so."""

import numpy as np
from numpy.typing import NDArray

# Each code counts only when it lies this many times further out than every other value, since
# -999 is also a depth and 9999 also a distance.
_CODES = {
    **dict.fromkeys([-999999, -99999, -32768, -32767, -9999.9, -9999], 1.0),
    **dict.fromkeys([-999.99, -999.9, -999, -99.99, -99.9, 9999, 32767, 65535, 99999, 999999], 2.0),
}
# Fill values such as 1e20, 9.97e36 and -3.4e38.
_HUGE = 1e19


def blank_codes(values: NDArray[np.float64], positive: bool = False) -> list[float]:
    """Set undeclared no-data codes to NaN in place, and return those that were found.

    Codes such as 9999 count only if `positive`, since a table may well mean them as a prohibitive cost.
    """
    huge = np.abs(values) > _HUGE
    found = [float(value) for value in np.unique(values[huge])[:3]]
    values[huge] = np.nan
    for extreme in (np.fmin, np.fmax) if positive else (np.fmin,):
        while values.size and (code := _isolated_code(values, extreme.reduce(values, axis=None))):
            values[values == code] = np.nan
            found.append(code)
    return found


def _isolated_code(values: NDArray[np.float64], extreme: float) -> float | None:
    for code, margin in _CODES.items():
        if extreme in (code, float(np.float32(code))):
            rivals = (values / extreme > 1 / margin) & (values != extreme)
            return None if rivals.any() else float(extreme)
    return None
