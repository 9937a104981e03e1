"""Gains and losses in one block of cells: the foraging arena, production, mortality and detritus."""

from typing import Any

from pypath_geo.engine.growth.block import Block
from pypath_geo.engine.tables import Tables
from pypath_geo.numerics.compiling import inlined, kernel
from pypath_geo.numerics.lanes import WIDTH, Lanes, add, get, lane, put, same


@inlined
def evaluate(tables: Tables, block: Block) -> Lanes:
    """Fill in the block's rates from its biomass.

    Returns how fast (1/year) producers are pulled towards the biomass that the free nutrients allow.
    A step must allow for that pull, or it overshoots where nutrients are scarce.
    """
    groups = tables.groups
    if len(tables.mediated):
        _mediate(tables, block)
    bound = same(0.0)
    for g in range(len(groups)):
        put(block.predation, g, 0, same(0.0))
        bound += get(block.biomass, g)
    for g in range(len(groups)):
        feed(tables, block, g)

    unbound = get(block.nutrients, 0) - bound
    free = max(unbound, 0.00101 * tables.free_nutrients)
    fertility = 2.0 * free / (free + tables.free_nutrients)
    uptake = release = same(1e-100)
    production_row = 2 * len(tables.links)
    for g in range(len(groups)):
        group = groups[g]
        biomass, predation = get(block.biomass, g), get(block.predation, g)
        production, disease = same(group.production_forcing), same(group.mortality_forcing)
        if group.mediated:
            production *= get(block.factor, production_row + g)
            disease *= get(block.factor, production_row + len(groups) + g)

        environment = get(block.environmental_mortality, g) + group.forced_mortality
        dying = group.other_mortality * disease + environment
        add(block.dead, g, 0, dying * biomass)
        if group.compensated_mortality > 0:
            dying = _compensated(group, predation * biomass) * disease + environment
        dying *= 1.0 + group.feeding_time_mortality * (get(block.feeding_time, g) - 1.0)
        mortality = predation + dying + group.other_loss + get(block.fishing, g)

        gain = get(block.gain, g)
        if group.producer:
            crowding = 1.0 + (group.max_production - 1.0) / group.local_biomass * biomass
            growth = group.max_production * group.pb * production * fertility * get(block.capacity, g)
            gain = growth * biomass / crowding
            uptake, release = uptake + gain, release + mortality * biomass
        elif group.detritus:
            gain = group.detritus_import * production
            put(block.dead, g, 0, biomass)
        elif group.growth_k > 0:
            gain *= (1.0 + 3.0 * group.growth_k / group.pb) * mortality / (mortality + 3.0 * group.growth_k)
        put(block.gain, g, 0, gain + group.immigration)
        put(block.mortality, g, 0, mortality)

    for flow in tables.flows:
        add(block.gain, flow.target, 0, flow.share * get(block.dead, flow.source))
    return 1.0 / (free / uptake + (free - unbound) / release)


@kernel
def _compensated(group: Any, eaten: Lanes) -> Lanes:
    """Other mortality, where predators partly take animals that would have died anyway."""
    relative = eaten / (group.base_predation * group.local_biomass)
    most = group.other_mortality + group.compensated_mortality
    return most / (1.0 + group.compensated_mortality / group.other_mortality * relative)


@inlined
def feed(tables: Tables, block: Block, g: int) -> None:
    """One predator's intake, growth and faeces, and the mortality that it causes."""
    group, links = tables.groups[g], tables.links
    biomass, search = get(block.biomass, g), get(block.search, g)
    competitors = search / get(block.capacity, g) if group.has_habitat else search
    mediated, switches, uses_energy = group.mediated, group.switching_power > 0, group.uses_energy
    if switches:
        _switch(tables, block, g)

    intake = energy = same(0.0)
    for remaining in range(group.handling_passes - 1, -1, -1):
        handling = get(block.handling, g)
        hunting = get(block.feeding_time, g) / handling
        intake = energy = same(0.0)
        for number in range(group.first_link, group.end_link):
            link = links[number]
            prey = link.prey
            attack = link.search * hunting * get(block.exposure, prey)
            opening = link.opening * get(block.feeding_time, prey)
            if mediated:
                attack *= get(block.factor, number)
                opening *= get(block.factor, len(links) + number)
            if switches or group.rewired:
                attack *= get(block.switching, number)
            risk = attack * opening / (link.exchange + opening + attack * competitors)
            eaten = risk * get(block.biomass, prey)
            intake += eaten
            if uses_energy:
                energy += eaten * link.energy
            if remaining == 0:
                add(block.predation, prey, 0, risk * search)
        put(block.handling, g, 0, 1.0 + group.handling_time * intake * handling)

    food = intake * search
    put(block.dead, g, 0, group.unassimilated * food + group.imported_faeces * biomass)
    if uses_energy:
        food = energy * search / group.base_energy
    put(block.gain, g, 0, group.efficiency * (food + group.imported_food * biomass))
    if group.imported_food != 0:
        intake += group.imported_food * biomass / search
    put(block.intake, g, 0, intake)


@inlined
def _switch(tables: Tables, block: Block, g: int) -> None:
    """Turn a predator's search towards the prey that have become more common."""
    group = tables.groups[g]
    mean = same(0.0)
    for number in range(group.first_link, group.end_link):
        link = tables.links[number]
        relative = get(block.biomass, link.prey) / tables.groups[link.prey].biomass
        liking = relative**group.switching_power
        put(block.switching, number, 0, liking)
        mean += link.switching_share * liking
    for number in range(group.first_link, group.end_link):
        put(block.switching, number, 0, get(block.switching, number) / mean)


@inlined
def _mediate(tables: Tables, block: Block) -> None:
    for number in range(len(tables.mediations)):
        mediation = tables.mediations[number]
        relative = same(0.0)
        for term in tables.terms[mediation.first_term : mediation.end_term]:
            relative += term.weight * get(block.biomass, term.source)
        position = min(mediation.count, max(1.0, mediation.base * relative + 0.01))
        for cell in range(WIDTH):
            index = mediation.first_value + int(lane(position, cell)) - 1
            block.mediation[number, cell] = tables.mediation_values[index]
    for mediated in tables.mediated:
        put(block.factor, mediated.row, 0, same(1.0))
    for mediated in tables.mediated:
        value = get(block.mediation, mediated.mediation)
        if mediated.divides:
            value = 1.0 / max(value, 1e-20)
        put(block.factor, mediated.row, 0, get(block.factor, mediated.row) * value)
