"""Runs inside the peer's environment, and prints the seconds that one run takes after a warm-up."""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pypath
from pypath import spatial

folder, years, side = Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
model, diet = (pd.read_csv(folder / f"{name}.csv", encoding="utf-8") for name in ("model", "diet"))
inputs = pypath.create_rpath_params(model["Group"].tolist(), model["Type"].tolist())
inputs.model, inputs.diet = (
    model.set_axis(inputs.model.columns, axis=1),
    diet.set_axis(inputs.diet.columns, axis=1),
)
balanced = pypath.rpath(inputs)
for length, cells in ((2, min(side, 2)), (years, side)):
    scenario = pypath.rsim_scenario(balanced, inputs, years=range(1, length + 1))
    if side:
        rows = scenario.params.NUM_GROUPS + 1
        habitat = np.ones((rows, cells**2))
        grid = spatial.create_regular_grid((0, 0, cells / 10, cells / 10), cells, cells)
        space = spatial.EcospaceParams(
            grid, habitat, habitat, np.full(rows, 10.0), np.zeros(rows, bool), np.zeros(rows)
        )
    start = time.perf_counter()
    if side:
        spatial.rsim_run_spatial(scenario, ecospace=space)
    else:
        pypath.rsim_run(scenario)
print(time.perf_counter() - start)
