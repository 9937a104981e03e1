"""Registering a life history that a user writes as one function."""

from collections.abc import Sequence
from functools import partial

from pypath_geo.engine.inputs import Model
from pypath_geo.errors import InputError
from pypath_geo.life_histories.custom.model import CustomPlan, Rule
from pypath_geo.scenario.keys.life_histories import BUILT_IN, PLAIN_BIOMASS
from pypath_geo.scenario.keys.values import plain
from pypath_geo.scenario.plan.life_histories import LIFE_HISTORIES, GroupInputs
from pypath_geo.scenario.plan.populations import PacketPlan

BYTES_PER_PACKET = 200  # allows for a few traits, and their copies


def register_life_history(name: str, live: Rule, *, layers: Sequence[str] = ()) -> None:
    """Add a life history of your own, which a group then gets with `life_history = name`.

    It is known only to this Python process. docs/life-histories.md has the details and an example.

    Args:
        name: What scenarios call it.
        live: The function `live(packets, month, random)`. It is called each month, and returns the group's
            new packets of animals.
        layers: The names of the scenario's layers or time series that the function reads.
    """
    if not isinstance(name, str) or plain(name) in ("", PLAIN_BIOMASS, *BUILT_IN):
        raise InputError(f"A life history cannot be called {name!r}. Give it a name of its own.")
    if not callable(live):
        raise InputError(f'The life history "{name}" should be a function: live(packets, month, random).')
    names = (layers,) if isinstance(layers, str) else tuple(layers)
    if taken := {"month", "eaten"}.intersection(names):
        raise InputError(f'A life history gets "{taken.pop()}" already. Give that layer another name.')
    LIFE_HISTORIES[plain(name)] = partial(_resolve, live, names)


def _resolve(live: Rule, layers: tuple[str, ...], inputs: GroupInputs) -> tuple[Model, PacketPlan]:
    count = inputs.settings.packets or max(1000, 20 * inputs.layers.cells)
    fields = {name: inputs.layers.or_series(name, inputs.series) for name in layers}
    plan = CustomPlan(inputs.group, live, fields, count, inputs.seed)
    return inputs.model, PacketPlan(
        [plan], count, count * BYTES_PER_PACKET, ("groups", inputs.name, "packets")
    )
