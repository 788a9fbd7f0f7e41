import json
import queue
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from sqlalchemy import text

from headrace.api.jobs.claims import Claims
from headrace.api.processes import callbacks
from headrace_catalog.errors import ForbiddenError
from tests.services.api.fake_process import FAKE
from tests.services.api.processes.by_hand import ASYNC, EXECUTION, assert_problem, run_next
from tests.services.api.serving import eventually


class Subscriber(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.heard.put((self.path, body))
        answer = self.server.answers.pop(0) if self.server.answers else 204
        with suppress(OSError):
            while answer == "trickle" and not self.server.closing.wait(0.01):
                self.wfile.write(b"H")
            if answer != "trickle":
                self.send_response_only(answer)
                self.send_header("Location", "/elsewhere")
                self.end_headers()


@pytest.fixture
def subscriber():
    with ThreadingHTTPServer(("127.0.0.1", 0), Subscriber) as server:
        server.heard, server.answers, server.closing = queue.Queue(), [], threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.closing.set()
        server.shutdown()


@pytest.fixture
def client(make_client, subscriber, monkeypatch):
    monkeypatch.setattr(callbacks, "_POLL_S", 0.02)
    client = make_client({"fake": FAKE}, workers=0, allow_callbacks=[f"{subscriber.url}/hooks"])
    yield client
    client.application.extensions["callbacks"].stop()


def subscribe(client, subscriber, **inputs):
    names = ("successUri", "failedUri", "inProgressUri")
    body = {"inputs": inputs, "subscriber": {n: f"{subscriber.url}/hooks/{n}" for n in names}}
    return client.post(EXECUTION, json=body, headers=ASYNC).json["jobID"]


def heard_at(subscriber, name):
    while (message := subscriber.heard.get(timeout=30))[0] != f"/hooks/{name}":
        assert message[0] == "/hooks/inProgressUri"
    return message[1]


def test_a_subscriber_hears_of_the_start_the_results_and_a_failure(client, subscriber):
    assert any("callback" in name for name in client.get("/conformance").json["conformsTo"])
    job_id = subscribe(client, subscriber)
    claims = Claims(client.service.jobs)
    job = claims.take(["fake"])
    assert heard_at(subscriber, "inProgressUri")["status"] == "running"
    claims.give_back(job, is_lost=False)
    run_next(client.service)
    assert heard_at(subscriber, "successUri") == client.get(f"/jobs/{job_id}/results").json
    subscribe(client, subscriber, fail="input")
    run_next(client.service)
    assert heard_at(subscriber, "failedUri")["status"] == 400


def test_it_is_tried_again_and_follows_no_redirect(client, subscriber, monkeypatch):
    monkeypatch.setattr(callbacks, "TIME_LIMIT_S", 0.2)
    monkeypatch.setattr(callbacks, "RETRY_S", 0.3)
    subscriber.answers += ["trickle", 503, 307]
    body = {"subscriber": {"successUri": f"{subscriber.url}/hooks/successUri"}}
    client.post(EXECUTION, json=body, headers=ASYNC)
    run_next(client.service)
    for _ in range(3):
        assert "run_id" in heard_at(subscriber, "successUri")
    due = "SELECT count(callback_due_s) FROM headrace_jobs"
    eventually(lambda: client.service.jobs.database.read(text(due)) == [(0,)])
    assert all(path != "/elsewhere" for path, _ in subscriber.heard.queue)


def test_only_the_places_that_the_operator_lists_are_taken(client, subscriber, settings_of):
    body = {"subscriber": {"failedUri": f"{subscriber.url}/other"}}
    assert_problem(client.post(EXECUTION, json=body), 403, "HEADRACE_ALLOW_CALLBACKS")
    assert client.get("/jobs").json["jobs"] == []
    url = subscriber.url
    for refused in (
        *(f"{url}/hooks{end}" for end in ("2", "/../x", "/%2e%2e/x", "/%252e%252e/x", "/a b")),
        url.replace("://", "://me@") + "/hooks",
        url.replace("http", "https") + "/hooks",
        "hooks",
    ):
        with pytest.raises(ForbiddenError):
            callbacks.check_callback(client.service.settings, refused)
    with pytest.raises(ForbiddenError):
        callbacks.check_callback(settings_of(allow=[url]), f"{url}/hooks")
