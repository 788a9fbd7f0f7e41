import json
import os
import shutil
import socket
import subprocess
import sys
import tomllib

import pytest
import requests

import headrace
from headrace.api.settings import ServiceSettings
from headrace.process.registry import PROCESSES
from headrace_catalog import locations
from tests.infra.deployments import (
    compose_containers,
    compose_file,
    kubernetes_containers,
    manifests,
)
from tests.postgresql import running_postgresql
from tests.services.api.serving import ROOT, Command, eventually

TOKEN = "a-token-for-this-test"
VARIABLES = {"STORE_SECRET": "s", "DATABASE_PASSWORD": "p", "HEADRACE_TOKENS": f"ann:{TOKEN}"}
STORE, DATABASE = "http://store:8333", "postgresql+pg8000://headrace:p@database:5432/headrace"
SECRETS = {
    "headrace-store": {
        "AWS_ACCESS_KEY_ID": "headrace",
        "AWS_SECRET_ACCESS_KEY": "s",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_ENDPOINT_URL": STORE,
    },
    "headrace-database": {"HEADRACE_DATABASE_URL": DATABASE},
    "headrace-tokens": {"HEADRACE_TOKENS": f"ann:{TOKEN}"},
}
START = ROOT / "infra/image/start.sh"


def test_each_process_has_one_service_and_each_variable_is_a_setting():
    containers = compose_containers(VARIABLES).values()
    served = [one.arguments[-1].split(",") for one in containers if "--processes" in one.arguments]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    ours = project["entry-points"]["headrace.processes"]
    assert sorted(name for names in served for name in names) == sorted(ours)

    lines = (ROOT / "infra/kubernetes/settings.env").read_text().splitlines()
    names = {name for one in containers for name in one.env} | {n.split("=")[0] for n in lines}
    settings = {f"HEADRACE_{name.upper()}" for name in ServiceSettings.model_fields}
    assert {name for name in names if name.startswith("HEADRACE_")} <= settings


def test_compose_publishes_only_the_api_and_the_store_on_loopback():
    services = compose_file(VARIABLES)["services"].values()
    ports = [port for service in services for port in service.get("ports", [])]
    assert ports == ["127.0.0.1:5000:5000", "127.0.0.1:8333:8333"]


def test_a_container_starts_with_its_own_images_kernels(tmp_path):
    for folder, name in (("kernels", "new.nbi"), ("headrace-kernels", "old.nbi")):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / name).touch()
    command = ["sh", shutil.copy(START, tmp_path), "sh", "-c", 'ls "$NUMBA_CACHE_DIR"']
    env = {**os.environ, "TMPDIR": str(tmp_path)}
    assert subprocess.check_output(command, env=env) == b"new.nbi\n"


@pytest.fixture
def launch(tmp_path, s3_endpoint):
    """Starts a container's command. Only its addresses are changed, all to loopback."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        dask_port = str(probe.getsockname()[1])
    started = []

    def begin(name, container):
        changes = {
            STORE: s3_endpoint,
            DATABASE: database.url,
            "dask-scheduler:": "127.0.0.1:",
            "0.0.0.0": "127.0.0.1",
            "https://headrace.example.org": "http://127.0.0.1:9",
        }

        def local(text):
            if text == "8786" or text.endswith(":8786"):
                text = text.removesuffix("8786") + dask_port
            for old, new in changes.items():
                text = text.replace(old, new)
            return text

        env = {"HEADRACE_PORT": "0", **{key: local(text) for key, text in container.env.items()}}
        arguments = ["sh", START, *map(local, container.arguments)]
        started.append(Command(arguments, tmp_path / name, env))
        return started[-1]

    with running_postgresql() as database:
        try:
            yield begin
        finally:
            for command in started:
                command.close()


def succeeded(command):
    assert command.process.wait(300) == 0, command.stderr.read_text()
    return command.stdout.read_text()


def put_forecast_inputs(env, folder):
    gauges = (
        "id,lon,lat,area_km2,record\nbridge,-84.18833,36.58635,100,sample://made_up_bridge.csv\n"
    )
    (folder / "gauges.csv").write_text(gauges)
    headrace.runoff_model(
        gauges=folder / "gauges.csv",
        weather="sample://made_up_weather.csv",
        calibration="none",
        catalog=env["HEADRACE_CATALOG"],
        out=env["FORECAST_MODEL"],
    )
    flows = "id,time,flow_m3s\nbridge,2024-12-29,2.1\nbridge,2024-12-30,2\nbridge,2024-12-31,1.9\n"
    locations.write_bytes(env["FORECAST_OBSERVED"], flows.encode())
    locations.write_bytes(
        env["FORECAST_WEATHER"], locations.read_bytes("sample://made_up_forecast.csv")
    )


@pytest.mark.slow
def test_the_deployed_commands_work_together(launch, tmp_path):
    compose, pods = compose_containers(VARIABLES), kubernetes_containers(manifests(), SECRETS)
    # What the two have in common is started once.
    shared = ["dask-scheduler", "dask-worker", "screening", "fdc", "flood"]
    assert (compose.keys(), pods.keys()) == (
        {*shared, "api", "bucket"},
        {*shared, "api", "forecast"},
    )
    for name in shared:
        assert compose[name].arguments == pods[name].arguments
        assert compose[name].env.items() <= pods[name].env.items()

    succeeded(launch("bucket", compose["bucket"]))
    running = {name: launch(name, pods[name]) for name in [*shared, "api"]}
    running["compose-api"] = launch("compose-api", compose["api"])
    put_forecast_inputs(pods["forecast"].env, tmp_path)
    forecast = launch("forecast", pods["forecast"])
    locations.write_bytes("s3://headrace/inputs/dem.tif", locations.read_bytes("sample://dem.tif"))

    first, second = running["api"].url, running["compose-api"].url
    assert requests.get(f"{first}/ready").ok
    _, _, *probe = compose_file(VARIABLES)["services"]["api"]["healthcheck"]["test"]
    probe = [part.replace("http://127.0.0.1:5000", second) for part in probe]
    subprocess.run([sys.executable, *probe], check=True)
    assert requests.get(f"{first}/jobs").status_code == 401

    session = requests.Session()
    session.headers.update({"Authorization": f"Bearer {TOKEN}", "Prefer": "respond-async"})
    jobs = {}
    for service, process, change in [
        ("screening", "terrain", {"dem": ["s3://headrace/inputs/dem.tif"]}),
        ("fdc", "fdc", {}),
        ("flood", "flood-frequency", {}),
    ]:
        body = {"inputs": {**PROCESSES[process].example, **change}}
        answer = session.post(f"{first}/processes/{process}/execution", json=body)
        assert answer.status_code == 201, answer.text
        jobs[service] = answer.json()["jobID"]

    def ended():
        found = session.get(f"{second}/jobs?status=successful&status=failed").json()["jobs"]
        return found if len(found) == len(jobs) else None

    for job in eventually(ended, 300):
        assert job["status"] == "successful", job
    for service, job_id in jobs.items():
        assert job_id in {line.get("job_id") for line in running[service].log()}
    metrics = session.get(f"{second}/metrics").text
    assert 'headrace_jobs{process="terrain",status="successful"} 1.0' in metrics

    result, _ = json.JSONDecoder().raw_decode(succeeded(forecast))
    assert locations.exists(pods["forecast"].env["FORECAST_OUT"] + "/forecast.csv")
    assert "bridge" in session.get(f"{second}/runs/{result['id']}/files/forecast.csv").text

    ours = [command for name, command in running.items() if not name.startswith("dask")]
    for command in ours:
        command.process.terminate()
    for command in ours:
        succeeded(command)
