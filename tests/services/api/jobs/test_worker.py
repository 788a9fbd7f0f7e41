import io
from pathlib import Path

import pytest

from headrace.api.access.callers import Caller
from headrace.api.access.uploads import Uploads
from headrace.api.jobs.attempt import Attempt
from headrace.api.jobs.claims import Claims
from headrace.api.jobs.database import DRAFTS, JOBS
from headrace.api.jobs.expiry import Expiry
from headrace_catalog import locations
from headrace_catalog.publishing import publish
from headrace_catalog.runs import Catalog
from tests.services.api.fake_process import FAKE
from tests.services.api.jobs.awkward_process import AWKWARD

slow = pytest.mark.slow


def folders(queue):
    return locations.names_in(locations.join(queue.catalog.url, "runs"))


@slow
def test_each_way_to_end_is_told_and_leaves_at_most_one_run(make_queue, tmp_path):
    queue = make_queue(max_job_memory_mb=600)
    queue.work(FAKE, AWKWARD)
    (tmp_path / "n.txt").write_text("1")
    failing = {
        "The number is wrong": queue.submit(fail="input"),
        "This is a bug": queue.submit(fail="bug"),
        "3 times and never ended. The last time, its process was killed by SIGKILL": queue.submit(
            fail="kill"
        ),
        "more than 600 MB": queue.submit(process=AWKWARD, act="hoard"),
        "--allow": queue.submit(files=[str(tmp_path / "n.txt")]),
    }
    passing = [
        queue.submit(number=2, files=[str(tmp_path / "n.txt")], roots=[str(tmp_path / "n.txt")]),
        queue.submit(process=AWKWARD, act="die-after-publishing"),
        queue.submit(process=AWKWARD, act="die-before-item", notes=str(tmp_path / "id")),
    ]
    for words, job in failing.items():
        assert words in queue.outcome(job).problem["detail"]
    runs = [queue.catalog.get(queue.outcome(job).run_id) for job in passing]
    assert (runs[0].owner, runs[0].summary["total"]) == ("ana", 3)
    assert queue.outcome(passing[1]).attempt == 1
    # Had the first attempt only been frozen, its Item could not have made a second run.
    assert runs[2].id == (tmp_path / "id").read_text()
    queue.until(lambda: folders(queue) == sorted(run.id for run in runs))


@slow
def test_a_job_past_its_time_is_stopped_even_if_it_resists(make_queue):
    queue = make_queue(max_job_s=0.5)
    queue.work(AWKWARD)
    job = queue.outcome(queue.submit(process=AWKWARD, act="ignore-stop"))
    assert "time limit of 0.5 s" in job.message
    queue.until(lambda: not folders(queue))


@slow
def test_dismissing_frees_the_worker_and_leaves_no_run(make_queue):
    queue = make_queue(workers=1)
    queue.work()
    long, short = queue.submit(sleep_s=60), queue.submit()
    queue.until_working(long)
    queue.jobs.dismiss(long.id)
    run_id = queue.jobs.wait(short.id, 30).run_id
    assert folders(queue) == [run_id]
    queue.jobs.dismiss(short.id)
    queue.until(lambda: not folders(queue))


@slow
def test_a_stopping_worker_finishes_what_it_can_and_gives_back_the_rest(make_queue):
    queue = make_queue()
    worker = queue.work()
    long = queue.submit(sleep_s=60)
    queue.until_working(long)
    short = queue.submit(sleep_s=0.5)
    queue.until(lambda: queue.jobs.get(short.id).progress)
    worker.stop(grace_s=1.5)
    long, short = queue.jobs.get(long.id), queue.jobs.get(short.id)
    assert (long.status, long.lost_attempts, short.status) == ("accepted", 0, "successful")
    assert folders(queue) == [short.run_id]


@slow
def test_dismissing_stops_the_cluster_whose_tasks_are_confined(make_queue, tmp_path):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster:
        queue = make_queue(scheduler=cluster.scheduler_address)
        queue.work(AWKWARD)
        job = queue.submit(process=AWKWARD, act="tasks", notes=str(tmp_path))
        queue.until(lambda: set(tmp_path.glob("*.begun")) - {tmp_path / "0.begun"})  # A long one.
        queue.jobs.dismiss(job.id)
        queue.until(lambda: not folders(queue))
        begun = list(tmp_path.glob("*.begun"))
        assert len(begun) == len(list(tmp_path.glob("*.ended"))) < 20
        assert {path.read_text() for path in begun} == {"ana"}
        queue.until(lambda: not cluster.scheduler.tasks)


