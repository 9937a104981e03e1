"""A URL works as a path. The server runs in another process, as GDAL may block other threads."""

import subprocess
import sys

import numpy as np
import pytest

from pypath_geo import InputError
from pypath_geo.layers.layer import open_layer

SERVER = """
import http.server, io, pathlib, sys

class Handler(http.server.SimpleHTTPRequestHandler):
    def send_head(self):
        if sys.argv[1] == "plain" or "Range" not in self.headers:
            return super().send_head()
        data = pathlib.Path(self.translate_path(self.path)).read_bytes()
        first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
        part = data[first : last + 1]
        self.send_response(206)
        self.send_header("Content-Range", f"bytes {first}-{first + len(part) - 1}/{len(data)}")
        self.send_header("Content-Length", str(len(part)))
        self.end_headers()
        with open("bytes.log", "a", encoding="ascii") as log:
            print(len(part), file=log)
        return io.BytesIO(part)

server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
print(server.server_port, flush=True)
server.serve_forever()
"""


@pytest.fixture
def serve(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    servers = []

    def start(kind):
        command = [sys.executable, "-c", SERVER, kind]
        servers.append(
            subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        )
        return f"http://127.0.0.1:{int(servers[-1].stdout.readline())}"

    yield start
    for server in servers:
        server.kill()
        server.communicate()


@pytest.mark.parametrize("kind", ["ranges", "plain"])
def test_a_url_works_as_a_path(serve, raster, netcdf, strip, tmp_path, kind):
    world = np.tile(np.arange(3600.0) // 10 - 180, (600, 1))
    raster(world, transform=(0.1, 0, -180, 0, -0.1, 90), tiled=True, blockxsize=64, blockysize=64)
    netcdf({"a": np.arange(10.0, 14), "b": 0.0})
    strip.cells.assign(x=range(10, 14)).to_file(tmp_path / "map.geojson")
    site = serve(kind)
    for name, options in {"map.tif": {}, "map.nc": {"variable": "a"}, "map.geojson": {"column": "x"}}.items():
        assert open_layer(strip, f"{site}/{name}", **options).at(2000, 1) == pytest.approx([10, 11, 12, 13])
    if kind == "ranges":
        fetched = sum(map(int, (tmp_path / "bytes.log").read_text(encoding="ascii").split()))
        assert fetched < (tmp_path / "map.tif").stat().st_size / 20
    with pytest.raises(InputError, match=r"absent.tif.*404"):
        open_layer(strip, f"{site}/absent.tif")
