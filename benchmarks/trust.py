"""How a closure's effect depends on the stanza mode and the seed: `python -m benchmarks.trust`."""

import warnings

import pandas as pd

import pypath_geo as pg
from benchmarks.agreement import reference_folder
from pypath_geo.demo import sample_folder
from pypath_geo.scenario.scenario import plan_of

MODES = {
    "ages": {"mode": "ages"},
    "packets": {"mode": "packets"},
    "mixing": {"mode": "mixing"},
}


def gains(closed: pg.Scenario, **keys: object) -> pd.Series:
    """The percent change that the closures make in each group's biomass in the last year."""
    closed = closed.variant(**keys, output={"every": "year", "noise": False})
    off = [{"name": closure.name, "enabled": False} for closure in plan_of(closed).settings.closures]
    before, after = (pg.run(each).means().iloc[-1] for each in (closed.variant(closures=off), closed))
    return 100 * (after / before - 1)


def main() -> None:
    sample = pg.Scenario.from_file(sample_folder() / "reserve.toml")
    tampa = pg.Scenario.from_file(reference_folder() / "ewe_features" / "ibm" / "scenario.toml")
    for scenario in sample, tampa.variant(model={"match_ewe": False}):
        table = pd.DataFrame({name: gains(scenario, stanzas=keys) for name, keys in MODES.items()})
        gap = (table["mixing"] - table["ages"]).abs()
        print(table.loc[gap.nlargest(8).index].round(1), end="\n\n")

    packets = pg.Scenario.from_file(sample_folder() / "packets.toml")
    off = packets.variant(closures=[{"name": "Bornholm Basin", "enabled": False}])
    baseline, reserve = pg.run(off), pg.run(packets)
    seeds = pg.compare(baseline, pg.run(off.variant(seed=2)))
    effect = pg.compare(baseline, reserve).map("biomass_clear")
    inside = effect.centroid.within(reserve.closures.union_all())
    print(
        f"Two seeds: cod differs by over 10% in {(seeds.map('biomass_percent')['Cod'].abs() > 10).mean():.0%}"
    )
    print(f"of the cells, and clearly in {seeds.map('biomass_clear')['Cod'].notna().mean():.1%}.")
    print(f"The reserve: cod changes clearly in {effect['Cod'][inside].notna().mean():.0%} of its cells.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", pg.InputWarning)
    main()
