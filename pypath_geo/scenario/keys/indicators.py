"""The keys of [indicators]."""

from pypath_geo.scenario.keys import values as v
from pypath_geo.scenario.keys.values import Positive, Source, Table


class IndicatorSettings(Table):
    """Ecological [indicators](indicators.md), as maps and time series."""

    names: v.Names = []
    """The indicators to work out, or `"*"` for all. The default is none."""
    traits: Source = None
    """A CSV table of the groups' traits, or an EwE file that holds them. The default is the model's file."""
    large_fish_cm: Positive = 40.0
    """The length above which a fish counts as large."""
