"""Numbers made small enough to e-mail. map.js undoes each step."""

import zlib
from base64 import b64encode

import numpy as np

_NO_VALUE = -(2**15)
UNCLEAR = _NO_VALUE + 1  # the code of a change that lies within the noise
_POWERS = 10.0 ** np.arange(35)


def three_digits(values: np.ndarray, least: int | np.ndarray) -> np.ndarray:
    """Values rounded to three significant digits, and to 10**least, as 16-bit codes in the same order."""
    scaled = np.fmin(np.abs(values) / 10.0**least, 1e36)
    decade = np.log10(np.maximum(scaled, 100)).astype(int) - 2
    codes = np.copysign(900 * decade + np.rint(scaled / _POWERS[decade]), values)
    return np.where(np.isnan(values), _NO_VALUE, codes).astype(np.int16)


def packed(rows: np.ndarray) -> str:
    """16-bit rows as text. A value is stored as its step from the row before, less its neighbour's step."""
    steps: np.ndarray = rows.astype(np.int16)
    for axis in 0, 1:
        steps = np.diff(steps, axis=axis, prepend=np.int16(0))
    unsigned = ((steps << 1) ^ (steps >> 15)).astype("<u2").ravel()
    low_bytes_first = unsigned.view(np.uint8).reshape(-1, 2).T
    deflate = zlib.compressobj(strategy=zlib.Z_RLE)  # small steps have no phrases worth searching for
    return b64encode(deflate.compress(low_bytes_first.tobytes()) + deflate.flush()).decode("ascii")
