"""What to assume, and what to say, when only some of EwE's tables were exported."""

import pandas as pd

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.foodweb.balance import consumption
from pypath_geo.foodweb.web import FoodWeb


def assume_fates(web: FoodWeb, their_ee: pd.Series, of_groups: bool, of_discards: bool) -> None:
    """Enter fates that feed every detritus group. `their_ee` is EwE's EE, where it was exported."""
    dead = web.fate.columns
    if dead.empty:
        return
    offal = [name for name in dead if "discard" in name.casefold() or "offal" in name.casefold()]
    if of_discards and web.discards.any(axis=None):
        target = next(iter(offal), dead[0])
        web.discard_fate.loc[target] = 1.0
        warn(f'{web.source} has no Discard fate table, so all discards go to "{target}".')
    if not of_groups or len(dead) == 1 or (solved := _solved(web)) is None:
        return
    inflow = consumption(solved).sum(axis=1)[dead] / their_ee[dead].where(their_ee > 0, 1.0)
    need = inflow - web.groups["detritus_import"][dead] - web.discard_fate @ web.discards.sum()
    need = need.clip(lower=0).mask(dead.isin(offal), 0.0)
    if need.sum() > 0:
        web.fate.loc[web.groups["type"] < 2] = (need / need.sum()).to_numpy()
    shares = listing(f"{share:.0%} to {name}" for name, share in web.fate.max().items() if share)
    warn(
        f"{web.source} has no Detritus fate table, so dead matter is shared out by how much of each "
        f"detritus group is used: {shares}. Export that table from EwE to use the model's own."
    )


def compare_with_estimates(web: FoodWeb, their_ee: pd.Series) -> None:
    if their_ee.notna().any() and (solved := _solved(web)) is not None:
        differs = ((solved.groups["ee"] - their_ee).abs() > 0.005) & (web.groups["type"] < 2)
        if differs.any():
            warn(
                f"{web.source}: EE differs from EwE's Basic estimates for {listing(differs.index[differs])}. "
                "Unless you changed the inputs, a table is missing: Other production, Discards or "
                "Discard mortality."
            )


def _solved(web: FoodWeb) -> FoodWeb | None:
    """A model that cannot be solved can still be read. Its faults are told when it is balanced."""
    try:
        return web.balance()
    except InputError:
        return None
