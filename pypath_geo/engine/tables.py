"""The food web as record arrays, which kernels read field by field. Rates are per year."""

from typing import NamedTuple

from pypath_geo.numerics.arrays import Floats, Records, record

GROUP = record(
    integers="first_link end_link handling_passes forced_row",
    floats="""
        biomass local_biomass pb qb efficiency imported_food imported_faeces unassimilated immigration
        other_mortality other_loss detritus_import max_production handling_time switching_power
        base_energy growth_k base_predation compensated_mortality max_catchability
        bad_habitat_vulnerability feeding_time_mortality predator_effect
        feeding_time_rate max_feeding_time min_feeding_time feeding_time_offset
        production_forcing mortality_forcing forced_mortality movement_step
    """,
    flags="""
        producer detritus structured reported has_habitat has_mortality mediated fast moves
        forced_gain forced_fishing steady_biomass steady_catch rewired uses_energy imposed driven
    """,
)
# `search` and `opening` are the arena's a and v with this month's forcing; `exchange` is v without it.
LINK = record("prey predator", "search opening exchange switching_share energy")
# Per unit of effort and biomass. A forced catch that no fleet takes has the fleet count as its fleet.
CATCH = record("fleet group", "kill discard value")
# Dead matter goes from a group, or from a fleet (its number plus the group count), to a detritus group.
FLOW = record("source target", "share")
MEDIATION = record("first_term end_term first_value", "base count")
TERM = record("source", "weight")  # sources are numbered as for flows; the sum is 1 at the Ecopath state
# One mediation multiplies, or divides, one row of `Block.factor`.
MEDIATED = record("mediation row", flags="divides")


class Tables(NamedTuple):
    groups: Records
    links: Records  # ordered by predator
    catches: Records
    flows: Records
    mediations: Records
    terms: Records
    mediated: Records
    mediation_values: Floats
    free_nutrients: float  # at the Ecopath state, t/km²
