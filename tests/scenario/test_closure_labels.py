import pytest

from pypath_geo.scenario.scenario import plan_of


@pytest.mark.parametrize(
    ("columns", "label"),
    [
        ({}, "Scratch"),
        ({"name": [None, " "], "kind": ["mud", "sand"], "filename": ["a", "b"]}, "Scratch"),
        ({"NAME": ["Deep\nhole", "Deep hole "]}, "Deep hole"),
        ({"site_name": ["x", "y"], "Name": ["North", "South"]}, "North and South"),
        ({"country_name": ["Sweden"] * 2, "SITENAME": ["North", "South"]}, "North and South"),
        ({"name": [1, 2], "Navn": ["Nord", None]}, "Nord, with 1 unnamed"),
    ],
)
def test_a_closure_is_labelled_by_its_features_and_keeps_its_name(study, boxes, columns, label):
    closure = {"name": "Scratch", "path": boxes((0, 10), (20, 30), **columns)}
    scenario = study(closures=[closure]).variant(closures=[{"name": "Scratch", "first_year": 2001}])
    table = plan_of(scenario).closure_table()
    assert table[["name", "label", "first_year"]].to_numpy().tolist() == [["Scratch", label, 2001]]


def test_labels_stay_short_and_distinct(study, boxes):
    many = boxes(*((west, west + 8) for west in range(0, 40, 8)), name=list("ABCDE"))
    closures = [{"name": name, "path": many} for name in ("Trawl ban", "Net ban")]
    labels = plan_of(study(closures=closures)).closure_table()["label"].tolist()
    assert labels == ["A, B, C and 2 more (Trawl ban)", "A, B, C and 2 more (Net ban)"]
