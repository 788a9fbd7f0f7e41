import json
import os
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from s3fs import S3FileSystem

from headrace_catalog import checkpoints, leases, locations
from headrace_catalog.attempts import attempts_in
from headrace_catalog.checkpoints import Checkpoints
from headrace_catalog.errors import ConflictError, UnavailableError
from headrace_catalog.runs import Catalog
from tests.catalog.test_runs import publish, stored_names

RESULTS = [(np.arange(n), np.full(2 * n, 0.5, np.float32), np.ones(n, bool)) for n in range(4)]


@pytest.fixture
def catalog(tmp_path):
    return Catalog(tmp_path / "catalog")


def stop_after_one_pass(catalog):
    with pytest.raises(KeyboardInterrupt), catalog.draft("terrain", key="k") as draft:  # noqa: PT012
        Checkpoints(draft).once("Filling", 4, lambda: RESULTS)
        raise KeyboardInterrupt


def test_a_pass_is_replayed_exactly(catalog, monkeypatch):
    monkeypatch.setattr(checkpoints, "_PART_BYTES", 20)
    stop_after_one_pass(catalog)
    with catalog.draft("terrain", key="k", resume=True) as draft:
        replayed = Checkpoints(draft).once("Filling", 4, pytest.fail)
    for found, expected in zip(replayed, RESULTS, strict=True):
        for a, b in zip(found, expected, strict=True):
            np.testing.assert_array_equal(a, b, strict=True)


def test_one_of_many_takes_an_abandoned_attempt(catalog):
    stop_after_one_pass(catalog)
    rivals = [attempts_in(catalog.folder_of("terrain-k"))[0] for _ in range(6)]
    with ThreadPoolExecutor(6) as pool:
        assert sum(pool.map(lambda rival: rival.take(to_resume=True), rivals)) == 1
    for rival in rivals:
        rival.stop()


def test_clean_clears_the_abandoned_and_spares_the_live(catalog):
    stop_after_one_pass(catalog)
    kept = publish(catalog, key="done")
    with catalog.draft("terrain", key="k") as live:
        Checkpoints(live).once("Filling", 4, lambda: RESULTS)
        assert len(catalog.clean()) == 1
        with catalog.draft("terrain", key="k", resume=True) as rival:
            assert not rival.resumed
        live.check_held()
    assert catalog.runs() == [kept]
    assert stored_names(catalog) == ["a.csv", "catalog.json", "item.json"]


def test_a_writer_whose_attempt_was_cleared_cannot_publish(catalog):
    def fall_silent():
        (lease,) = Path(catalog.url).glob("runs/*/*/leases/1")
        elsewhere = {"machine": ["other", "", ""], "heartbeat": 0}
        lease.write_text(json.dumps(json.loads(lease.read_text()) | elsewhere))
        catalog.clean()

    with pytest.raises(UnavailableError, match="taken over or cleared"):
        publish(catalog, before=fall_silent)
    assert catalog.runs() == []


def test_a_lease_lives_by_its_process_here_and_by_its_heartbeat_elsewhere():
    parent = leases.psutil.Process(os.getppid())
    here = {"machine": leases.machine(), "pid": parent.pid, "heartbeat": 0}
    assert leases.is_live(here | {"started_s": leases._started_s(parent)})
    assert not leases.is_live(here | {"started_s": leases._started_s(parent) - 60})
    elsewhere = here | {"machine": ["other", "", ""]}
    assert leases.is_live(elsewhere | {"heartbeat": time.time() - 500})
    assert not leases.is_live(elsewhere | {"heartbeat": time.time() - 700})


def test_a_run_that_is_being_read_cannot_be_removed(catalog):
    run = publish(catalog)
    with catalog.using(run.id), pytest.raises(ConflictError, match="running process"):
        catalog.remove(run.id)
    catalog.remove(run.id)
    assert stored_names(catalog) == ["catalog.json"]


def test_a_create_whose_reply_was_lost_knows_that_it_won(bucket, monkeypatch):
    pipe, lost = S3FileSystem._pipe_file, []

    async def lose_first_reply(*args, **options):
        await pipe(*args, **options)
        if not lost:
            lost.append(True)
            raise ConnectionResetError

    monkeypatch.setattr(S3FileSystem, "_pipe_file", lose_first_reply)
    S3FileSystem.clear_instance_cache()
    try:
        assert locations.create_bytes(f"{bucket}/item", b"mine")
        assert not locations.create_bytes(f"{bucket}/item", b"theirs")
    finally:
        S3FileSystem.clear_instance_cache()
    assert lost
