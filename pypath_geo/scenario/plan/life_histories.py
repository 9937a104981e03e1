"""The life histories that a group can be given. A new one is one line in `LIFE_HISTORIES`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

from pypath_geo.engine.inputs import Kind, Model
from pypath_geo.errors import InputError
from pypath_geo.ibm.custom import CustomPlan, Rule
from pypath_geo.ibm.records import Recording
from pypath_geo.scenario.keys.settings import PLAIN_BIOMASS
from pypath_geo.scenario.keys.values import plain
from pypath_geo.scenario.plan.closures import Closure
from pypath_geo.scenario.plan.context import Context
from pypath_geo.scenario.plan.populations import Packed, resolve_recording

# Takes the group's position, checks its keys, and returns the model as the life history needs it.
Resolver: TypeAlias = Callable[[Context, Model, int, Recording], tuple[Model, Packed]]


def _resolve_bioenergetic(
    context: Context, model: Model, g: int, recording: Recording
) -> tuple[Model, Packed]:
    # Other runs start faster without scipy.optimize.
    from pypath_geo.scenario.plan.bioenergetic import resolve_bioenergetic

    return resolve_bioenergetic(context, model, g, recording)


LIFE_HISTORIES: dict[str, Resolver] = {
    "bioenergetic": _resolve_bioenergetic,
}
_BUILT_IN = (PLAIN_BIOMASS, *LIFE_HISTORIES)
_BYTES_PER_PACKET = 200  # allows for a few traits, and their copies


def register_life_history(name: str, live: Rule, *, layers: Sequence[str] = ()) -> None:
    """Let scenarios give a group `life_history = name`.

    Each month `live(packets, month, random)` returns the group's new packets. `layers` are the layers or
    series that it reads. docs/life-histories.md has the details and an example.
    """
    if not isinstance(name, str) or plain(name) in ("", *_BUILT_IN):
        raise InputError(f"A life history cannot be called {name!r}. Give it a name of its own.")
    if not callable(live):
        raise InputError(f'The life history "{name}" should be a function: live(packets, month, random).')
    names = (layers,) if isinstance(layers, str) else tuple(layers)
    if taken := {"month", "eaten"}.intersection(names):
        raise InputError(f'A life history gets "{taken.pop()}" already. Give that layer another name.')
    LIFE_HISTORIES[plain(name)] = partial(_resolve_custom, live, names)


def resolve_life_histories(
    context: Context, model: Model, closures: list[Closure]
) -> tuple[Model, list[Packed]]:
    stanzas, found = {g for ages in model.age_structures for g in ages.groups}, []
    for g, name in enumerate(context.group_names):
        given = context.settings.groups.get(name)
        if given is None or given.life_history == PLAIN_BIOMASS:
            continue
        with context.at("groups", name, "life_history"):
            resolver = LIFE_HISTORIES[
                context.name(given.life_history, [*_BUILT_IN, *LIFE_HISTORIES], "life history")
            ]
            if model.web.kind[g] != Kind.CONSUMER or not model.web.qb[g]:
                raise InputError(
                    f"only a consumer can have a life history, and {name} is none. Remove this key."
                )
            if g in stanzas:
                raise InputError(
                    f'{name} is a stanza. For those, set mode = "packets" under [stanzas] instead.'
                )
            model, packed = resolver(context, model, g, resolve_recording(context, closures))
            found.append(packed)
    return model, found


def _resolve_custom(
    live: Rule, layers: tuple[str, ...], context: Context, model: Model, g: int, recording: Recording
) -> tuple[Model, Packed]:
    name = context.group_names[g]
    count = context.settings.groups[name].packets or max(
        1000, 0 if context.grid is None else 20 * len(context.grid)
    )
    fields = {layer: context.condition(layer) for layer in layers}
    plan = CustomPlan(g, live, fields, count, context.settings.seed)
    return model, Packed([plan], count, _BYTES_PER_PACKET, ("groups", name, "packets"), {})
