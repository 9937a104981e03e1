import subprocess
import sys

import pytest

from pypath_geo.demo import sample_folder

# In a new process, since this one holds the kernels of other tests.
PROGRAM = """
import gc, sys, numba, pypath_geo as pg
from pypath_geo.warm_up import warm_up

def kernels():
    found = [one for one in gc.get_objects() if issubclass(type(one), numba.core.dispatcher.Dispatcher)]
    return {(one.py_func.__qualname__, str(kinds)) for one in found for kinds in one.overloads}

warm_up(lambda fraction, message: None)
ready, (*scenarios, model) = kernels(), sys.argv[1:]
for keys in *({"extends": path} for path in scenarios), *(
    {"model": {"path": model, kind: 1}} for kind in ("ecosim", "ecospace")
):
    pg.run(pg.Scenario(**keys, time={"years": 2}), threads=2)
print(len(ready) > 10, sorted(kernels() - ready))
"""


@pytest.mark.slow
def test_after_a_warm_up_the_sample_and_a_stored_ewe_model_need_no_other_kernel(reference):
    inputs = [sample_folder() / f"{name}.toml" for name in ("baseline", "packets")]
    inputs.append(reference / "ewe/anchovy_bay/Anchovy Bay Spatial.ewemdb")
    assert subprocess.check_output([sys.executable, "-c", PROGRAM, *inputs], text=True).strip() == "True []"
