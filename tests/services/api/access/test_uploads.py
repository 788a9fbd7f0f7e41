import io
import json
import random
import stat
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from headrace.api.access.naming import resolve_inputs
from headrace.api.access.staging import checked_name
from headrace.api.access.uploads import Uploads
from headrace_catalog.errors import InputError, LimitError
from tests.services.api.fake_process import FAKE


def zipped(files, method=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return packed.getvalue()


def contents(person, upload):
    files = upload.json["files"]
    return {file["name"]: person.http.get(file["href"], buffered=True).data for file in files}


def test_files_come_back_as_they_were_sent_in_every_way(guarded):
    alice = guarded().alice
    data = b"\r\n--\r\n" + random.Random(1).randbytes(200_000) + b"\r\n"
    files = {"gauges.csv": b"id\r\n", "records/ዓባይ 1.csv": data, "empty.cpg": b""}
    assert contents(alice, alice.upload(files)) == files
    litter = {"__MACOSX/._gauges.csv": b"x", "records/": b"", "records/.DS_Store": b"x"}
    assert contents(alice, alice.http.put("/uploads/a.ZIP", data=zipped(files | litter))) == files
    form = "application/x-www-form-urlencoded"  # What curl --data-binary says.
    named = {"Content-Disposition": 'attachment; filename="upload.tif"'}
    for answer in (
        alice.http.put("/uploads/upload.tif", data=data),
        alice.http.post("/uploads?name=upload.tif", data=data, content_type=form),
        alice.http.post("/uploads", data=data, headers=named),
        alice.http.post("/uploads", data=data, content_type="image/tiff"),
    ):
        assert (answer.status_code, answer.location) == (201, answer.json["href"])
        assert contents(alice, answer) == {"upload.tif": data}
    first = alice.http.get("/uploads?limit=4").json
    rest = alice.http.get(first["links"][1]["href"]).json
    assert (first["numberMatched"], len(first["uploads"]), len(rest["uploads"])) == (6, 4, 2)


def test_an_upload_is_its_owners_alone_and_stays_while_a_job_needs_it(guarded):
    site = guarded()
    upload = site.alice.upload({"a.csv": b"1"}).json
    for other in (site.bob, site.boss):
        assert other.http.get("/uploads").json["uploads"] == []
        assert other.http.get(upload["href"]).status_code == 404
        assert other.http.get(upload["files"][0]["href"]).status_code == 404
        assert other.http.delete(upload["href"]).status_code == 404
    resolved = resolve_inputs(site.service, site.alice.caller, FAKE, {"files": upload["id"]})
    job = site.service.jobs.submit(site.alice.caller.name, FAKE, *resolved)
    assert site.alice.http.delete(upload["href"]).status_code == 409
    site.service.jobs.dismiss(job.id)
    assert site.alice.http.delete(upload["href"]).status_code == 204
    assert site.alice.http.get("/uploads").json["used_bytes"] == 0


@pytest.mark.parametrize(
    "name", ["", "../a", "a/../../b", "/a", "..\\a", "C:\\a", "a::b", "a\0", "*.tif", "x" * 201]
)
def test_a_name_cannot_lead_out_of_its_upload(name):
    with pytest.raises(InputError):
        checked_name(name)


def test_bad_uploads_are_explained_and_leave_nothing(guarded, tmp_path):
    site = guarded()
    link = zipfile.ZipInfo("link.csv")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    for data, message in [
        (zipped({"../out.csv": b"1"}), "cannot be a file's name"),
        (zipped({link: str(tmp_path / "private.csv")}), "is a link"),
        (zipped({"a": b"1", "a/b": b"1"}), "two things called"),
        (zipped({"a": b"1"}, zipfile.ZIP_BZIP2), "Deflate"),
        (zipped({"a": b"1"})[:-9], "damaged"),
        (zipped({}), "empty"),
    ]:
        answer = site.alice.http.put("/uploads/a.zip", data=data)
        assert (answer.status_code, message in answer.json["detail"]) == (400, True), answer.json
    cut = b'--b\r\nContent-Disposition: form-data; name="f"; filename="a.csv"\r\n\r\n1,2'
    for kind in ("multipart/form-data; boundary=b", "multipart/form-data", "text/plain"):
        assert site.alice.http.post("/uploads", data=cut, content_type=kind).status_code == 400
    assert not list(tmp_path.rglob("*.csv"))
    assert site.alice.http.get("/uploads").json["used_bytes"] == 0


def test_limits_hold_before_the_body_is_read_and_after_unpacking(guarded):
    site = guarded(max_upload_mb=0.1, upload_quota_mb=0.15, max_body_mb=0.001)

    def put(person, size):
        body = io.BytesIO(b"1" * size)
        answer = person.http.put("/uploads/a.csv", input_stream=body)
        return answer.status_code, body.tell()

    assert put(site.alice, 100_001) == (413, 0)
    assert put(site.alice, 100_000) == (201, 100_000)
    assert put(site.alice, 60_000) == (413, 0)
    assert put(site.bob, 60_000)[0] == 201
    answer = site.boss.http.put("/uploads/a.zip", data=zipped({"a.csv": b"0" * 100_001}))
    assert (answer.status_code, "0.1 MB" in answer.json["detail"]) == (413, True)
    with pytest.raises(LimitError):
        site.service.uploads.store(site.boss.caller, "a.csv", io.BytesIO(b"0" * 100_001))


def test_uploads_at_the_same_moment_on_several_replicas_keep_to_the_quota(guarded):
    site = guarded(upload_quota_mb=0.1)

    def send(_):
        try:
            replica = Uploads(site.service.settings)
            return replica.store(site.alice.caller, "a.csv", io.BytesIO(b"1" * 30_000))
        except LimitError:
            return None

    send(0)
    with ThreadPoolExecutor(8) as pool:
        kept = 1 + len(list(filter(None, pool.map(send, range(8)))))
    assert len(site.service.uploads.of(site.alice.caller)) == kept <= 3


def test_old_uploads_expire_unless_in_use_and_a_newer_format_is_refused(guarded):
    site = guarded()
    uploads, alice = site.service.uploads, site.alice.caller
    old, used = (uploads.store(alice, "a.csv", io.BytesIO(b"1")) for _ in range(2))
    assert uploads.expire(datetime.now(UTC) - timedelta(days=1)) == []
    assert uploads.expire(datetime.now(UTC), [{"dem": [used.file("a.csv")]}]) == [old.id]
    assert uploads.of(alice) == [used]
    record = Path(used.url).with_name("upload.json")
    record.write_text(json.dumps(json.loads(record.read_text()) | {"format_version": 2}))
    with pytest.raises(InputError, match="Upgrade Headrace"):
        uploads.get(alice, used.id)


@pytest.mark.slow
def test_replicas_share_uploads_and_runs_in_an_object_store(guarded, bucket):
    one, other = (guarded(catalog=f"{bucket}/catalog") for _ in range(2))
    files = {"gauges.csv": b"id", "records/a [1].csv": b"1"}
    upload = one.alice.upload(files)
    assert contents(other.alice, upload) == files
    assert other.bob.http.get(upload.location).status_code == 404
    run = one.alice.make_run()
    assert run.id in other.alice.http.get("/runs").text
    assert run.id not in other.bob.http.get("/runs").text
    assert other.alice.http.delete(upload.location).status_code == 204
    assert one.alice.http.get("/uploads").json["used_bytes"] == 0


def test_a_name_may_hold_a_time_of_day(make_client):
    answer = make_client(workers=0).put("/uploads/rain_2024-05-20T06:00.csv", data=b"1")
    assert answer.json["files"][0]["name"] == "rain_2024-05-20T06:00.csv"
