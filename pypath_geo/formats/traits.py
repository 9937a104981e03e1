"""The taxa of each group and their traits, from an EwE file or a table."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from pypath_geo.errors import InputError, listing, suggestion, warn
from pypath_geo.formats.ewe.database import SUFFIXES, Database, Row, open_database
from pypath_geo.formats.ewe.ecopath import distinct, names_by_id
from pypath_geo.formats.labels import matches, named_columns, plain
from pypath_geo.formats.tables import is_blank, numbers, read_table, table_from_frame, where

# Each trait's column in EwE. Its words are in the order of EwE's codes, which count from 1.
WORDS = {
    "organism": ("OrganismType", "bacteria fungus alga plant invertebrate fish bird mammal reptile other"),
    "ecology": (
        "EcologyType",
        "bathydemersal bathypelagic benthic benthopelagic demersal pelagic neritic oceanic reef land",
    ),
    "iucn": ("ConservationStatus", "NE DD LC NT VU EN CR EW EX"),
    "occurrence": ("OccurrenceStatus", "native introduced endemic questionable"),
}
NUMBERS = {
    "vulnerability": "VulnerabiltyIndex",
    "mean_length": "MeanLength",
    "mean_weight": "MeanWeight",
    "life_span": "MeanLifeSpan",
    "max_length": "MaxLength",
}
SHARES = ["biomass_share", "catch_share"]
COLUMNS = ["group", "taxon", *SHARES, *WORDS, *NUMBERS]
_SPELLED = {
    "fungi": "fungus",
    "algae": "alga",
    "fishes": "fish",
    "pelagicneritic": "neritic",
    "pelagicoceanic": "oceanic",
    "reefassociated": "reef",
    "landbased": "land",
    "notevaluated": "ne",
    "datadeficient": "dd",
    "leastconcern": "lc",
    "nearthreatened": "nt",
    "vulnerable": "vu",
    "endangered": "en",
    "criticallyendangered": "cr",
    "extinctinthewild": "ew",
    "extinct": "ex",
}


def read_traits(source: object, groups: Sequence[str]) -> pd.DataFrame:
    """A row for each taxon of each group, with all of `COLUMNS`. What is unknown is "" or NaN.

    Each group's shares add up to 1. Without any of the catch, they are those of the biomass.
    """
    if source is None:
        traits = _typed([])
    elif isinstance(source, pd.DataFrame):
        traits = _from_table(table_from_frame(_with_index(source), "The table of traits"), groups)
    elif not isinstance(source, Path):
        raise InputError(f"should be a DataFrame or a path on this computer, not a {type(source).__name__}.")
    elif source.suffix.lower() in SUFFIXES:
        traits = stored_traits(open_database(source))
        traits = traits[traits["group"].isin(groups)]
    else:
        traits = _from_table(read_table(source), groups)
    shares = 1 / traits.groupby("group")["group"].transform("size")
    for column in SHARES:
        whole = traits.groupby("group")[column].transform("sum")
        shares = (traits[column].fillna(0) / whole).where(whole > 0, shares)
        traits = traits.assign(**{column: shares})
    return traits


def stored_traits(db: Database) -> pd.DataFrame:
    """A multi-stanza group's taxon is that of each of its stanzas."""
    groups, taxa = names_by_id(db, "Group"), {row.integer("TaxonID"): row for row in db.rows("EcopathTaxon")}
    members = {
        (row.integer("EcopathGroupID"), row.integer("TaxonID")): [
            max(row.number(column, 0), 0) for column in ("Proportion", "PropCatch")
        ]
        for row in db.rows("EcopathGroupTaxon")
    }
    for row in db.rows("EcopathStanzaTaxon"):
        for stage in db.rows("StanzaLifeStage", StanzaID=row.integer("StanzaID")):
            members[stage.integer("GroupID"), row.integer("TaxonID")] = [1, 1]
    traits = _typed(
        [
            [groups[group], _taxon_name(taxa[taxon]), *shares, *_stored_values(taxa[taxon])]
            for (group, taxon), shares in members.items()
            if group in groups and taxon in taxa
        ]
    )
    traits["taxon"] = traits.groupby("group")["taxon"].transform(distinct, "Taxon")
    return traits


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """An index of labels becomes columns. A single one names the groups, unless a column does."""
    if frame.index.dtype.kind in "iu" or frame.index.name in frame.columns:
        return frame
    if frame.index.nlevels > 1 or "group" in map(plain, map(str, frame.columns)):
        return frame.reset_index(allow_duplicates=True)
    return frame.reset_index(names="group")


