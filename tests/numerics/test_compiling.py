import os
import subprocess
import sys

import pytest

PROGRAM = """
from pypath_geo.numerics.compiling import is_ready, kernel
double = kernel(lambda x: 2 * x)
print(is_ready(double), double(21))
"""


@pytest.mark.skipif(
    sys.platform != "linux", reason="Elsewhere the user's cache is not set by XDG_CACHE_HOME."
)
@pytest.mark.parametrize(("user_cache", "kept"), [("cache", True), ("__pycache__/cache", False)])
def test_a_read_only_install_keeps_kernels_in_the_users_cache_or_compiles_again(
    tmp_path, request, user_cache, kept
):
    (tmp_path / "program.py").write_text(PROGRAM, encoding="utf-8")
    (tmp_path / "__pycache__").touch()  # a file in the folder's place stops even the superuser
    environment = os.environ | {
        "XDG_CACHE_HOME": str(tmp_path / user_cache),
        "PYTHONPATH": str(request.config.rootpath),
    }
    environment.pop("NUMBA_CACHE_DIR", None)
    printed = [
        subprocess.check_output([sys.executable, tmp_path / "program.py"], env=environment, text=True).split()
        for _ in range(2)
    ]
    assert printed == [["False", "42"], [str(kept), "42"]]
