"""Generated requests go straight to the application. No job runs, and no socket can be opened."""

import socket

import pytest
import schemathesis
from hypothesis import Phase, given, settings
from hypothesis.errors import Unsatisfiable
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from headrace.process.registry import PROCESSES
from tests.services.api.fake_process import FAKE
from tests.services.api.processes.by_hand import ASYNC, EXECUTION, run_next

CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]


@pytest.mark.slow
@pytest.mark.parametrize("mode", GenerationMode)
def test_no_request_gets_a_500_or_an_answer_outside_the_document(make_client, monkeypatch, mode):
    attempts, untried = [], []

    def refuse(*arguments, **_):
        attempts.append(arguments)
        raise OSError("This test has no network")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setattr(socket.socket, "connect", refuse)
    known = {"fake": FAKE, "watershed": PROCESSES["watershed"]}
    client = make_client(known, workers=0, max_jobs=10_000)
    client.post(EXECUTION, json={}, headers=ASYNC)
    job = run_next(client.service)
    real = {"jobID": job.id, "runId": job.run_id}

    def without_waiting(environ, start_response):
        environ |= {"HTTP_PREFER": "respond-async", "HTTP_HOST": "localhost"}
        return client.application(environ, start_response)

    schema = schemathesis.openapi.from_wsgi("/openapi", without_waiting)
    operations = [found.ok() for found in schema.get_all_operations()]
    for operation in sorted(operations, key=lambda one: one.method.lower() == "delete"):
        query = [one for one in operation.iter_parameters() if one.location == "query"]
        if mode is GenerationMode.NEGATIVE and not [*query, *operation.body]:
            continue

        @settings(max_examples=20 if operation.body else 5, phases=[Phase.generate])
        @given(case=operation.as_strategy(generation_mode=mode))
        def ask(case):
            case.call_and_validate(checks=CHECKS)
            if names := real.keys() & (case.path_parameters or {}).keys():
                case.path_parameters.update({name: real[name] for name in names})
                case.call_and_validate(checks=CHECKS)

        try:
            ask()
        except Unsatisfiable:
            untried.append(operation.label)
    # Any bytes are a valid upload, so no invalid one can be made.
    assert all("/uploads" in label for label in untried), untried
    assert attempts == []
