"""A job's status and results, in the standard's shapes."""

from typing import Any
from urllib.parse import quote

from headrace.api.jobs import Job
from headrace_catalog.items import media_type
from headrace_catalog.runs import Run

_RESULTS_RELATION = "http://www.opengis.net/def/rel/ogc/1.0/results"


def status_document(job: Job, job_url: str) -> dict[str, Any]:
    status = job.status
    times = {"created": job.created, "started": job.started, "finished": job.finished}
    document: dict[str, Any] = {
        "type": "process",
        "processID": job.process.name,
        "jobID": job.id,
        "status": status,
        "message": job.message,
        **{name: f"{time:%Y-%m-%dT%H:%M:%S.%fZ}" for name, time in times.items() if time},
        "links": [{"rel": "self", "href": job_url, "type": "application/json"}],
    }
    if status == "successful":
        document["progress"] = 100
        document["links"].append(
            {"rel": _RESULTS_RELATION, "href": f"{job_url}/results", "type": "application/json"}
        )
    return document


def results_document(job: Job, run: Run, job_url: str) -> dict[str, Any]:
    """The figures by value, and each file as a link."""
    results = {"run_id": run.id, "summary": {"value": run.summary}, "warnings": run.warnings} | {
        name: {"href": f"{job_url}/results/{quote(name)}", "type": media_type(name)}
        for name in run.assets
    }
    return {name: results[name] for name in job.outputs or results if name in results}
