"""Published models from EcoBase."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from pypath_geo.compat.params import RpathParams, params_of
from pypath_geo.foodweb.web import FoodWeb
from pypath_geo.formats.ecobase import service as ecobase_service
from pypath_geo.formats.models import read_model


def search_ecobase_models(query: str, *, timeout: float = 60) -> pd.DataFrame:
    """The public models that match every word."""
    found = ecobase_service.search([query], timeout).reset_index()
    found["number"] = pd.to_numeric(found["number"], errors="coerce")
    return found.rename(
        columns={"number": "model_number", "name": "model_name", "ecosystem": "ecosystem_type"}
    )


def get_ecobase_model(model_id: int, timeout: float = 60) -> FoodWeb:
    """Download a model, for `ecobase_to_rpath`."""
    with TemporaryDirectory() as folder:
        path = Path(folder, f"ecobase_{int(model_id)}.xml")
        ecobase_service.download(int(model_id), path, overwrite=False, timeout=timeout)
        return read_model(path)


def ecobase_to_rpath(model_data: FoodWeb) -> RpathParams:
    return params_of(model_data)
