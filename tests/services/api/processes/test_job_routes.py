from headrace.api.jobs.claims import Claims
from headrace.api.problems import problem_of
from headrace.report.page import Page
from headrace_catalog.confinement import Confinement, confined
from headrace_catalog.errors import UnavailableError
from tests.services.api.fake_process import FAKE
from tests.services.api.processes.by_hand import ASYNC, EXECUTION, assert_problem, run_next


def start(client, **inputs):
    return client.post(EXECUTION, json={"inputs": inputs}, headers=ASYNC).json


def test_a_job_is_found_at_once_has_results_later_and_can_be_dismissed(client):
    created = client.post(EXECUTION, json={}, headers={"Prefer": "respond-async, wait=10"})
    assert (created.status_code, created.headers["Preference-Applied"]) == (201, "respond-async")
    assert client.get(created.location).json == created.json
    assert (created.json["status"], created.json["type"]) == ("accepted", "process")
    assert "finished" not in created.json
    assert client.get(f"{created.location}/results").json["type"].endswith("/result-not-ready")

    run_next(client.service)
    status = client.get(created.location).json
    assert (status["status"], status["progress"]) == ("successful", 100)
    assert {client.get(link["href"]).status_code for link in status["links"]} == {200}
    table = client.get(f"{created.location}/results/total.csv", buffered=True)
    assert table.text == "total\n1\n"

    assert client.delete(created.location).json["status"] == "dismissed"
    assert_problem(client.get(f"{created.location}/results"), 404, "dismissed")


def test_an_unknown_job_is_404(client):
    for response in (
        client.get("/jobs/x"),
        client.get("/jobs/x/results"),
        client.delete("/jobs/x"),
    ):
        assert (response.status_code, response.json["type"][-12:]) == (404, "/no-such-job")


def test_the_list_is_filtered(client):
    done, failed, waiting = start(client), start(client, fail="input"), start(client)
    run_next(client.service)
    run_next(client.service)
    for query, expected in {
        "type=process&processID=other,fake": [waiting, failed, done],
        "type=other": [],
        "processID=other": [],
        "status=failed": [failed],
        "status=accepted&status=successful": [waiting, done],
        f"datetime={done['created']}": [done],
        f"datetime={waiting['created']}/..": [waiting],
        f"datetime=../{done['created'].replace('Z', '+00:00')}": [done],
        "datetime=/2001-01-01": [],
        "maxDuration=600": [failed, done],
        "minDuration=600": [],
    }.items():
        found = client.get(f"/jobs?{query}").json["jobs"]
        assert [job["jobID"] for job in found] == [job["jobID"] for job in expected], query
    for query in ("status=done", "limit=0", "datetime=soon", "minDuration=-1", "state=failed"):
        assert_problem(client.get(f"/jobs?{query}"), 400, query.partition("=")[0])


def test_new_jobs_do_not_shift_the_pages(client):
    expected = [start(client)["jobID"] for _ in range(5)][::-1]
    found, url = [], "/jobs?limit=2&status=accepted"
    while url:
        page = client.get(url).json
        found += [job["jobID"] for job in page["jobs"]]
        url = {link["rel"]: link["href"] for link in page["links"]}.get("next")
        start(client)
    assert found == expected


def test_a_token_neither_lists_nor_dismisses_the_jobs_of_another(make_client):
    client = make_client({"fake": FAKE}, workers=0, tokens=f"ann:{'a' * 40},bo:{'b' * 40}")
    ann, bo = ({"Authorization": f"Bearer {letter * 40}"} for letter in "ab")
    url = client.post(EXECUTION, json={}, headers=ann | ASYNC).location
    run_next(client.service)
    assert client.get("/jobs", headers=bo).json["jobs"] == []
    assert client.delete(url, headers=bo).status_code == 404
    for path in (url, f"{url}/results", f"{url}/results/summary"):
        assert [client.get(path, headers=who).status_code for who in (ann, bo)] == [200, 404]


def test_a_full_queue_says_when_to_come_back(make_client):
    client = make_client({"fake": FAKE}, workers=0, max_jobs=1)
    start(client)
    response = client.post(EXECUTION, json={}, headers=ASYNC)
    assert_problem(response, 503, "Try again")
    assert int(response.headers["Retry-After"]) > 0


def test_a_failure_shows_no_path_of_the_server_and_no_password(client, tmp_path):
    url = "/jobs/" + start(client, files={"value": "1", "filename": "my flow.csv"})["jobID"]
    claims = Claims(client.service.jobs)
    job = claims.take(["fake"])
    text = (
        f"{job.inputs['files'][0]} is not in {tmp_path}/catalog, {tmp_path}/scratch/a.tif or "
        "https://me:secret@data.example.org/b.tif?key=secret"
    )
    claims.fail(job, problem_of(UnavailableError(text)))
    expected = "my flow.csv is not in (the server's catalog), a.tif or b.tif"
    assert client.get(url).json["message"] == expected
    assert_problem(client.get(f"{url}/results"), 503, expected)


def test_a_report_shows_no_folder_of_the_server(tmp_path):
    catalog = f"{tmp_path}/R&D"
    page = Page("Sites").warnings([f"{catalog}/uploads/ann/upload-1/files/dem.tif is small"])
    assert str(tmp_path) in page.html()
    with confined(Confinement(catalog=catalog, uploads=(f"{catalog}/uploads/ann",))):
        assert "<li>upload-1/files/dem.tif is small" in page.html()
