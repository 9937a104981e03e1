import netCDF4
import pytest
import rasterio

import pypath_geo as pg
from pypath_geo.demo import sample_folder
from pypath_geo.foodweb.currency import currency_named, in_currency
from pypath_geo.formats.spreadsheets.rpath import write_rpath
from tests.made_up_results import Study


@pytest.mark.parametrize(
    ("written", "flow", "total"),
    [
        ("WetWeight", "t/km²/year", "t"),
        (" Carbon", "t carbon/km²/year", "t carbon"),  # 1 g/m² is 1 t/km²
        ("Phosporous", "kg phosphorus/km²/year", "kg phosphorus"),  # 1 mg/m² is 1 kg/km²
        ("Joules", "MJ/km²/year", "MJ"),
        ("mmol N/m2", "mmol N/m2/year", "million mmol N"),
        ("gC m-2", "gC m-2/year", "million gC"),
        ("kg/km^2", "kg/km^2/year", "kg"),
        (r"\1 per litre", r"\1 per litre/year", r"\1 per litre × km²"),
    ],
)
def test_units_follow_the_currency(written, flow, total):
    units = [in_currency(wet, currency_named(written)) for wet in ("t/km²/year", "t", "times", "value/km²")]
    assert units == [flow, total, "times", "value/km²"]


def test_an_ecobase_model_in_carbon_is_labelled_so_and_stays_so(cli, reference, tmp_path):
    model = reference / "awkward" / "ecobase_carbon" / "model.xml"
    assert "Biomass in t carbon/km², catch in t carbon/km²/year" in cli("balance", model).out
    write_rpath(pg.read_model(model), tmp_path / "web")
    assert pg.read_model(tmp_path / "web").currency == "carbon"
    assert cli("analyse", model, "-o", tmp_path / "analysis").code == 0
    for name in "analysis.html", "indices.csv", "spine.svg", "prebalance.svg":
        text = (tmp_path / "analysis" / name).read_text(encoding="utf-8")
        assert "t carbon/km²" in text and "t/km²" not in text


@pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")
def test_the_scenarios_currency_reaches_every_label(tmp_path):
    study = Study()
    model = {"path": sample_folder() / "foodweb", "currency": "Nitrogen"}
    base = pg.Scenario(model=model, grid=study.cells[["geometry"]], time={"years": 1})
    runs = [pg.run(base), pg.run(base.variant(closures=[study.cells[["geometry"]][:6]]))]
    change = pg.compare(*runs, tmp_path / "change.gpkg")
    assert runs[0].variables.loc["catch", "units"] == "kg nitrogen/km²/year"
    for table in "summary", "zones":
        assert set(change.table(table).query("variable == 'biomass'")["units"]) == {"kg nitrogen"}
    assert not change.table("layer_styles")["styleQML"].str.contains("t/km²").any()
    page = pg.report(runs, tmp_path / "report.html").read_text(encoding="utf-8")
    assert "kg of nitrogen a year" in page and "tonnes" not in page and "t/km" not in page
    with rasterio.open(runs[0].export(tmp_path / "a.tif")[0]) as raster:
        assert raster.units[0] == "kg nitrogen/km²"
    with netCDF4.Dataset(runs[0].export(tmp_path / "a.nc")[0]) as mesh:
        assert mesh["biomass_Cod"].units == "kg km-2"
