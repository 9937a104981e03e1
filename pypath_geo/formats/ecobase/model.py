"""A model from EcoBase, the repository of published Ecopath models, in that service's XML."""

import re
from html import unescape
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from pypath_geo.errors import InputError
from pypath_geo.foodweb.web import FoodWeb
from pypath_geo.formats.ewe.database import Database
from pypath_geo.formats.ewe.ecopath import read_ecopath
from pypath_geo.text import decode, read_bytes

Record = dict[str, Any]

# EwE's column for each of EcoBase's elements.
_MODEL = {"model_name": "name", "model_year": "firstyear", "currency_units": "unitcurrencycustom"}
_GROUP = {
    "group_seq": "groupid",
    "group_name": "groupname",
    "pp": "type",
    "biomass": "biomass",
    "pb": "prodbiom",
    "qb": "consbiom",
    "ee": "ecoefficiency",
    "ge": "prodcons",
    "other_mort": "othermort",
    "gs": "unassim",
    "biomass_accum": "biomacc",
    "biomass_accum_rate": "biomaccrate",
    "immigration": "immigration",
    "emigration": "emigration",
    "emigration_rate": "emigrate",
    "detritus_import": "dtimports",
    "diet_imp": "impvar",
    "vbk": "vbk",
}
_ENTERED = {
    "b_hab_area_input": "biomass",
    "pb_input": "prodbiom",
    "qb_input": "consbiom",
    "ee_input": "ecoefficiency",
    "ge_input": "prodcons",
}
_DIET = {"prey_seq": "preyid", "proportion": "diet", "detritus_fate": "detritusfate"}
_FLEET = {
    "fleet_seq": "fleetid",
    "fleet_name": "fleetname",
    "sailing_cost": "sailingcost",
    "variable_cost": "variablecost",
    "fixed_cost": "fixedcost",
}
_CATCH = {
    "total landings": "landing",
    "discards": "discards",
    "market": "price",
    "prop mort": "discardmortality",
}
_STANZA = {
    "stanza_name": "stanzaname",
    "leading_b": "leadinglifestage",
    "leading_qb": "leadingcb",
    "rec_power": "recpower",
    "bab_split": "babsplit",
    "w_mat_w_inf": "wmatwinf",
    "fixed_fecundity": "fixedfecundity",
    "egg_at_spawn": "eggatspawn",
}


def read_ecobase(path: Path) -> FoodWeb:
    return read_ecopath(Database(path, EcoBaseTables(parse_xml(read_bytes(path), str(path)), str(path))))


def parse_xml(data: bytes, source: str) -> Element:
    """The document's root, with tags in lower case and without namespaces."""
    declared = re.match(
        rb"""\s*<\?xml[^>]*encoding=["'](iso-8859-\d|windows-125\d)["']""", data, re.IGNORECASE
    )
    try:
        root = fromstring(data.lstrip() if declared else decode(data, source).lstrip())
    except DefusedXmlException as error:
        raise InputError(
            f"{source} declares XML entities, which EcoBase does not use. It was not read."
        ) from error
    except (SyntaxError, LookupError) as error:
        raise InputError(f"{source} is not XML, or is cut short ({error}). Download it again.") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
    return root


def text_of(element: Element, tag: str) -> str:
    # EcoBase escapes some text once more than XML needs.
    return " ".join(unescape(element.findtext(tag) or "").split())


