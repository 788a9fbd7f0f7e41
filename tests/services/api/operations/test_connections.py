import http.client
import json
import socket
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest
import requests

from tests.services.api.fake_process import FAKE
from tests.services.api.serving import eventually

TOKEN = "a-token-for-this-test"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
EXECUTION = "/processes/fake/execution"


@pytest.fixture
def server(make_server):
    limits = {"max_body_mb": 0.01, "max_upload_mb": 1, "threads": 4}
    return make_server({"fake": FAKE}, workers=0, tokens=f"ann:{TOKEN}", **limits)


def connect(server):
    return socket.create_connection(("127.0.0.1", urlsplit(server.url).port), timeout=20)


def head(path, length, token=TOKEN, more=""):
    return (
        f"POST {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {token}\r\n"
        f"Content-Type: application/json\r\nContent-Length: {length}\r\n{more}\r\n"
    ).encode()


def everything(connection):
    return b"".join(iter(lambda: connection.recv(1 << 16), b""))


def test_a_refused_body_need_not_be_sent(server):
    for path, length, token, status in [
        (EXECUTION, 20_000, TOKEN, b"413"),
        ("/uploads?name=a.csv", 10**12, TOKEN, b"413"),
        ("/uploads?name=a.csv", 500_000, "wrong", b"401"),
    ]:
        with connect(server) as connection:
            connection.sendall(head(path, length, token, "Expect: 100-continue\r\n"))
            answer = everything(connection)
        assert answer.startswith(b"HTTP/1.1 " + status), path
        assert b"application/problem+json" in answer


def test_an_upload_past_the_quota_need_not_be_sent(make_server):
    limits = {"max_body_mb": 0.01, "upload_quota_mb": 3}
    server = make_server({"fake": FAKE}, workers=0, tokens=f"ann:{TOKEN}", **limits)
    assert requests.put(f"{server.url}/uploads/a.csv", b"1" * 2_500_000, headers=BEARER).ok
    with connect(server) as connection:
        connection.sendall(head("/uploads?name=a.csv", 2_000_000, more="Expect: 100-continue\r\n"))
        answer = everything(connection)
    assert answer.startswith(b"HTTP/1.1 413")
    assert b"quota of 3 MB" in answer


def test_a_client_that_sends_it_anyway_reads_the_refusal(server):
    client = http.client.HTTPConnection(urlsplit(server.url).netloc, timeout=20)
    client.request(
        "POST", EXECUTION, b" " * 30_000_000, {**BEARER, "Content-Type": "application/json"}
    )
    with client.getresponse() as answer:
        assert json.load(answer)["status"] == answer.status == 413


def test_a_refused_body_is_not_read_as_a_request(server):
    with connect(server) as connection:
        connection.sendall(head(EXECUTION, 20_000) + b"GET /health HTTP/1.1\r\nHost: a\r\n\r\n")
        assert everything(connection).count(b"HTTP/1.1") == 1


def test_only_uploads_may_be_large_also_with_no_stated_length(server):
    def post(path):
        return requests.post(server.url + path, iter([b"1" * 50_000] * 4), headers=BEARER)

    assert post("/uploads?name=a.csv").status_code == 201
    refusal = post(EXECUTION).json()
    assert (refusal["status"], "0.01 MB" in refusal["detail"]) == (413, True)


def test_what_is_not_http_gets_problem_details(server):
    with connect(server) as connection:
        connection.sendall(b"GET / HTTP/1.1\r\nno colon\r\n\r\n")
        assert json.loads(everything(connection).partition(b"\r\n\r\n")[2])["status"] == 400


@pytest.mark.slow
def test_a_stopping_server_answers_a_waiting_client_with_its_job(server):
    jobs, url = server.service.jobs, server.url + EXECUTION
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(requests.post, url, json={"inputs": {}}, headers=BEARER, timeout=20)
        (job,) = eventually(jobs.list, 20)
        server.stop(20)
        eventually(lambda: refuses(server), 20)
        assert not waiting.done()
        server.stop()
        answer = waiting.result()
    assert (answer.status_code, answer.headers["Location"]) == (201, f"{server.url}/jobs/{job.id}")
    server.thread.join(20)
    assert not server.thread.is_alive()


def refuses(server):
    try:
        connect(server).close()
    except ConnectionError:
        return True
    return False
