import runpy
from pathlib import Path

from pypath_geo.scenario.reading import tables_in
from pypath_geo.scenario.schema import Settings

DOCS = Path(__file__).parents[2] / "docs"


def test_the_reference_is_current():
    page = runpy.run_path(str(DOCS / "make_scenario_reference.py"))["page"]()
    assert (DOCS / "scenario.md").read_text(encoding="utf-8") == page, "Run docs/make_scenario_reference.py"


def undescribed(table):
    for key, field in table.model_fields.items():
        inner = tables_in(field.annotation)
        if not (field.description or inner):
            yield key
        for other in inner:
            yield from undescribed(other)


def test_every_key_is_described():
    assert not list(undescribed(Settings))