class EcoBaseTables:
    """The XML recast as the tables of an EwE database, which is also how EwE opens it."""

    def __init__(self, root: Element, source: str) -> None:
        self._source = source
        elements = list(root.iter("group"))
        if not elements:
            raise InputError(
                f"{source} holds no EcoBase model: it has no groups. The model may not be public. "
                "Choose another with `pypath-geo ecobase search`."
            )
        groups = self._in_order([_group(element) for element in elements], "groupid")
        fleets = self._in_order([_record(fleet, _FLEET) for fleet in root.iter("fleet")], "fleetid")
        self._groups = {group["groupid"]: group for group in groups}
        self._tables: dict[str, list[Record]] = {
            "ecopathmodel": [_model(model) for model in root.iter("model_descr")],
            "ecopathgroup": groups,
            "ecopathfleet": fleets,
            "ecopathdietcomp": [
                _record(diet, _DIET)
                | {"predid": self._id(group, "group_seq"), "preyid": self._id(diet, "prey_seq")}
                for group in elements
                for diet in group.iterfind("diet_descr/diet")
            ],
        }
        self._tables |= self._fishery(root) | self._stanzas(root)
        self.names = set(self._tables)

    def records(self, name: str) -> list[Record]:
        return self._tables[name]

    def _in_order(self, records: list[Record], key: str) -> list[Record]:
        for record in records:
            record[key] = self._whole(record[key])
        if len({record[key] for record in records}) < len(records):
            raise InputError(f"{self._source} gives two groups or fleets one number. Download it again.")
        return sorted(records, key=lambda record: record[key])

    def _whole(self, text: str) -> int:
        if not re.fullmatch(r"[0-9]{1,6}(\.0*)?", text):
            raise InputError(f'{self._source} has "{text[:40]}" for a sequence number. Download it again.')
        return int(float(text))

    def _id(self, element: Element, tag: str) -> int:
        number = self._whole(text_of(element, tag))
        if number not in self._groups:
            raise InputError(
                f"{self._source}: a <{element.tag}> names group {number}, which it does not have. "
                f"Correct that <{tag}>."
            )
        return number

    def _fishery(self, root: Element) -> dict[str, list[Record]]:
        dead = [number for number, group in self._groups.items() if _is_detritus(group)]
        catches: dict[tuple[int, int], Record] = {}
        fates = []
        for element in root.iter("fleet"):
            fleet = self._whole(text_of(element, "fleet_seq"))
            for catch in element.iterfind("catch_descr/catch"):
                group, kind = self._id(catch, "group_seq"), text_of(catch, "catch_type")
                if kind.lower() not in _CATCH:
                    raise InputError(
                        f'{self._source}: unknown catch_type "{kind}". Use one of: {", ".join(_CATCH)}.'
                    )
                record = catches.setdefault((fleet, group), {"fleetid": fleet, "groupid": group})
                record[_CATCH[kind.lower()]] = text_of(catch, "catch_value")
            for fate in element.iterfind("discard_fate_descr/discard_fate"):
                # Here EwE counts the detritus groups alone.
                place = self._whole(text_of(fate, "group_seq"))
                group = dead[place - 1] if 1 <= place <= len(dead) else self._id(fate, "group_seq")
                fates.append({"fleetid": fleet, "groupid": group, "discardfate": text_of(fate, "amount")})
        return {"ecopathcatch": list(catches.values()), "ecopathdiscardfate": fates}

    def _stanzas(self, root: Element) -> dict[str, list[Record]]:
        sets, stages = [], []
        for number, element in enumerate(root.iter("stanza"), 1):
            sets.append(_record(element, _STANZA) | {"stanzaid": number})
            for stage in element.iter("lifestage"):
                group = self._id(stage, "group_seq")
                stages.append({"stanzaid": number, "groupid": group, "agestart": text_of(stage, "start_age")})
                self._groups[group]["prodbiom"] = text_of(stage, "z") or self._groups[group]["prodbiom"]
        return {"stanza": sets, "stanzalifestage": stages}


def _record(element: Element, columns: dict[str, str]) -> Record:
    return {column: text_of(element, tag) for tag, column in columns.items()}


def _model(element: Element) -> Record:
    """EcoBase spells the currency out, as EwE does only with a unit of the model's own (6)."""
    record = _record(element, _MODEL)
    return record | {"unitcurrency": 6 if record["unitcurrencycustom"] else 0}


def _is_detritus(group: Record) -> bool:
    return group["type"].rstrip("0").rstrip(".") == "2"


def _group(element: Element) -> Record:
    """The group's inputs. EcoBase stores EwE's estimates beside them, and flags which is which."""
    group = _record(element, _GROUP)
    if _is_detritus(group):
        return group | dict.fromkeys(["prodbiom", "consbiom", "ecoefficiency", "prodcons", "biomaccrate"], "")
    return group | {
        column: "" for flag, column in _ENTERED.items() if text_of(element, flag).lower() in ("false", "0")
    }
