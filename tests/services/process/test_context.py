import socket
import threading
import time
from functools import partial

import pytest

from benchmarks.loopback import loopback_cluster
from headrace.process import cluster, context
from headrace.process.context import Context
from headrace_catalog.errors import InputError, UnavailableError

STARTED, ENDED = [], []
SLOW_ONE_STARTED = threading.Event()


@pytest.fixture(scope="module", params=["threads", "cluster"])
def scheduler(request):
    if request.param == "threads":
        yield None
        return
    with loopback_cluster(workers=1, threads=2, processes=False) as local:
        yield local.scheduler_address


def first_fails(index):
    STARTED.append(index)
    try:
        if index == 0:
            SLOW_ONE_STARTED.wait(10)
            raise InputError("tile.tif is truncated")
        SLOW_ONE_STARTED.set()
        time.sleep(0.05)
    finally:
        ENDED.append(index)


def test_results_keep_their_order_and_progress_counts_up(scheduler, monkeypatch):
    monkeypatch.setattr(context, "_TASKS_PER_GRAPH", 7)
    seen = []
    with Context(scheduler=scheduler, on_progress=lambda *report: seen.append(report)) as running:
        assert running.compute([], "Nothing") == []
        results = running.compute([partial(pow, n, 2) for n in range(20)], "Squaring")
    assert results == [n * n for n in range(20)]
    assert seen == [("Squaring", done, 20) for done in range(21)]


def test_a_tasks_own_error_is_raised_once_no_task_is_running(scheduler):
    STARTED.clear()
    ENDED.clear()
    SLOW_ONE_STARTED.clear()
    with Context(scheduler=scheduler, threads=2) as running:
        with pytest.raises(InputError, match=r"^tile\.tif is truncated$"):
            running.compute([partial(first_fails, n) for n in range(200)], "Reading")
        assert sorted(STARTED) == sorted(ENDED)
    assert 2 <= len(STARTED) < 200


def test_a_scheduler_that_does_not_answer_is_reported(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 0.1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with Context(scheduler=address) as running, pytest.raises(UnavailableError, match=address):
            running.compute([int], "Nothing")


def test_a_task_that_a_store_fails_is_tried_three_times():
    def fails(times):
        failures = [UnavailableError("tile.tif could not be read")] * times

        def task():
            if failures:
                raise failures.pop()
            return "read"

        return task

    assert Context().compute([fails(2)], "Reading") == ["read"]
    with pytest.raises(UnavailableError):
        Context().compute([fails(3)], "Reading")
