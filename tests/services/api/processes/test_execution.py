import base64
import email
import io
import json
import zipfile
from dataclasses import replace
from email.policy import HTTP

import pytest

from headrace.api.processes import job_documents
from headrace.api.processes.execute_request import read_preference
from headrace.api.processes.inline_files import inline_file
from headrace.process.registry import PROCESSES
from tests.services.api.fake_process import FAKE
from tests.services.api.processes.by_hand import ASYNC, EXECUTION, assert_problem, run_next

BY_REFERENCE = {"transmissionMode": "reference"}


def total_of(client, **inputs):
    response = client.post(EXECUTION, json={"inputs": inputs})
    assert response.status_code == 200, response.text
    return response.json["summary"]["value"]["total"]


def parts_of(response):
    head = f"Content-Type: {response.content_type}\r\n\r\n".encode()
    message = email.message_from_bytes(head + response.data, policy=HTTP)
    assert (message.get_content_type(), message.defects) == ("multipart/related", [])
    return {part["Content-ID"].strip("<>"): part for part in message.iter_parts()}


def in_base64(data):
    return base64.b64encode(data).decode()


def test_inputs_alone_get_a_document_with_links_and_no_nan(client):
    response = client.post(EXECUTION, json={"inputs": {"number": {"value": 2}}})
    assert "NaN" not in response.text
    assert response.json["summary"]["value"] == {"total": 2, "unknown": None}
    assert client.get(response.json["total.csv"]["href"], buffered=True).text == "total\n2.0\n"
    job_url, _, relation = response.headers["Link"].partition("; ")
    assert relation == 'rel="monitor"'
    again = client.get(job_url.strip("<>") + "/results", headers={"Accept": "text/html"})
    assert again.json == response.json


def test_a_document_has_the_chosen_outputs_in_the_chosen_way(client, monkeypatch):
    outputs = {"total.csv": {}, "summary": BY_REFERENCE, "warnings": {}}
    body = {"outputs": outputs, "response": "document"}
    results = client.post(EXECUTION, json=body).json
    assert results.keys() == outputs.keys()
    assert results["total.csv"] == {"value": "total\n1\n", "mediaType": "text/csv"}
    assert client.get(results["summary"]["href"]).json["total"] == 1
    monkeypatch.setattr(job_documents, "_MOST_INLINE_BYTES", 5)
    assert "href" in client.post(EXECUTION, json=body).json["total.csv"]


def test_one_raw_output_is_the_body_and_raw_is_the_default(client):
    response = client.post(EXECUTION, json={"outputs": {"total.csv": {}}})
    assert (response.mimetype, response.text) == ("text/csv", "total\n1\n")
    job = client.post(EXECUTION, json={"outputs": {"summary": {}}}, headers=ASYNC)
    run_next(client.service)
    assert client.get(f"{job.location}/results").json == {"total": 1, "unknown": None}


def test_raw_references_are_link_headers(client):
    body = {"outputs": {"total.csv": BY_REFERENCE, "run_id": BY_REFERENCE}, "response": "raw"}
    response = client.post(EXECUTION, json=body)
    assert (response.status_code, response.data) == (204, b"")
    table, run_id, _ = (text[1:].partition(">")[0] for text in response.headers.getlist("Link"))
    assert client.get(run_id).text in table


def test_several_raw_outputs_are_multipart(client):
    parts = parts_of(client.post(EXECUTION, json={"response": "raw"}))
    assert parts.keys() == {"run_id", "summary", "warnings", "total.csv", "report.html"}
    assert parts["total.csv"].get_payload(decode=True) == b"total\n1\n"
    body = {"outputs": {"summary": {}, "total.csv": BY_REFERENCE}}
    parts = parts_of(client.post(EXECUTION, json=body))
    assert json.loads(parts["summary"].get_payload())["total"] == 1
    assert parts["total.csv"].get_payload() == ""
    assert client.get(parts["total.csv"]["Content-Location"], buffered=True).status_code == 200


def test_an_output_that_was_not_made_is_said_so(make_client):
    process = replace(FAKE, outputs={**FAKE.outputs, "map.tif": "Never made."})
    client = make_client({"fake": process}, workers=0)
    job = client.post(EXECUTION, json={"outputs": {"map.tif": {}}}, headers=ASYNC)
    run_next(client.service)
    assert_problem(client.get(f"{job.location}/results"), 404, "makes no map.tif")


def test_files_come_as_text_in_base64_or_by_reference(client):
    upload = client.put("/uploads/number.txt", data=b"16").json
    files = [
        "1\n",
        {"value": "2\n", "mediaType": "text/plain"},
        {"value": in_base64(b"4"), "encoding": "base64"},
        {"value": "8", "filename": "eight.txt"},
        {"href": upload["href"]},
    ]
    assert total_of(client, number=0, files=files) == 31
    assert total_of(client, number=files[-1], files=files[-1], fail=None) == 32


def test_a_file_by_value_is_named_by_what_it_holds():
    def zipped(name):
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            archive.writestr(name, "")
        return in_base64(packed.getvalue())

    for value, name in [
        (in_base64(b"II*\0rest"), "x.tif"),
        (zipped("xl/workbook.xml"), "x.xlsx"),
        (zipped("gauges.csv"), "x.zip"),
        (in_base64(b"id,lon,lat\na,9,47\n"), "x.csv"),
        ({"type": "FeatureCollection", "features": []}, "x.geojson"),
        ("ncols 2\nnrows 1\n", "x.asc"),
        ("# Ours\n[[criterion]]\nname = 'a'\n", "x.toml"),
    ]:
        assert inline_file("x", value, {}).name == name
    assert inline_file("x", "12\n34\n", {}).content == b"12\n34\n"
    for name in ("/data/basins/dem", "terrain-0123abcd", "sample://dem.tif"):
        assert inline_file("x", name, {"mediaType": "image/tiff"}) is None