def _typed(rows: list[list[object]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys([*SHARES, *NUMBERS], float))


def _taxon_name(row: Row) -> str:
    return f"{row.text('GenusName')} {row.text('SpeciesName')}".strip() or row.text("CommonName")


def _stored_values(row: Row) -> list[object]:
    words = [
        dict(enumerate(known.split(), 1)).get(row.integer(column), "") for column, known in WORDS.values()
    ]
    return [*words, *(value if (value := row.number(column)) > 0 else np.nan for column in NUMBERS.values())]


def _from_table(table: pd.DataFrame, groups: Sequence[str]) -> pd.DataFrame:
    source, headings = table.attrs["source"], list(table.columns)
    known = matches(headings, COLUMNS)
    # The row numbers that R and pandas write have no heading.
    if unknown := [
        f'"{heading}"' for heading, name in zip(headings, known, strict=True) if heading and not name
    ]:
        warn(f"{source}: {listing(unknown)} will not be read. The columns are: {', '.join(COLUMNS)}.")
    table = table.loc[:, [name is not None for name in known]]
    table = table.set_axis(named_columns(table, table.columns, COLUMNS), axis=1)
    if "group" not in table:
        raise InputError(f'{source} has no column "group". Add one that names the group of each row.')
    table = table.reindex(columns=COLUMNS, fill_value="")
    traits = numbers(table[[*SHARES, *NUMBERS]]).assign(
        group=matches(table["group"], groups), taxon=table["taxon"]
    )
    for row, label in table["group"][traits["group"].isna()].items():
        raise InputError(
            f'{where(table, row)}: the model has no group "{label}". {suggestion(label, groups)}'
        )
    for trait in WORDS:
        traits[trait] = [_word(table, row, trait) for row in table.index]
    _check(table, traits)
    return traits[COLUMNS].reset_index(drop=True)


def _word(table: pd.DataFrame, row: int, trait: str) -> str:
    cell, known = table[trait][row], {word.casefold(): word for word in WORDS[trait][1].split()}
    word = _SPELLED.get(plain(cell), plain(cell))
    if not is_blank(cell) and not (word in known or word.removesuffix("s") in known):
        raise InputError(
            f'{where(table, row)}: "{cell}" is no {trait} that is known. '
            f"Leave it blank, or use one of: {listing(known.values(), len(known))}."
        )
    return "" if is_blank(cell) else known.get(word) or known[word.removesuffix("s")]


def _check(table: pd.DataFrame, traits: pd.DataFrame) -> None:
    for column in *SHARES, *NUMBERS:
        for row in traits.index[traits[column] < 0]:
            raise InputError(f"{where(table, row)}: {column} is negative. Correct it, or leave it blank.")
    for row in traits.index[traits.duplicated(["group", "taxon"])]:
        raise InputError(
            f'{where(table, row)}: "{traits["group"][row]}" has a row for this taxon already. '
            "Keep one, or name each in the column taxon."
        )
    for column in SHARES:
        stated = traits[column].notna()
        for row in traits.index[~stated & stated.groupby(traits["group"]).transform("any")]:
            raise InputError(
                f'{where(table, row)}: {column} is blank, but other taxa of "{traits["group"][row]}" have '
                "one. Give it for all of them, or for none."
            )
