import json
import logging
import shutil
import threading

import pytest
from prometheus_client.parser import text_string_to_metric_families

from headrace.api.operations import readiness
from headrace.api.operations.logs import JsonFormatter, logging_job
from headrace_catalog.errors import UnavailableError
from tests.services.api.fake_process import FAKE

TOKEN = "a-token-for-this-test"
ASYNC = {"Prefer": "respond-async", "Authorization": f"Bearer {TOKEN}"}


@pytest.fixture
def client(make_client):
    return make_client({"fake": FAKE}, workers=0, tokens=f"ann:{TOKEN}")


def submit(client):
    answer = client.post("/processes/fake/execution?secret=1", json={"inputs": {}}, headers=ASYNC)
    return answer.json["jobID"]


def samples(client):
    families = text_string_to_metric_families(client.get("/metrics", headers=ASYNC).text)
    return {(one.name, *one.labels.values()): one.value for f in families for one in f.samples}


def fail(*_):
    raise UnavailableError("The password is wrong.")


def test_probes_need_no_token_and_metrics_do(client):
    statuses = [client.get(path).status_code for path in ("/health", "/ready", "/metrics")]
    assert statuses == [200, 200, 401]


def test_a_lost_database_or_catalog_is_unready_but_alive(make_client, monkeypatch, tmp_path):
    client = make_client({"fake": FAKE}, workers=0, database_url=f"sqlite:///{tmp_path}/jobs.db")
    with monkeypatch.context() as patch:
        patch.setattr(client.service.jobs.database, "read", fail)
        answer = client.get("/ready")
        assert (answer.status_code, client.get("/health").status_code) == (503, 200)
        assert ("database" in answer.text, "password" in answer.text) == (True, False)
        assert samples(client)["headrace_database_up",] == 0
    assert client.get("/ready").status_code == 200
    shutil.rmtree(tmp_path / "catalog")
    assert "catalog does not answer" in client.get("/ready").json["detail"]


def test_a_hanging_database_is_asked_once(client, monkeypatch):
    release, asked = threading.Event(), []
    monkeypatch.setattr(readiness, "PATIENCE_S", 0.01)
    monkeypatch.setattr(
        client.service.jobs.database, "read", lambda _: asked.append(release.wait())
    )
    before = set(threading.enumerate())
    assert [client.get("/ready").status_code for _ in range(3)] == [503] * 3
    assert len(set(threading.enumerate()) - before) == 1
    release.set()


def test_metrics_count_jobs_and_hold_no_text_of_a_client(client):
    submit(client)
    client.delete(f"/jobs/{submit(client)}", headers=ASYNC)
    client.get("/jobs/mine", headers=ASYNC)
    client.open("/mine", method="MINE", headers=ASYNC)
    found = samples(client)
    counts = [found["headrace_jobs", "fake", name] for name in ("accepted", "dismissed", "failed")]
    assert counts == [1, 1, 0]
    assert found["headrace_oldest_job_seconds", "fake", "accepted"] > 0
    assert found["headrace_http_requests_total", "other", "unknown", "404"] == 1
    assert "mine" not in str(found).lower()


def test_a_request_is_logged_with_its_job_and_without_secrets(client, caplog):
    with caplog.at_level(logging.INFO, "headrace.requests"):
        job_id = submit(client)
        client.get("/health")
    (text,) = (JsonFormatter().format(r) for r in caplog.records if r.name == "headrace.requests")
    line = json.loads(text)
    assert (line["job_id"], line["status"], line["method"]) == (job_id, 201, "POST")
    assert line["caller"].endswith("ann")
    assert TOKEN not in text
    assert "secret" not in text


def test_a_failure_is_one_line_with_its_job_and_no_password():
    error = OSError("postgresql://ann:p@ss@db.example.org/jobs\nis down")
    record = logging.makeLogRecord({"msg": "Failed", "exc_info": (OSError, error, None)})
    with logging_job("one"):
        text = JsonFormatter().format(record)
    line = json.loads(text)
    assert "\n" not in text
    assert line["job_id"] == "one"
    assert "postgresql://***@db.example.org/jobs" in line["traceback"]
    assert "job_id" not in json.loads(JsonFormatter().format(record))
