"""Runs jobs in the test's own thread, which spares the start of a worker."""

from headrace.api.jobs.claims import Claims
from headrace.api.problems import problem_of
from headrace.process.context import Context
from headrace.process.execution import execute
from headrace_catalog.runs import Catalog

EXECUTION = "/processes/fake/execution"
ASYNC = {"Prefer": "respond-async"}


def run_next(service):
    claims = Claims(service.jobs)
    job = claims.take(list(service.processes))
    process = service.processes[job.process]
    context = Context(catalog=Catalog(service.settings.catalog, owner=job.owner))
    try:
        run = execute(process, process.inputs(**job.inputs), context).run
    except Exception as error:
        return claims.fail(job, problem_of(error))
    return claims.succeed(job, run.id)


def assert_problem(response, status, text):
    assert (response.status_code, response.json["status"]) == (status, status), response.text
    assert response.content_type == "application/problem+json"
    assert text in response.json["detail"]
