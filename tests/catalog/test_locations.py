import functools
import os
import socket
import threading
import zipfile
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from headrace_catalog import fingerprints, locations
from headrace_catalog.errors import InputError, LimitError, NotFoundError, UnavailableError


@pytest.fixture(params=["local", "s3"])
def folder(request, tmp_path):
    return (
        str(tmp_path / "a [b] é") if request.param == "local" else request.getfixturevalue("bucket")
    )


@pytest.fixture
def web(tmp_path):
    class Handler(SimpleHTTPRequestHandler):
        def send_head(self):
            return self.send_error(503) if "busy" in self.path else super().send_head()

    server = ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=tmp_path))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield f"http://127.0.0.1:{server.server_port}"
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize(
    ("url", "relative", "expected"),
    [
        ("/data/gauges.csv", "flows\\a.csv", "/data/flows/a.csv"),
        ("/data/gauges.csv", "s3://b/a.csv", "s3://b/a.csv"),
        ("file:///data/gauges.csv", "../a.csv", "/a.csv"),
        ("s3://b/x/gauges.csv", "../a.csv", "s3://b/a.csv"),
        ("http://localhost/x/gauges.csv?v=1", "a b.csv", "http://localhost/x/a%20b.csv"),
        ("zip://x/gauges.csv::/data/all.zip", "a.csv", "zip://x/a.csv::/data/all.zip"),
        ("zip://gauges.csv::/data/all.zip", "a.csv", "zip://a.csv::/data/all.zip"),
    ],
)
def test_beside(url, relative, expected):
    assert locations.beside(url, relative) == expected


def test_a_file_in_an_archive_is_read_from_any_working_directory(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("a.csv", "1")
    monkeypatch.chdir(tmp_path)
    url = locations.absolute("zip://a.csv::all.zip")
    monkeypatch.chdir("/")
    assert locations.read_bytes(url) == b"1"
    assert locations.fingerprint(url).startswith("sha256:")


def test_files_round_trip_and_bad_reads_are_named(folder):
    url = locations.join(folder, "deep", "a.txt")
    with pytest.raises(NotFoundError, match=r"a\.txt"):
        locations.read_bytes(url)
    assert not locations.exists(url)
    assert locations.create_bytes(url, b"first")
    assert not locations.create_bytes(url, b"second")
    assert locations.read_bytes(url, limit=5) == b"first"
    with pytest.raises(LimitError):
        locations.read_bytes(url, limit=4)
    assert locations.names_in(locations.join(folder, "deep")) == ["a.txt"]


def test_a_failed_output_leaves_the_old_file(folder):
    url = locations.join(folder, "a.gpkg")
    with locations.local_output(url) as path:
        path.write_text("old")

    def fail_halfway():
        with locations.local_output(url) as path:
            path.write_text("half")
            raise OSError("No space left on device")

    with pytest.raises(UnavailableError, match="No space"):
        fail_halfway()
    with locations.local_copy(url) as path:
        assert (path.name, path.read_text()) == ("a.gpkg", "old")
    assert locations.names_in(folder) == ["a.gpkg"]


def test_a_folders_fingerprint_follows_content_and_not_place(folder):
    one, other = locations.join(folder, "one"), locations.join(folder, "other")
    locations.write_bytes(locations.join(one, "c", "0"), b"1")
    locations.copy(one, other)
    assert locations.fingerprint(one) == locations.fingerprint(other)
    locations.write_bytes(locations.join(other, "c", "0"), b"2")
    assert locations.fingerprint(one) != locations.fingerprint(other)


def test_a_remembered_fingerprint_is_reused_but_never_stale(tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprints, "REMEMBER_FROM_BYTES", 0)
    monkeypatch.setattr(fingerprints, "SETTLED_AFTER_NS", -(10**9))
    path = tmp_path / "dem.tif"
    path.write_bytes(b"1")
    before, first = path.stat(), locations.fingerprint(str(path))
    with monkeypatch.context() as patch:
        patch.setattr(fingerprints, "_hash_file", None)
        assert locations.fingerprint(str(path)) == first
    while path.stat().st_ctime_ns == before.st_ctime_ns:
        path.write_bytes(b"2")
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert locations.fingerprint(str(path)) != first


def test_http_tells_a_missing_file_from_a_failing_server(web, tmp_path):
    (tmp_path / "a.csv").write_text("12")
    assert locations.read_bytes(f"{web}/a.csv", limit=10) == b"12"
    assert locations.fingerprint(f"{web}/a.csv") == locations.fingerprint(str(tmp_path / "a.csv"))
    with locations.local_copy(f"{web}/a.csv?v=1") as path:
        assert (path.name, path.read_text()) == ("a.csv", "12")
    assert not locations.exists(f"{web}/b.csv")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        for url in (f"{web}/busy.csv", f"http://127.0.0.1:{silent.getsockname()[1]}/a.csv"):
            for action in (locations.exists, locations.read_bytes):
                with pytest.raises(UnavailableError):
                    action(url)


def test_unusable_addresses_are_bad_input(tmp_path):
    for url in ("nosuch://a", "", "a\0b", str(tmp_path), "x" * 5000):
        with pytest.raises(InputError):
            locations.read_bytes(url)
