import pandas as pd
import pytest

import pypath_geo as pg


@pytest.fixture
def chain():
    """Builds algae -> krill -> fish -> nets, in round numbers. Keywords change a group or add a table.

    Algae make 1000 and krill eat 400. Krill make 100 and fish eat 50. Fish make 10 and nets take 4.
    """

    def build(diet=None, **changes):
        groups = {
            "Fish": {"type": 0, "biomass": 10, "pb": 1, "qb": 5},
            "Krill": {"type": 0, "biomass": 20, "pb": 5, "qb": 20},
            "Algae": {"type": 1, "biomass": 10, "pb": 100},
            "Mud": {"type": 2, "biomass": 100},
        }
        for name in [name for name in changes if name[0].isupper()]:
            groups[name] = groups.get(name, {}) | changes.pop(name)
        diets = {"Fish": {"Krill": 1}, "Krill": {"Algae": 1}} | (diet or {})
        tables = {"landings": {"Nets": {"Fish": 4}}} | changes
        tables = {
            key: pd.DataFrame(value) if isinstance(value, dict) else value for key, value in tables.items()
        }
        return pg.FoodWeb(pd.DataFrame(groups).T, pd.DataFrame(diets), **tables)

    return build
