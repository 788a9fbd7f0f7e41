"""Real commands, killed."""

import json
import signal
import time
import urllib.request
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPException

import psutil
import pytest

from headrace.api.jobs.database import JOBS
from headrace_catalog import locations

pytestmark = pytest.mark.slow


def ask(url, body=None):
    headers = {"Content-Type": "application/json", "Prefer": "respond-async"}
    request = urllib.request.Request(url, body and json.dumps(body).encode(), headers)
    with urllib.request.urlopen(request, timeout=60) as response:
        return json.load(response)


def submit(url, **inputs):
    return ask(f"{url}/processes/fake/execution", {"inputs": inputs})["jobID"]


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_one_run_each(queue, jobs):
    assert Counter(job.status for job in jobs) == {"successful": len(jobs)}
    runs = {run.id: run for run in queue.catalog.runs()}
    assert sorted(runs) == sorted(job.run_id for job in jobs)
    assert all(runs[job.run_id].summary["total"] == job.inputs["number"] for job in jobs)
    folder = locations.join(queue.catalog.url, "runs")
    queue.until(lambda: locations.names_in(folder) == sorted(runs))


def test_serve_alone_takes_up_its_jobs_after_sigkill(serve, make_queue):
    # The lease is far too long to run out: the successor sees that its holder is gone.
    options, env = ("--processes", "fake", "--workers", "1"), {"HEADRACE_LEASE_S": "3600"}
    first, queue = serve(*options, env=env), make_queue()
    ids = [submit(first.url, number=1, sleep_s=1.5), submit(first.url, number=2)]
    queue.until_working(queue.jobs.get(ids[0]))
    family = psutil.Process(first.process.pid).children(recursive=True)
    first.kill()
    queue.until(lambda: all(map(is_gone, family)))
    assert queue.catalog.runs() == []

    second = serve(*options, env=env)
    assert_one_run_each(queue, [queue.jobs.wait(job_id, 60) for job_id in ids])
    assert ask(f"{second.url}/jobs/{ids[0]}")["status"] == "successful"
    assert {line.get("job_id") for line in second.log()} >= set(ids)


def test_a_frozen_workers_job_is_done_once_by_another(start, make_queue):
    queue = make_queue(lease_s=2)
    options = ("--catalog", queue.catalog.url, "--processes", "fake")
    frozen = start("headrace", "worker", *options, env={"HEADRACE_LEASE_S": "1"})
    job = queue.submit(number=5, sleep_s=1)
    queue.until_working(job)
    with queue.jobs.database.transaction():  # So that it is not frozen while it holds the lock.
        frozen.process.send_signal(signal.SIGSTOP)
    queue.work()
    assert queue.outcome(job).lost_attempts == 1
    frozen.process.send_signal(signal.SIGCONT)
    frozen.process.terminate()
    assert frozen.process.wait(30) == 0
    assert_one_run_each(queue, [queue.outcome(job)])


def test_a_job_outlasts_a_restart_of_postgresql(postgresql, make_queue):
    queue = make_queue(database_url=postgresql.url)
    queue.work()
    job = queue.submit(number=5, sleep_s=1)
    queue.until_working(job)
    postgresql.stop()
    time.sleep(1)
    postgresql.start()
    assert queue.outcome(job).attempt == 1
    assert_one_run_each(queue, [queue.outcome(job)])


def test_200_jobs_finish_once_on_postgresql_while_a_worker_and_an_api_are_killed(
    postgresql, serve, start, make_queue
):
    env = {"HEADRACE_DATABASE_URL": postgresql.url, "HEADRACE_PROCESSES": "fake"}
    apis = [serve("--workers", "0", env=env) for _ in range(2)]
    queue = make_queue(database_url=postgresql.url)
    workers = [start("headrace", "worker", "--catalog", queue.catalog.url, env=env) for _ in "ab"]
    urls = [api.url for api in apis]

    def client(index):
        def on_either(action):
            try:
                return action(urls[index % 2])
            except (OSError, HTTPException, ValueError):
                assert index % 2 == 0
                return action(urls[1])

        def status(job_id):
            return on_either(lambda url: ask(f"{url}/jobs/{job_id}"))["status"]

        ids = []
        for number in range(10 * index, 10 * index + 10):
            ids.append(on_either(lambda url, n=number: submit(url, number=n, sleep_s=0.1)))
            while len(ids) % 2 == 0 and status(ids[-1]) in ("accepted", "running"):
                time.sleep(0.5)
        return ids

    def caught_at_work():
        """Freeze the worker, and leave it so if the database has a job running on it."""
        victim = workers[0].process
        victim.send_signal(signal.SIGSTOP)
        time.sleep(0.1)
        holders = queue.jobs.database.read(JOBS.select().where(JOBS.c.status == "running"))
        if any(row.holder["pid"] == victim.pid and not row.reserved_run_id for row in holders):
            return True
        victim.send_signal(signal.SIGCONT)
        return False

    with ThreadPoolExecutor(20) as pool:
        answers = pool.map(client, range(20))
        queue.until(lambda: queue.jobs.counts()["successful"] >= 20)
        queue.until(caught_at_work)
        workers[0].kill()
        apis[0].kill()
        assert len(queue.jobs.list(limit=1000)) < 200
        accepted = {job_id for ids in answers for job_id in ids}

    # A job whose reply was lost with the API is there as well, and was sent again.
    jobs = [queue.outcome(job) for job in queue.jobs.list(limit=1000)]
    assert len(accepted) == 200
    assert accepted <= {job.id for job in jobs}
    assert any(job.lost_attempts for job in jobs)
    assert_one_run_each(queue, jobs)
