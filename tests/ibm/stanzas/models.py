"""Small webs with cod as a multi-stanza group."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from pypath_geo.engine.inputs import Web
from tests.builders import COD, YOUNG, Monthly, flat_space, small_model, with_groups


def cod_model(years, space, effort=1.0, **behaviour):
    return with_groups(
        small_model(years, stanzas=True, space=space, effort=effort), [COD, YOUNG], **behaviour
    )


def seasonal_model(years=2):
    space, centres = flat_space("voronoi", 12)
    seasons = Monthly(1.1 + np.sin(centres[:, 0] / 30 + np.arange(12)[:, None]))
    return cod_model(years, space, effort=1.5, capacity=seasons, dispersal=100)


def two_stocks(years, space, **first):
    """The small web twice over, in one sea. Only the second stock's fishing changes."""
    model = cod_model(years, space, dispersal=100)
    twice = {
        name: block_diag(*[a] * 2) if a.ndim == 2 else np.tile(a, 2) for name, a in vars(model.web).items()
    }
    (ages,), (fleet,) = model.age_structures, model.fleets
    by_group = [name for name, value in vars(fleet).items() if np.shape(value) == (6,)]
    fleets = [
        replace(
            fleet, **{name: np.roll(np.r_[getattr(fleet, name), np.zeros(6)], shift) for name in by_group}
        )
        for shift in (0, 6)
    ]
    return replace(
        model,
        web=Web(**twice),
        groups=(*model.groups, *(replace(group, name=f"Other {group.name}") for group in model.groups)),
        fleets=(fleets[0], replace(fleets[1], name="Others", effort=3 * fleet.effort)),
        vulnerability=np.full((12, 12), 2.0),
        age_structures=(replace(ages, **first), replace(ages, name="Other", groups=ages.groups + 6)),
    )


def assert_restart_changes_nothing(first, second, month, end):
    """The second simulation takes over the first's state in that month, and both run to the end."""
    while first.month < month:
        first.step()
    second.restore(first.snapshot())
    for simulation in (first, second):
        while simulation.month < end:
            simulation.step()
    for name, array in first.snapshot().items():
        assert np.array_equal(array, second.snapshot()[name]), name
