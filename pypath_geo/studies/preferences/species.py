"""Which group of the food web each record is of."""

from collections.abc import Mapping, Sequence

import pandas as pd

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.formats.labels import matches
from pypath_geo.scenario.keys.names import known_name

NAME_HEADINGS = ("group", "species", "scientificName", "name")


def species_names(table: pd.DataFrame) -> "pd.Series[str] | None":
    """From a table of text. Some tables have the genus in a column of its own."""
    *headings, genus = matches([*NAME_HEADINGS, "genus"], list(table.columns))
    columns = [table[heading] for heading in headings if heading]
    if not columns:
        return None
    names = columns[0]
    for further in columns[1:]:
        names = names.mask(names == "", further)
    if genus and not headings[0]:
        names = names.where(names.str.contains(" ") | (names == table[genus]), table[genus] + " " + names)
    return names.str.strip()


def groups_of(
    table: pd.DataFrame, group: str | None, species: Mapping[str, str], known: Sequence[str], source: str
) -> "pd.Series[str]":
    """Blank for the records that are of no group, which are named in a warning."""
    if group is not None and species:
        raise InputError("Give either `group`, for all the records, or `species`, but not both.")
    if group is not None:
        return pd.Series(known_name(group, known, "group"), table.index)
    names = species_names(table)
    if names is None:
        raise InputError(f'{source} has no column "group" or "species". Add one, or name the `group`.')
    meant = {name: name for name in known} | {
        name: known_name(own, known, "group") for name, own in species.items()
    }
    distinct = names.unique().tolist()
    # A scientific name may be followed by its author.
    found = zip(*(matches(each, list(meant)) for each in (distinct, map(_binomial, distinct))), strict=True)
    groups = {
        name: meant.get(whole or short or "", "")
        for name, (whole, short) in zip(distinct, found, strict=True)
    }
    unknown = listing(f'"{name}"' for name in names.value_counts().index if not groups[name])
    if not any(groups.values()):
        raise InputError(
            f"{source}: none of these is a group of the model: {unknown}. Name one `group` for all, or match "
            f'them with `species`, as in --species "{distinct[0]}={known[0]}".'
        )
    if unknown:
        warn(f"{source}: these are left out, as they are of no group: {unknown}. Match them with `species`.")
    return names.map(groups)


def _binomial(name: str) -> str:
    return " ".join(name.split()[:2])
