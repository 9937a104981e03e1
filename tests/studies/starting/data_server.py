"""Serves parts of a GeoTIFF, and an atlas through as much of OPeNDAP 2 as a client needs. Prints its port."""

import re
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote

import numpy as np

FOLDER, FILL = Path(sys.argv[1]), 9.96921e36
AXES = {
    "time": np.array([0.5]),
    "depth": np.array([0.0, 5, 10]),
    "lat": np.arange(-89.875, 90, 0.25),
    "lon": np.arange(-179.875, 180, 0.25),
}
ATLAS = re.compile(
    r"/thredds-ocean/dodsC/woa23/DATA/\w+/netcdf/decav91C0/0.25/woa23_decav91C0_([ts])(\d\d)_04.nc.(\w+)"
)


def atlas(letter, month, kind, query):
    name = f"{letter}_an"
    if kind == "das":
        return f"Attributes {{\n {name} {{\n  Float32 _FillValue {FILL};\n }}\n}}\n".encode()
    text, data = "Dataset {\n", b""
    for wanted in query.split(",") if query else [*AXES, name]:
        key, stated = wanted.partition("[")[0], re.findall(r"\[(\d+)(?::\d+)??(?::(\d+))?\]", wanted)
        parts = {dim: AXES[dim] for dim in (AXES if key == name else [key])}
        for dim, (first, last) in zip(parts, stated, strict=False):
            parts[dim] = parts[dim][int(first) : int(last or first) + 1]
        text += f"  Float32 {key}{''.join(f'[{dim} = {len(each)}]' for dim, each in parts.items())};\n"
        if kind == "dods":
            values = parts.get(key)
            if key == name:
                _, depth, lat, lon = np.meshgrid(*parts.values(), indexing="ij")
                values = np.where(
                    (lon > 11.7) & (lon < 170), FILL, lat + month - depth / 5 + 30 * (letter == "s")
                )
            data += np.array([values.size] * 2, ">i4").tobytes() + values.astype(">f4").tobytes()
    return f"{text}}} atlas;\n".encode() + (b"Data:\n" + data if kind == "dods" else b"")


class Handler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.send_response(200)
        self.send_header("Content-Length", (FOLDER / "etopo.tif").stat().st_size)
        self.send_header("Accept-Ranges", "bytes")
        self.end_headers()

    def do_GET(self):
        path, _, query = unquote(self.path).partition("?")
        if found := ATLAS.fullmatch(path):
            body = atlas(found[1], int(found[2]), found[3], query)
            self.send_response(200)
        elif path.endswith("/ETOPO_2022_v1_30s_N90W180_surface.tif"):
            whole, (first, last) = (
                (FOLDER / "etopo.tif").read_bytes(),
                map(int, re.findall(r"\d+", self.headers["Range"])),
            )
            body = whole[first : last + 1]
            self.send_response(206)
            self.send_header("Content-Range", f"bytes {first}-{first + len(body) - 1}/{len(whole)}")
        else:
            return self.send_error(404)
        with (FOLDER / "sent.txt").open("a") as log:
            print(len(body), file=log)
        self.send_header("Content-Length", len(body))
        self.end_headers()
        return self.wfile.write(body)

    def log_message(self, *_):
        pass


with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
    print(server.server_port, flush=True)
    server.serve_forever()
