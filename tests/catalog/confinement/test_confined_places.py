import json
import pickle
import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from headrace.process.context import Context
from headrace_catalog import locations
from headrace_catalog.confinement import Confinement, carried, confined
from headrace_catalog.errors import ForbiddenError, InputError, LimitError, status_of
from headrace_catalog.out_folder import copy_run
from headrace_catalog.runs import Catalog
from headrace_catalog.tables.unpacking import table_fingerprint, unpack

READERS = (
    locations.read_bytes,
    locations.exists,
    locations.is_folder,
    locations.names_in,
    locations.fingerprint,
)


@pytest.mark.parametrize(
    "name",
    [
        "{outside}/flows.csv",
        "{outside}/absent.csv",
        "{inside}/../data-private/flows.csv",
        "file://{outside}/flows.csv",
        "{inside}/link.csv",
        "{inside}/linked/flows.csv",
        "/vsigzip/{inside}/flows.csv.gz",
        "simplecache::file://{outside}/flows.csv",
        "simplecache::file://{inside}/flows.csv",
        "reference://flows.csv::{inside}/references.json",
        "zip://flows.csv::{outside}/flows.zip",
        "zip://flows.csv::file://{outside}/flows.zip::{inside}/flows.zip",
        "zip://../flows.csv::{inside}/flows.zip",
        "dir://flows.csv::{inside}",
        "memory://flows.csv",
        "sample://../flows.csv",
    ],
)
def test_a_place_that_is_not_allowed_is_refused_however_it_is_written(name, inside, outside, job):
    (inside / "link.csv").symlink_to(outside / "flows.csv")
    (inside / "linked").symlink_to(outside)
    for read in READERS:
        with job(), pytest.raises(ForbiddenError, match="--allow") as refusal:
            read(name.format(inside=inside, outside=outside))
        assert str(inside.parent) not in str(refusal.value)
        assert status_of(refusal.value).http == 403


def test_what_is_allowed_is_read_and_the_confinement_ends_with_its_block(inside, outside, job):
    content = (outside / "flows.csv").read_bytes()
    with zipfile.ZipFile(inside / "a b.zip", "w") as archive:
        archive.writestr("in/flows.csv", content)
    (inside / "link.zip").symlink_to(inside / "a b.zip")
    with job():
        assert locations.read_bytes(f"zip://in/flows.csv::{inside}/link.zip") == content
    assert locations.read_bytes(str(outside / "flows.csv")) == content


def test_a_file_allowed_by_itself_brings_its_sidecars_and_not_its_neighbours(outside, job):
    with job(outside / "flows.csv"):
        assert table_fingerprint(str(outside / "flows.csv"))
        for name in ("flows.xlsx", "flows2.csv", ""):
            with pytest.raises(ForbiddenError):
                locations.exists(str(outside / name))


def test_a_folder_is_not_read_whole_through_a_link_that_leaves_it(inside, outside, job, tmp_path):
    (inside / "deep").mkdir()
    (inside / "deep" / "link").symlink_to(outside)
    for read in (locations.fingerprint, partial(locations.copy, target=str(tmp_path / "copy"))):
        with job(), pytest.raises(ForbiddenError):
            read(str(inside))


@pytest.mark.slow
def test_a_record_named_in_a_gauge_table_must_be_allowed_too(inside, outside, job):
    from headrace import record_check

    (inside / "gauges.csv").write_text("id,lon,lat,record\nA,9,47,../data-private/flows.csv\n")
    with job(), pytest.raises(ForbiddenError):
        record_check(stations=inside / "gauges.csv", catalog=inside / "catalog")


@pytest.mark.slow
def test_too_many_members_are_refused_before_any_is_run(inside, job):
    from headrace import flood_forecast
    from headrace.forecast.definitions import FLOOD_FORECAST

    catalog = Catalog(inside / "catalog")
    with job(catalog=catalog.url, max_members=2), pytest.raises(LimitError, match="limit is 2"):
        flood_forecast(**FLOOD_FORECAST.example, catalog=catalog)
    assert catalog.runs() == []


def test_web_addresses_stay_under_their_root_also_when_redirected(inside, site, other_site, job):
    (inside / "flows.csv").write_text("own")
    site.redirects = {
        "/data/moved.csv": "/data/flows.csv",
        "/data/away.csv": f"{other_site.url}/flows.csv",
        "/data/away.zip": f"{other_site.url}/flows.csv",
        "/data/up.csv": "/data-private/flows.csv",
    }
    refused = [
        *(f"{site.url}/data/{name}" for name in ("away.csv", "up.csv")),
        *(f"{site.url}/data/{up}/data-private/flows.csv" for up in ("..", "%2e%2e", "%252e.")),
        f"{site.url}/data-private/flows.csv",
        f"{site.url}@{other_site.url.removeprefix('http://')}/data/flows.csv",
        f"zip://flows.csv::{site.url}/data/away.zip",
    ]
    with job(f"{site.url}/data"):
        assert unpack(f"{site.url}/data/moved.csv")[0] == b"own"
        for url in refused:
            for read in (locations.read_bytes, locations.exists, locations.fingerprint, unpack):
                with pytest.raises(ForbiddenError):
                    read(url)
    assert not other_site.asked
    assert not any("private" in path for path in site.asked)


