"""The Flask routes."""

import re
from collections.abc import Mapping
from typing import Any

from flask import Flask, Response, jsonify, redirect, request, send_file
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import MethodNotAllowed, UnsupportedMediaType

from headrace.api.documents import CONFORMANCE, Documents
from headrace.api.execute_request import read_execute_request
from headrace.api.job_documents import results_document, status_document
from headrace.api.jobs import Job, Jobs
from headrace.api.loopback import refuse_foreign_requests
from headrace.api.problems import NoSuchProcessError, ResultNotReadyError, problem_of
from headrace.process.definition import Process
from headrace_catalog import locations
from headrace_catalog.errors import NotFoundError
from headrace_catalog.items import media_type
from headrace_catalog.runs import Run

LARGEST_BODY_BYTES = 1_000_000
_OPENAPI_TYPE = "application/vnd.oai.openapi+json;version=3.0"
_PATH_PART = re.compile(r"\.?\w[\w. -]*")


def create_app(base_url: str, processes: Mapping[str, Process], jobs: Jobs) -> Flask:
    app = Flask("headrace", static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = LARGEST_BODY_BYTES
    app.json.sort_keys = False  # type: ignore[attr-defined]
    app.url_map.strict_slashes = False
    app.before_request(refuse_foreign_requests)
    app.after_request(_confine)
    app.register_error_handler(Exception, _error_response)
    documents = Documents(base_url, processes)

    def find_process(name: str) -> Process:
        if name not in processes:
            choices = ", ".join(processes)
            raise NoSuchProcessError(f"There is no process {name!r}. Choose from {choices}.")
        return processes[name]

    def url_of(job: Job) -> str:
        return f"{base_url}/jobs/{job.id}"

    def outcome_of(job: Job) -> Response:
        if job.problem:
            return _problem_response(job.problem)
        return jsonify(results_document(job, _run_of(job), url_of(job)))

    @app.get("/")
    def landing_page() -> ResponseReturnValue:
        return documents.landing_page

    @app.get("/openapi")
    def openapi() -> ResponseReturnValue:
        return documents.openapi, {"Content-Type": _OPENAPI_TYPE}

    @app.get("/conformance")
    def conformance() -> ResponseReturnValue:
        return {"conformsTo": CONFORMANCE}

    @app.get("/processes")
    def process_list() -> ResponseReturnValue:
        return documents.process_list

    @app.get("/processes/<name>")
    def process_description(name: str) -> ResponseReturnValue:
        find_process(name)
        return documents.processes[name]

    @app.post("/processes/<name>/execution")
    def execution(name: str) -> ResponseReturnValue:
        process = find_process(name)
        if not request.is_json:  # A form on any web page can post the other types.
            raise UnsupportedMediaType("Send the header Content-Type: application/json.")
        job = jobs.submit(process, *read_execute_request(request.get_data(), process, jobs.catalog))
        if "respond-async" in re.split(r"[\s,;]+", request.headers.get("Prefer", "").lower()):
            headers = {"Location": url_of(job), "Preference-Applied": "respond-async"}
            return status_document(job, url_of(job)), 201, headers
        job.ended.wait()
        return outcome_of(job), {"Link": f'<{url_of(job)}>; rel="monitor"'}

    @app.get("/jobs")
    def job_list() -> ResponseReturnValue:
        return {
            "jobs": [status_document(job, url_of(job)) for job in jobs.newest_first()],
            "links": [{"rel": "self", "href": f"{base_url}/jobs", "type": "application/json"}],
        }

    @app.get("/jobs/<job_id>")
    def job_status(job_id: str) -> ResponseReturnValue:
        job = jobs.get(job_id)
        return status_document(job, url_of(job))

    @app.get("/jobs/<job_id>/results")
    def job_results(job_id: str) -> ResponseReturnValue:
        return outcome_of(jobs.get(job_id))

    @app.get("/jobs/<job_id>/results/<path:name>")
    def result_file(job_id: str, name: str) -> ResponseReturnValue:
        return _send_asset(_run_of(jobs.get(job_id)), name.rstrip("/"))

    return app


def _run_of(job: Job) -> Run:
    if job.run is None:
        raise ResultNotReadyError(f"The job has no results: its status is {job.status}.")
    return job.run


def _send_asset(run: Run, name: str) -> ResponseReturnValue:
    parts = name.split("/")
    if parts[0] in run.assets and all(map(_PATH_PART.fullmatch, parts)):
        url = locations.join(run.url, *parts)
        if locations.is_file(url):
            fs, path = locations.filesystem(url)
            content = path if locations.is_local(url) else fs.open(path, "rb")
            return send_file(content, mimetype=media_type(name), download_name=parts[-1])
        if name.endswith(".zarr"):
            return redirect(f"{request.path.rstrip('/')}/zarr.json")
    raise NotFoundError(f"The job has no file {name!r}. It has {', '.join(run.assets)}.")


def _error_response(error: Exception) -> Response:
    response = _problem_response(problem_of(error))
    if isinstance(error, MethodNotAllowed):
        response.allow.update(error.valid_methods or ())
    return response


def _problem_response(problem: dict[str, Any]) -> Response:
    response = jsonify(problem)
    response.status_code = problem["status"]
    response.content_type = "application/problem+json"
    return response


def _confine(response: Response) -> Response:
    """Reports hold users' text, so no response may act with the server's origin."""
    response.headers["Content-Security-Policy"] = "sandbox allow-scripts"
    response.headers["X-Content-Type-Options"] = "nosniff"
    return response
