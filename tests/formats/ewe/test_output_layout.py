"""Ecospace's output folder, read the way that users' scripts read it."""

import numpy as np
import pandas as pd
import pytest
import rasterio
from pytest import approx

import pypath_geo as pg

pytestmark = pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")


def run(pond, every):
    """The water is ringed with land on three sides."""
    pond.space.update(Inrow=4, Incol=4, DepthMap="0,0,0,0;0,10,20,30;0,40,50,0;0,0,0,0;")
    pond.space.update(RelPPMap=";1,2,3;4,5;", RegionMap=";1,1,0;0,2;")
    pond["EcopathGroup"][0]["GroupName"] = "Cod 2/3, old"
    model = {"path": pond.write(), "ecospace": 1}
    return pg.run(pg.Scenario(model=model, output={"every": every}), pond.path.with_name(f"{every}.gpkg"))


def table(path, first):
    lines = path.read_text(encoding="utf-8").splitlines()
    return pd.read_csv(
        path, skiprows=[line.startswith(f"{first},") for line in lines].index(True), index_col=0
    )


def test_the_folder_has_ecospaces_names_grids_and_tables(pond, cli, tmp_path):
    result, folder = run(pond, "month"), tmp_path / "Bay 1.5"
    assert cli("export", result.path, "-o", folder, "--layout", "ecospace").code == 0
    assert len(list((folder / "asc").iterdir())) == 24 * (4 + 1 + 1)
    cod = result.map("biomass", "1991-01").iloc[:, -5].to_numpy()
    path = folder / "asc" / "EcospaceMapBiomass-Cod 2-3, old-00013.asc"
    assert path.read_text().splitlines()[6] == "-9999.0 -9999 -9999 -9999"
    with rasterio.open(path) as file:
        grid = file.read(1)
        assert (file.bounds.left, file.bounds.top, file.res[0]) == approx((11, 57, 10 / 111.12))
    assert grid.shape == (4, 4) and grid[[1, 1, 1, 2, 2], [1, 2, 3, 1, 2]] == approx(cod)
    lines = (folder / "csv" / "EcospaceMapBiomass-Cod 2-3, old.csv").read_text().splitlines()
    at = lines.index("Step,13")
    assert lines[at + 1] == "Year,1.083333" and np.loadtxt(lines[at + 2 : at + 6], delimiter=",") == approx(
        grid
    )

    monthly = table(folder / "Ecospace_Average_Biomass.csv", "TimeStep")
    assert monthly["Cod 2/3, old"][13] == approx(cod.mean())
    yearly = table(folder / "Ecospace_Annual_Average_Biomass.csv", "Year")
    assert yearly.loc[2].tolist() == approx(monthly.loc[13:].mean().tolist(), rel=1e-5)
    assert table(folder / "Ecospace_Average_Region_1_Biomass.csv", "TimeStep").iloc[12, 0] == approx(
        cod[:2].mean()
    )
    catch = table(folder / "Ecospace_Annual_Average_Catch.csv", "Year")
    assert catch.to_dict("list") == {"Trawl|Cod 2/3, old": approx([0.2, 0.2], rel=0.3)}


def test_yearly_means_are_announced_and_replace_an_earlier_export_only_when_asked(pond, tmp_path):
    folder, yearly = tmp_path / "out", run(pond, "year")
    run(pond, "month").export(folder, "effort", layout="ecospace")
    (folder / "asc" / "mine.asc").touch()
    with pytest.raises(pg.InputError, match="already exists"):
        yearly.export(folder, layout="ecospace")
    with pytest.warns(pg.InputWarning, match="yearly means"):
        yearly.export(folder, "effort", layout="ecospace", overwrite=True)
    names = ["EcospaceMapEffort-Trawl-00001.asc", "EcospaceMapEffort-Trawl-00013.asc", "mine.asc"]
    assert sorted(file.name for file in (folder / "asc").iterdir()) == names
    with pytest.raises(pg.InputError, match="not a single run"):
        pg.compare(yearly, yearly).export(tmp_path / "change", layout="ecospace")
