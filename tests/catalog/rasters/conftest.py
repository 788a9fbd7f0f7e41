import re
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
import rasterio
from affine import Affine


@pytest.fixture
def heights():
    return np.random.default_rng(1).integers(100, 3000, (40, 50)).astype(np.float32)


@pytest.fixture
def write(tmp_path):
    """Writes a raster, by default with 30 m cells in UTM zone 37 N, and gives its path."""

    def write_raster(name, values, *, crs="EPSG:32637", at=(0, 0), set=None, **profile):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        bands = values.reshape(-1, *values.shape[-2:])
        count, height, width = bands.shape
        corner = Affine(30, 0, 500_000 + 30 * at[1], 0, -30, 1_000_000 - 30 * at[0])
        profile = {"driver": "GTiff", "transform": corner, "dtype": bands.dtype} | profile
        with rasterio.open(
            path, "w", crs=crs, count=count, height=height, width=width, **profile
        ) as file:
            for attribute, value in (set or {}).items():
                setattr(file, attribute, value)
            file.write(bands)
        return str(path)

    return write_raster


class RangeHandler(SimpleHTTPRequestHandler):
    def do_GET(self):
        path = Path(self.translate_path(self.path))
        asked = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if self.server.down:
            self.send_error(503)
        elif asked and path.is_file():
            data = path.read_bytes()[int(asked[1]) : int(asked[2]) + 1]
            self.server.sent += len(data)
            self.send_response(206)
            self.send_header("Content-Length", str(len(data)))
            self.end_headers()
            self.wfile.write(data)
        else:
            self.server.sent += path.stat().st_size if path.is_file() else 0
            super().do_GET()

    def end_headers(self):
        path = Path(self.translate_path(self.path))
        if path.is_file():
            self.send_header("ETag", f'"{path.stat().st_mtime_ns}"')
        super().end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def web(tmp_path):
    """A loopback server of `tmp_path` that counts the bytes it sends and can be taken `down`."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(RangeHandler, directory=tmp_path))
    server.sent, server.down, server.url = 0, False, f"http://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()