def published_by(queue, job, *, used=(), inputs=None):
    """Do what a child does, up to the Item."""
    catalog = Catalog(queue.catalog.url)
    catalog.job = job.id
    with catalog.draft("fake") as draft:
        assert Claims(queue.jobs).permit_writing(job, draft.id, reserve=True)
        return draft.publish(inputs=inputs, checksums={}, summary={}, warnings=[], used=used).id


def change_all(queue, table, **values):
    with queue.jobs.database.transaction() as connection:
        connection.execute(table.update().values(**values))


@pytest.mark.parametrize("dismissed", [False, True])
def test_a_worker_that_dies_between_publishing_and_recording(make_either, dismissed):
    queue = make_either(workers=0)
    queue.submit()
    job = Claims(queue.jobs).take(["fake"])
    run_id = published_by(queue, job)
    if dismissed:
        queue.jobs.dismiss(job.id)
    change_all(queue, JOBS, lease_until_s=0)
    queue.work()
    assert queue.outcome(job).run_id == (None if dismissed else run_id)
    queue.until(lambda: folders(queue) == ([] if dismissed else [run_id]))


def test_a_job_that_kills_its_worker_fails_and_its_neighbour_gets_a_try_alone(make_queue):
    queue = make_queue()
    claims = Claims(queue.jobs)

    def worker_dies():
        with queue.jobs.database.transaction() as connection:
            running = JOBS.update().where(JOBS.c.status == "running")
            connection.execute(running.values(lease_until_s=0))
        while job := claims.take_abandoned():
            Attempt(job, claims, queue.settings).recover("its worker died")

    killer, neighbour = queue.submit(), queue.submit()
    for _ in range(2):
        assert [claims.take(["fake"]).id for _ in range(2)] == [killer.id, neighbour.id]
        worker_dies()
    assert Attempt(claims.take(["fake"]), claims, queue.settings).is_last
    assert claims.take(["fake"], last_attempts=False) is None
    worker_dies()
    assert (
        "3 times and never ended. The last time, its worker died" in queue.outcome(killer).message
    )
    assert claims.take(["fake"]).id == neighbour.id


def test_old_jobs_go_with_their_runs_and_uploads_unless_published_or_in_use(make_either):
    queue = make_either(keep_days=1e-9)
    claims, expiry, uploads = Claims(queue.jobs), Expiry(queue.jobs), Uploads(queue.settings)
    caller = Caller(name="ana", is_operator=False)
    sent = [uploads.store(caller, "a.csv", io.BytesIO(b"1")).file("a.csv") for _ in range(3)]

    def finished(**facts):
        queue.submit()
        job = claims.take(["fake"])
        return claims.succeed(job, published_by(queue, job, **facts)).run_id

    base, named, shown = finished(), finished(), finished(inputs={"files": sent[:1]})
    finished(used=[base], inputs={"files": sent[2:]})
    publish(queue.catalog, shown)
    with queue.catalog.draft("fake") as draft:
        by_command = draft.publish(inputs={}, checksums={}, summary={}, warnings=[]).id
    waiting = queue.submit(files=[named, sent[1]])

    def expire():
        queue.until(lambda: expiry.forget_jobs() or len(queue.jobs.list()) < 2)
        change_all(queue, DRAFTS, removal_due_s=0)
        expiry.remove_runs()
        expiry.remove_uploads()
        return set(folders(queue)), [Path(path).exists() for path in sent]

    assert expire() == ({named, shown, by_command}, [True, True, False])
    queue.jobs.dismiss(waiting.id)
    assert expire() == ({shown, by_command}, [True, False, False])
    assert queue.jobs.database.read(DRAFTS.select()) == []


def test_a_young_job_keeps_its_run_and_the_terrain_that_it_shares(make_queue):
    queue = make_queue()
    claims, expiry = Claims(queue.jobs), Expiry(queue.jobs)
    maker, finder = (queue.submit() and claims.take(["fake"]) for _ in range(2))
    run_id = published_by(queue, maker)
    for job in (maker, finder):
        claims.succeed(job, run_id)
    queue.jobs.dismiss(maker.id)
    expiry.forget_jobs()
    expiry.remove_runs()
    assert (folders(queue), len(queue.jobs.list())) == ([run_id], 2)


def test_a_job_does_not_take_along_a_run_that_it_began_and_the_command_line_made(make_queue):
    queue = make_queue()
    claims = Claims(queue.jobs)
    job = queue.submit() and claims.take(["fake"])
    assert claims.permit_writing(job, "terrain-0a")
    with queue.catalog.draft("terrain", key="0a") as draft:
        draft.publish(inputs={}, checksums={}, summary={}, warnings=[])
    claims.succeed(job, "terrain-0a")
    queue.jobs.dismiss(job.id)
    Expiry(queue.jobs).remove_runs()
    assert folders(queue) == ["terrain-0a"]
