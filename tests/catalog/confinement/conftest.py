import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from headrace_catalog.confinement import Confinement, confined


@pytest.fixture
def inside(tmp_path):
    (folder := tmp_path / "data").mkdir()
    return folder


@pytest.fixture
def outside(tmp_path):
    """A folder that is not allowed, and whose name begins like that of the one that is."""
    (folder := tmp_path / "data-private").mkdir()
    (folder / "flows.csv").write_text("date,flow_m3s\n2020-01-01,1\n2020-01-02,2\n")
    return folder


@pytest.fixture
def job(inside):
    """Confines a block to `inside` and any further roots."""

    def confine(*roots, **settings):
        return confined(Confinement(roots=(str(inside), *map(str, roots)), **settings))

    return confine


class Handler(SimpleHTTPRequestHandler):
    def send_head(self):
        self.server.asked.append(self.path)
        if target := self.server.redirects.get(self.path):
            self.send_response(302)
            self.send_header("Location", target)
            self.send_header("Content-Length", "0")
            self.end_headers()
            return None
        return super().send_head()

    def log_message(self, *_):
        pass


def serve(folder):
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder))
    server.asked, server.redirects, server.url = [], {}, f"http://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture
def site(tmp_path):
    """A loopback server of both folders, which lists what it is `asked` and follows `redirects`."""
    yield from serve(tmp_path)


@pytest.fixture
def other_site(outside):
    yield from serve(outside)