def test_bad_requests_are_problems_and_leave_no_job_or_upload(client):
    for body, text in [
        ([1], "JSON object"),
        ({"inputs": [1]}, "JSON object"),
        ({"number": 3}, "inside"),
        ({"inputs": {"numbr": 1}}, "Did you mean number"),
        ({"inputs": {"number": 1e6, "files": "1\n"}}, "number cannot be"),
        ({"inputs": {"number": [1, 2]}}, "number cannot be"),
        ({"inputs": {"number": {"value": 1, "uom": "ft"}}}, "uom"),
        ({"inputs": {"number": float("nan")}}, "NaN"),
        ({"inputs": {"files": "a\0"}}, "NUL"),
        ({"inputs": {"files": {"path": "a"}}}, "href"),
        ({"inputs": {"files": {"value": "?", "encoding": "base64"}}}, "not base64"),
        ({"outputs": {"nope": {}}}, "no output"),
        ({"outputs": {"summary": {"transmissionMode": "post"}}}, "transmissionMode"),
        ({"outputs": {"total.csv": {"format": {"mediaType": "text/xml"}}}}, "text/csv only"),
        ({"response": "xml"}, "raw"),
        ({"subscriber": {"uri": "x"}}, "successUri"),
        ({"scheduler": "x"}, "cannot set"),
        *(({"inputs": {name: "x"}}, "cannot set") for name in ("out", "catalog", "scheduler")),
    ]:
        assert_problem(client.post(EXECUTION, json=body), 400, text)
    for data, status, text in [
        ("{", 400, "JSON"),
        ('{"inputs": {"number": 1, "number": 2}}', 400, "twice"),
        ("[" * 5000, 413, "nested"),
    ]:
        assert_problem(client.post(EXECUTION, data=data, mimetype="application/json"), status, text)
    assert_problem(client.post(EXECUTION, data="{}", mimetype="text/plain"), 415, "json")
    assert client.post("/processes/nope/execution").json["type"].endswith("/no-such-process")
    assert client.get("/jobs").json["jobs"] == client.get("/uploads").json["uploads"] == []


def test_a_failure_has_its_own_status_and_a_bug_leaks_nothing(client, caplog):
    assert_problem(client.post(EXECUTION, json={"inputs": {"fail": "input"}}), 400, "is wrong")
    response = client.post(EXECUTION, json={"inputs": {"fail": "bug"}})
    assert_problem(response, 500, "log")
    assert client.get(response.json["instance"] + "/results").json == response.json
    assert "secret detail" in caplog.text
    assert "secret detail" not in client.get("/jobs").text


@pytest.mark.parametrize(
    ("header", "wait_s"),
    [
        ("", None),
        ("respond-sync", None),
        ("wait=soon", None),
        ("respond-async, wait=10", 0),
        ("wait=10,Respond-Async", 0),
        ('handling=lenient, wait="7"', 7),
    ],
)
def test_preferences(header, wait_s):
    assert read_preference(header).wait_s == wait_s


def test_a_wait_ends_in_results_or_in_a_job(client):
    assert client.post(EXECUTION, json={}, headers={"Prefer": "wait=5"}).status_code == 200
    assert client.post(EXECUTION, json={}, headers={"Prefer": "wait=0"}).status_code == 201


def test_waiting_clients_leave_threads_for_the_others(make_client, monkeypatch):
    client = make_client({"fake": FAKE}, workers=0, threads=4)
    statuses = []

    def ask_again_meanwhile(*_):
        statuses.append(client.post(EXECUTION, json={}).status_code)
        return run_next(client.service)

    monkeypatch.setattr(client.service.jobs, "wait", ask_again_meanwhile)
    assert client.post(EXECUTION, json={}).status_code == 200
    assert statuses == [503, 200, 200]
    assert client.service.jobs.counts()["successful"] == 3


def test_a_box_may_have_heights_as_the_standard_allows():
    box = {"bbox": [9, 47, 0, 10, 48, 3000], "crs": "http://www.opengis.net/def/crs/OGC/0/CRS84h"}
    assert list(PROCESSES["terrain"].inputs(dem=["dem.tif"], bbox=box).bbox) == [9, 47, 10, 48]


@pytest.mark.slow
def test_raw_outputs_come_from_an_object_store(make_client, bucket, tmp_path):
    url = f"sqlite:///{tmp_path}/jobs.db"
    client = make_client({"fake": FAKE}, workers=0, catalog=f"{bucket}/c", database_url=url)
    bodies = ({"outputs": {"total.csv": {}}}, {"response": "raw"})
    one, several = (client.post(EXECUTION, json=body, headers=ASYNC).location for body in bodies)
    for _ in bodies:
        run_next(client.service)
    assert client.get(f"{one}/results").text == "total\n1\n"
    parts = parts_of(client.get(f"{several}/results"))
    assert parts["total.csv"].get_payload(decode=True) == b"total\n1\n"
