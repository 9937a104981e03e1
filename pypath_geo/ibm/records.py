"""Tables about packets: age and size structure by region, and the tracks of a sample."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pypath_geo.engine.populations import Arrays, Clock
from pypath_geo.ibm.packets import Packets
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.compiling import kernel

Members: TypeAlias = NDArray[np.int32]  # a class for each packet


@dataclass(frozen=True)
class Recording:
    regions: dict[str, Floats] = field(default_factory=dict)  # name -> share of each cell
    tracks: int = 0  # packets followed at any one time


class Recorder:
    """Follows a fixed sample of places in the packet arrays. A new packet there starts a new track."""

    def __init__(self, recording: Recording, name: str, places: int, oldest: int) -> None:
        """Tracks follow the first `places` packets. Ages from `oldest` years on are counted together."""
        self._regions, self._name, self._oldest = recording.regions, name, oldest
        count = min(recording.tracks, places)
        # Golden-ratio steps spread the sample over the cohorts, and over the map within each.
        self._places = np.unique((np.arange(count) * (5**0.5 - 1) / 2 % 1 * places).astype(np.int64))
        self._tracks = np.arange(len(self._places))
        self._points = np.zeros((0, 4))  # month, track, cell, age

    def note(self, clock: Clock, packets: Packets, first_age: float = 0.0) -> None:
        """Packets enter at `first_age`, in years."""
        if not len(self._places):
            return
        sample = packets[self._places]
        self._renumber(sample["age"] == np.float32(first_age))
        points = np.c_[np.full(len(sample), clock.month), self._tracks, sample["cell"], sample["age"]]
        self._points = np.vstack([self._points, points[sample["number"] > 0]])

    def start_tracks(self, replaced: NDArray[np.bool_]) -> None:
        """For the places that have been given to other packets than the newborn."""
        self._renumber(replaced[self._places])

    def _renumber(self, new: NDArray[np.bool_]) -> None:
        self._tracks[new] = self._tracks.max(initial=0) + 1 + np.arange(new.sum())

    def take(self, packets: Packets) -> dict[str, Arrays]:
        tables = {}
        if self._regions:
            years = np.minimum(packets["age"] + 1e-3, self._oldest).astype(np.int32)
            tables["age_structure"] = self.structure(packets, "age", np.arange(self._oldest + 1), years)
        if len(self._points):
            month, track, cell = self._points[:, :3].T.astype(np.int64)
            names, age = np.full(len(month), self._name), self._points[:, 3].round(3)
            tables["tracks"] = {"month": month, "group_name": names, "track": track, "cell": cell, "age": age}
            self._points = self._points[:0]
        return tables

    def snapshot(self) -> Arrays:
        return {"tracks": self._tracks, "points": self._points}

    def restore(self, arrays: Arrays) -> None:
        self._tracks, self._points = arrays["tracks"], arrays["points"]

    def structure(self, packets: Packets, column: str, classes: NDArray[Any], members: Members) -> Arrays:
        """A `structure_table`. `members` gives each packet's class."""
        shares = np.array(list(self._regions.values()))
        amounts = np.zeros((2, len(classes), shares.shape[1]))
        _add_up(members, packets["cell"], packets["number"], packets["weight"], amounts)
        held = np.einsum("rc,kac->kra", shares, amounts)
        return structure_table(self._name, [*self._regions], column, classes, held)


def structure_table(
    name: str, regions: list[str], column: str, classes: NDArray[Any], held: Floats
) -> Arrays:
    """Each class as a share of its region's amounts, `held` as [numbers or biomass, region, class]."""
    numbers, biomass = held / np.maximum(held.sum(axis=2, keepdims=True), 1e-300)
    return {
        "group_name": np.full(numbers.size, name),
        "region": np.repeat(regions, len(classes)),
        column: np.tile(classes, len(regions)),
        "numbers_share": numbers.ravel(),
        "biomass_share": biomass.ravel(),
    }


@kernel
def _add_up(members: Members, cell: Members, number: Floats, weight: Floats, amounts: Floats) -> None:
    for packet in range(len(cell)):
        amounts[0, members[packet], cell[packet]] += number[packet]
        amounts[1, members[packet], cell[packet]] += number[packet] * weight[packet]
