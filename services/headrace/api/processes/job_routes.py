"""Starting a job, following it, fetching its results and dismissing it."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from flask import Blueprint, Response, jsonify, request
from werkzeug.exceptions import UnsupportedMediaType

from headrace.api.access.callers import current_caller
from headrace.api.jobs.job import Job
from headrace.api.jobs.store import QueueFullError
from headrace.api.problems import NoSuchProcessError, ResultNotReadyError
from headrace.api.processes.execute_request import read_execute_request, read_preference
from headrace.api.processes.failures import shown_problem
from headrace.api.processes.job_documents import (
    PROBLEM,
    chosen_outputs,
    figures_of,
    job_url,
    results_document,
    run_of,
    status_document,
)
from headrace.api.processes.job_list import job_list
from headrace.api.processes.raw_responses import figure_response, raw_response
from headrace.api.processes.submission import submit
from headrace.api.results.files import send_run_file
from headrace.api.service import Service
from headrace.process.definition import Process
from headrace_catalog.errors import ConflictError


def process_called(service: Service, name: str) -> Process:
    if name not in service.processes:
        raise NoSuchProcessError(
            f"There is no process {name[:100]!r}. Choose from {', '.join(service.processes)}."
        )
    return service.processes[name]


def add_job_routes(routes: Blueprint, service: Service) -> None:
    # A client that waits holds a thread, and polling must still be answered.
    seats = threading.Semaphore(service.settings.threads * 3 // 4)

    @routes.post("/processes/<name>/execution")
    def execute(name: str) -> Response:
        process = process_called(service, name)
        if not request.is_json:
            raise UnsupportedMediaType("Send the request as Content-Type: application/json.")
        asked = read_execute_request(request.get_data(), process, request.accept_mimetypes)
        wait_s, applied = read_preference(",".join(request.headers.getlist("Prefer")))
        with nullcontext() if wait_s == 0 else _seated(seats):
            job = submit(service, current_caller(), process, asked)
            job = job if wait_s == 0 else _awaited(service, job, wait_s)
        url = job_url(service.base_url(), job)
        if job.status == "dismissed":
            raise ConflictError(f"The job {job.id} was dismissed before it ended.")
        if job.has_ended:
            response = _results(service, job)
        else:
            response = jsonify(status_document(service, job, service.base_url()))
            response.status_code, response.location = 201, url
        response.headers.add("Link", f'<{url}>; rel="monitor"')
        if applied:
            response.headers["Preference-Applied"] = applied
        return response

    @routes.get("/jobs")
    def jobs() -> Response:
        return jsonify(job_list(service, _owner(), request.args))

    @routes.get("/jobs/<job_id>")
    def status(job_id: str) -> Response:
        job = service.jobs.get(job_id, owner=_owner())
        return jsonify(status_document(service, job, service.base_url()))

    @routes.delete("/jobs/<job_id>")
    def dismiss(job_id: str) -> Response:
        job = service.jobs.dismiss(job_id, owner=_owner())
        return jsonify(status_document(service, job, service.base_url()))

    @routes.get("/jobs/<job_id>/results")
    def results(job_id: str) -> Response:
        return _results(service, _ended(service, job_id))

    @routes.get("/jobs/<job_id>/results/<path:name>")
    def result(job_id: str, name: str) -> Response:
        job = _ended(service, job_id)
        if job.status == "failed":
            return _failure(service, job)
        run = run_of(service, job)
        if name in (figures := figures_of(service, run)):
            return figure_response(name, figures[name])
        return send_run_file(run, name, f"{job_url(service.base_url(), job)}/results/{name}")


def _owner() -> str | None:
    caller = current_caller()
    return None if caller.is_operator else caller.name


@contextmanager
def _seated(seats: threading.Semaphore) -> Iterator[None]:
    if not seats.acquire(blocking=False):
        raise QueueFullError(
            "Too many clients are waiting for results. Send Prefer: respond-async and poll the "
            "job, or try again later."
        )
    try:
        yield
    finally:
        seats.release()


def _awaited(service: Service, job: Job, wait_s: float | None) -> Job:
    """The job goes on if its client leaves, but the thread is freed."""
    deadline = time.monotonic() + (float("inf") if wait_s is None else wait_s)
    has_left = request.environ.get("waitress.client_disconnected", bool)
    while not job.has_ended and not has_left() and (left_s := deadline - time.monotonic()) > 0:
        job = service.jobs.wait(job.id, min(left_s, 2))
    return job


def _ended(service: Service, job_id: str) -> Job:
    job = service.jobs.get(job_id, owner=_owner())
    if job.status == "dismissed":
        raise ResultNotReadyError(f"The job {job.id} was dismissed, and has no results.")
    if not job.has_ended:
        raise ResultNotReadyError(f"The job {job.id} has no results yet: it is {job.status}.")
    return job


def _results(service: Service, job: Job) -> Response:
    if job.status == "failed":
        return _failure(service, job)
    base_url = service.base_url()
    if job.request.get("response") != "raw":
        return jsonify(results_document(service, job, base_url))
    outputs = chosen_outputs(service, job, base_url, raw=True)
    return raw_response(outputs, several=len(job.request["outputs"]) != 1)


def _failure(service: Service, job: Job) -> Response:
    problem = shown_problem(service.settings, job) | {"instance": job_url(service.base_url(), job)}
    response = jsonify(problem)
    response.status_code, response.content_type = int(problem["status"]), PROBLEM
    return response
