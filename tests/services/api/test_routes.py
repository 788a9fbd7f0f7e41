import jsonschema
import pytest

from headrace.api import jobs as jobs_module
from headrace.api.application import create_app
from headrace.api.jobs import Jobs
from headrace.process.registry import PROCESSES
from headrace_catalog.runs import Catalog
from tests.services.process.adding import ADDING, RELEASE

EXECUTION = "/processes/adding/execution"
ASYNC = {"Prefer": "wait=10, respond-async"}


@pytest.fixture
def jobs(tmp_path):
    RELEASE.clear()
    jobs = Jobs(Catalog(tmp_path / "catalog"))
    yield jobs
    jobs.close()


@pytest.fixture
def client(jobs):
    return create_app("http://localhost", {"adding": ADDING, **PROCESSES}, jobs).test_client()


@pytest.fixture
def files(tmp_path):
    (tmp_path / "a.txt").write_text("2")
    return [str(tmp_path / "a.txt")]


def assert_problem(response, status, text):
    assert (response.status_code, response.json["status"]) == (status, status)
    assert response.content_type == "application/problem+json"
    assert text in response.json["detail"]


def test_every_advertised_link_answers(client):
    for page in ("/", "/processes", "/processes/terrain", "/jobs"):
        for link in client.get(page).json["links"]:
            expected = 405 if link["rel"].endswith("execute") else 200
            assert client.get(link["href"]).status_code == expected, link
    paths = client.get("/openapi").json["paths"]
    assert "/processes/site-screening/execution" in paths
    assert "/collections" not in paths


def test_descriptions_follow_the_definitions(client):
    for name, process in PROCESSES.items():
        inputs = client.get(f"/processes/{name}").json["inputs"]
        assert inputs.keys() == process.inputs.model_fields.keys()
        for described in inputs.values():
            jsonschema.Draft4Validator.check_schema(described["schema"])
    inputs = client.get("/processes/adding").json["inputs"]
    assert (inputs["files"]["minOccurs"], inputs["files"]["maxOccurs"]) == (1, "unbounded")
    bounded = {"type": "number", "default": 0, "minimum": -100, "exclusiveMinimum": True}
    assert inputs["offset_m"]["schema"] == bounded


def test_wrapped_inputs_run_and_the_results_download(client, files):
    inputs = {"files": [{"href": files[0]}, files[0]], "offset_m": {"value": 1}}
    results = client.post(EXECUTION, json={"inputs": inputs}).json
    assert results["summary"]["value"] == {"total": 5, "label": "plain", "unknown": None}
    with client.get(results["total.csv"]["href"]) as download:
        assert (download.text, download.mimetype) == ("5.0", "text/csv")
    with client.get(results["grid.zarr"]["href"], follow_redirects=True) as download:
        assert download.json == {}
    for outside in ("/../../item.json", "/%2e%2e/total.csv", "/missing", "x"):
        assert_problem(client.get(results["grid.zarr"]["href"] + outside), 404, "no file")


def test_results_download_from_an_object_store(bucket, files):
    client = create_app("http://localhost", {"adding": ADDING}, Jobs(Catalog(bucket))).test_client()
    results = client.post(EXECUTION, json={"inputs": {"files": files}}).json
    assert client.get(results["total.csv"]["href"]).text == "2.0"


def test_an_asynchronous_job_is_found_at_once_and_then_has_results(client, jobs, files):
    body = {"inputs": {"files": files, "trouble": "wait"}, "outputs": {"warnings": {}}}
    created = client.post(EXECUTION, json=body, headers=ASYNC)
    assert created.status_code == 201
    assert client.get(created.location).json["status"] in ("accepted", "running")
    assert_problem(client.get(f"{created.location}/results"), 404, "no results")
    RELEASE.set()
    assert jobs.get(created.json["jobID"]).ended.wait(30)
    assert client.get("/jobs").json["jobs"][0]["status"] == "successful"
    assert client.get(f"{created.location}/results").json == {"warnings": ["About plain"]}


def test_the_queue_is_bounded_and_stopping_leaves_no_half_run(client, jobs, files, monkeypatch):
    monkeypatch.setattr(jobs_module, "MOST_UNFINISHED_JOBS", 1)
    body = {"inputs": {"files": files, "trouble": "wait"}}
    created = client.post(EXECUTION, json=body, headers=ASYNC)
    assert_problem(client.post(EXECUTION, json=body, headers=ASYNC), 503, "Try again")
    jobs.close()
    assert client.get(created.location).json["status"] == "failed"
    assert jobs.catalog.runs() == []


def test_bad_requests_are_problem_details_and_start_no_job(client, files):
    for body, text in [
        ([1], "JSON object"),
        ({"inputs": [1]}, "JSON object"),
        ({}, "files is required"),
        ({"inputs": {"files": files, "offset_m": float("nan")}}, "offset_m"),
        ({"inputs": {"files": files}, "outputs": {"nope": {}}}, "no output"),
        ({"inputs": {"files": files}, "response": "raw"}, "documents only"),
        ({"inputs": {"files": files}, "subscriber": {}}, "cannot set subscriber"),
        *(
            ({"inputs": {name: "x"}}, f"cannot set {name}")
            for name in ("out", "catalog", "scheduler")
        ),
    ]:
        assert_problem(client.post(EXECUTION, json=body), 400, text)
    assert_problem(client.post(EXECUTION, data="{", content_type="application/json"), 400, "JSON")
    assert_problem(client.post(EXECUTION, data="{}", content_type="text/plain"), 415, "json")
    assert_problem(client.post(EXECUTION, json=" " * 1_000_001), 413, "")
    assert_problem(client.post("/processes/nope/execution", json={}), 404, "no process")
    assert_problem(client.get("/jobs/nope"), 404, "no job")
    assert client.get("/jobs").json["jobs"] == []


def test_failed_jobs_take_their_status_from_the_error(client, files, caplog):
    def post(**inputs):
        return client.post(EXECUTION, json={"inputs": {"files": files} | inputs})

    assert_problem(post(files=files[0] + "x"), 404, "does not exist")
    assert_problem(post(trouble="full-disk"), 503, "No space")
    assert_problem(post(trouble="bug"), 500, "log")
    assert "an internal detail" in caplog.text
    assert "an internal detail" not in client.get("/jobs").text


def test_foreign_hosts_and_origins_are_refused(client):
    for host in ("elsewhere.invalid", "localhost.elsewhere.invalid", "127.0.0.1.invalid"):
        assert_problem(client.get("/", headers={"Host": host}), 403, "Host")
    for origin in ("http://elsewhere.invalid", "null", "http://localhost:1"):
        assert_problem(client.post(EXECUTION, json={}, headers={"Origin": origin}), 403, "origin")
    for host in ("localhost:8", "127.0.0.1", "[::1]:8"):
        assert (
            client.get("/", headers={"Host": host, "Origin": f"http://{host}"}).status_code == 200
        )