@pytest.mark.slow
def test_a_prefix_of_a_bucket_allows_no_other(bucket, job):
    for key in ("open/a.csv", "opened/a.csv"):
        locations.write_bytes(f"{bucket}/{key}", b"1")
    with job(f"{bucket}/open/"):
        with locations.local_output(f"{bucket}/open/b.csv") as path:
            path.write_bytes(locations.read_bytes(f"{bucket}/open/a.csv"))
        assert locations.read_bytes(f"{bucket}/open/b.csv") == b"1"
        for key in ("opened/a.csv", "open/../opened/a.csv", "open*/a.csv", ""):
            with pytest.raises(ForbiddenError):
                locations.exists(f"{bucket}/{key}")


@pytest.mark.parametrize("kind", ["zip", "gztar"])
def test_an_archive_may_unpack_only_to_the_limit(kind, inside, outside, job):
    (outside / "zeros.csv").write_bytes(bytes(200_000))
    archive = shutil.make_archive(str(inside / "packed"), kind, outside)
    url = f"{kind[-3:]}://{'./' * (kind != 'zip')}flows.csv::{archive}"
    with job(max_unpacked_bytes=100_000), pytest.raises(LimitError, match=r"0\.1 MB"):
        locations.exists(url)
    with job(max_unpacked_bytes=300_000):
        locations.filesystem(url)


def test_an_archive_cannot_unpack_to_outside_its_folder(inside, job):
    with zipfile.ZipFile(inside / "run.zip", "w") as archive:
        archive.writestr("store/../../escaped", "1")
    with job(), pytest.raises(ForbiddenError, match="lies outside"):
        locations.names_in(f"zip://store::{inside}/run.zip")


def test_tasks_are_confined_in_other_threads_and_after_a_journey(outside, job):
    read = partial(locations.read_bytes, str(outside / "flows.csv"))
    with job():
        sent = pickle.loads(pickle.dumps(carried(read)))
        with pytest.raises(ForbiddenError):
            Context(threads=2).compute([read, read], None)
    with ThreadPoolExecutor(1) as pool:
        assert isinstance(pool.submit(sent).exception(), ForbiddenError)
        assert pool.submit(read).result()


@pytest.mark.slow
def test_tasks_are_confined_on_a_dask_worker_and_leave_it_free(outside, job):
    from distributed import LocalCluster

    read = partial(locations.read_bytes, str(outside / "flows.csv"))
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=1, **options) as cluster,
        Context(scheduler=cluster.scheduler_address) as context,
    ):
        with job(), pytest.raises(ForbiddenError):
            context.compute([read], None)
        assert context.compute([read], None) == [read()]


def publish(catalog, **more):
    with catalog.draft("fdc") as draft:
        locations.write_bytes(draft.url("fdc.csv"), b"1")
        assert locations.read_bytes(draft.url("fdc.csv")) == b"1"
        return draft.publish(inputs={}, checksums={}, summary={}, warnings=[], **more)


def test_a_catalog_shows_own_and_published_runs_even_within_an_allowed_folder(inside, job):
    ana, ben = (Catalog(inside / "catalog", owner=name) for name in ("ana", "ben"))
    private, shared = publish(ben), publish(ben)
    (inside / "catalog" / "jobs.sqlite").touch()
    with job(catalog=ana.url, owner="ana", runs=(shared.id,)):
        own = publish(ana, used=[private.id, shared.id])
        assert own.used == (shared.id,)
        assert [run.id for run in ana.runs()] == [shared.id, own.id]
        assert locations.read_bytes(own.asset("fdc.csv")) == b"1"
        others = ("jobs.sqlite", "catalog.json", "runs")
        for url in (private.asset("fdc.csv"), *(f"{ana.url}/{name}" for name in others)):
            with pytest.raises(ForbiddenError):
                locations.exists(url)
    with confined(Confinement(catalog=ana.url)):
        assert len(ana.runs()) == 3
    assert (inside / "catalog" / "catalog.json").read_text().count('"item"') == 3


@pytest.mark.parametrize("forged", [{"id": "/"}, {"assets": {"../flows.csv": {}}}])
def test_a_forged_item_leads_nowhere(forged, inside, outside, job):
    catalog = Catalog(outside / "catalog")
    copy_run(publish(catalog), str(inside))
    item = json.loads((inside / "item.json").read_text())
    (inside / "item.json").write_text(json.dumps(item | forged))
    with job(), pytest.raises(InputError, match="damaged"):
        catalog.resolve(str(inside))
