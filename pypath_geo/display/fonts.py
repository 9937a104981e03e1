"""Fonts for names in scripts that matplotlib's own font lacks, such as Chinese."""

from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib
from matplotlib.font_manager import fontManager

# Those that come with Windows, with macOS, and with Linux desktops.
_FALLBACKS = (
    *("Microsoft YaHei", "Microsoft JhengHei", "Yu Gothic", "Malgun Gothic", "Leelawadee UI", "Nirmala UI"),
    *("PingFang SC", "Hiragino Sans GB", "Hiragino Sans", "Apple SD Gothic Neo", "Arial Unicode MS"),
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "WenQuanYi Micro Hei", "Droid Sans Fallback", "Noto Sans Thai"),
)


@contextmanager
def any_script() -> Iterator[None]:
    """Text that is made within takes missing letters from an installed font that has them."""
    installed = {font.name for font in fontManager.ttflist}
    own = matplotlib.rcParams["font.family"]
    # rc_context would also undo what a notebook's backend sets as it loads, and so hide all later figures.
    matplotlib.rcParams["font.family"] = [*own, *(name for name in _FALLBACKS if name in installed)]
    try:
        yield
    finally:
        matplotlib.rcParams["font.family"] = own
