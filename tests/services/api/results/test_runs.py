"""The runs' files and STAC Items, and who sees them."""

import pystac.validation
import pytest

from headrace.api.access.callers import Caller
from headrace_catalog import publishing, runs
from tests.services.api.results.made_runs import publish, sites

DATA = bytes(range(256)) * 40


@pytest.fixture
def client(make_client):
    return make_client({}, workers=0)


@pytest.mark.parametrize("store", ["folder", pytest.param("bucket", marks=pytest.mark.slow)])
def test_files_are_served_in_ranges_and_under_conditions(make_client, tmp_path, request, store):
    catalog = request.getfixturevalue("bucket") if store == "bucket" else str(tmp_path / "runs")
    client = make_client({}, workers=0, catalog=catalog, database_url=f"sqlite:///{tmp_path}/jobs")
    files = {"depth.tif": DATA, "empty.csv": b"", "sites.gpkg": sites(), "a.parquet": sites(3)}
    run = publish(catalog, files)
    url = f"/runs/{run.id}/files/depth.tif"

    def get(**headers):
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        return client.get(url, headers=named, buffered=True)

    head = client.head(url, buffered=True)
    tag = head.headers["ETag"]
    assert (head.data, head.content_length, head.accept_ranges) == (b"", len(DATA), "bytes")
    assert get().data == DATA
    for asked, part in {"5-9": DATA[5:10], "-7": DATA[-7:], "9000-99999": DATA[9000:]}.items():
        answer = get(Range=f"bytes={asked}", If_Range=tag)
        assert (answer.status_code, answer.data, answer.content_length) == (206, part, len(part))
    assert get(Range="bytes=5-9").headers["Content-Range"] == "bytes 5-9/10240"
    for ignored in ("bytes=0-1,5-6", "bytes=-99999", "lines=1-2", "bytes=x"):
        assert get(Range=ignored).data == DATA
    assert get(Range="bytes=5-9", If_Range='"old"').data == DATA
    assert get(If_None_Match=tag).status_code == 304
    assert get(Range="bytes=5-9", If_None_Match=tag).status_code == 304
    beyond = get(Range="bytes=10240-")
    assert (beyond.status_code, beyond.headers["Content-Range"]) == (416, "bytes */10240")
    assert client.get(f"/runs/{run.id}/files/empty.csv", buffered=True).data == b""
    for name, count in (("sites", 25), ("a", 3)):
        assert client.get(f"/collections/{run.id}.{name}/items").json["numberMatched"] == count


def test_only_a_runs_own_files_are_served(client):
    files = {"state/.zattrs": b"{}", "state/fitted/item.json": b"{}", "report.html": b"<p>"}
    run = publish(client.service.settings.catalog, files)
    url = f"/runs/{run.id}/files"
    assert client.get(f"{url}/state/.zattrs", buffered=True).data == b"{}"
    assert f'{url}/state/fitted"' in client.get(f"{url}/state").text
    report = client.get(f"{url}/report.html", buffered=True)
    assert report.content_type == "text/html; charset=utf-8"
    assert "sandbox" in report.headers["Content-Security-Policy"]
    for name in ("state/../report.html", "state/%00", "state/x", "x", "state/fitted/item.json"):
        answer = client.get(f"{url}/{name}")
        assert answer.status_code == 404
        assert run.url not in answer.text


def test_items_are_valid_stac_and_name_no_place(client, tmp_path):
    dem, signed = f"{tmp_path}/my maps/dem 1.tif", "https://me:word@example.org/a/rain.tif?key=word"
    run = publish(
        client.service.settings.catalog,
        {"sites.gpkg": sites()},
        owner="login",
        inputs={"dem": [dem], "rain": signed, "gauges": "zip://g.csv::s3://b/c.zip", "unit": "l/s"},
        checksums={dem: "sha256:0"},
        summary={"from": dem},
        warnings=[f"{dem} gives 3 m3/s / day, as do {tmp_path}/b/c.csv and ({signed})."],
        bbox=(9, 47, 10, 48),
    )
    answer = client.get(f"/runs/{run.id}")
    shown = answer.json["properties"]
    inputs = {"dem": ["dem 1.tif"], "rain": "rain.tif", "gauges": "g.csv", "unit": "l/s"}
    assert shown["headrace:inputs"] == inputs
    assert shown["headrace:warnings"] == [
        "dem 1.tif gives 3 m3/s / day, as do c.csv and (rain.tif)."
    ]
    assert not any(text in answer.text for text in (tmp_path.name, "word", "login"))
    assert pystac.validation.validate_dict(answer.json)
    assert pystac.validation.validate_dict(client.get("/stac").json)
    assert client.get("/runs").json["features"] == [answer.json]
    for target in (*answer.json["links"], *answer.json["assets"].values()):
        assert client.get(target["href"], buffered=True).content_type == target["type"]


def test_a_listing_reads_only_new_items_and_is_tagged(client, monkeypatch):
    catalog = client.service.settings.catalog
    publish(catalog, {})
    tag = {"If-None-Match": client.get("/stac").headers["ETag"]}
    assert client.get("/stac", headers=tag).status_code == 304
    new, read, read_item = publish(catalog, {}), [], runs.read_item
    monkeypatch.setattr(runs, "read_item", lambda url: read.append(url) or read_item(url))
    assert client.get("/stac", headers=tag).status_code == 200
    page = client.get("/runs?limit=1").json
    assert (page["numberMatched"], page["features"][0]["id"], len(read)) == (2, new.id, 1)


def test_a_token_sees_its_own_results_and_published_ones(make_client):
    client = make_client({}, workers=0, tokens=f"ann:{'a' * 16},bo:{'b' * 16}")
    catalog = runs.Catalog(client.service.settings.catalog)
    run = publish(catalog.url, {"sites.gpkg": sites()}, owner=Caller.of_token("ann").name)
    parts = ("", "/items", "/items/S001", "/queryables", "/feature-schema")
    urls = [f"/collections/{run.id}.sites{part}" for part in parts]
    urls += [f"/runs/{run.id}", f"/runs/{run.id}/files/sites.gpkg"]

    def seen(letter):
        ask = {"headers": {"Authorization": f"Bearer {letter * 16}"}, "buffered": True}
        listed = {
            run.id in client.get(url, **ask).text for url in ("/collections", "/runs", "/stac")
        }
        return {client.get(url, **ask).status_code for url in urls}, listed

    assert seen("a") == ({200}, {True})
    assert seen("b") == ({404}, {False})
    assert seen("c") == ({401}, {False})
    publishing.publish(catalog, run.id)
    assert seen("b") == ({200}, {True})
    publishing.unpublish(catalog, run.id)
    assert seen("b") == ({404}, {False})
