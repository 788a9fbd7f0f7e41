import re
import subprocess
import sys
import time

import pandas as pd
import pytest
import requests
from owslib.ogcapi.processes import Processes

from headrace.cli.demo import write_demo_inputs


@pytest.fixture
def server_url(tmp_path):
    command = [
        sys.executable,
        "-m",
        "headrace",
        "serve",
        "--port",
        "0",
        "--catalog",
        tmp_path / "c",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://\S+", server.stdout.readline()).group()
        finally:
            server.terminate()
        assert server.wait(60) == 0


@pytest.mark.slow
def test_owslib_runs_the_screening_both_ways(server_url, tmp_path):
    dem, gauges = write_demo_inputs(str(tmp_path))
    inputs = {"dem": dem, "gauges": gauges, "min_head_m": {"value": 25}}
    client = Processes(server_url)
    assert {"terrain", "watershed", "site-screening"} <= {one["id"] for one in client.processes()}
    assert "min_head_m" in client.process("site-screening")["inputs"]

    client.execute("site-screening", inputs, async_=True)
    job_url = client.response_headers["Location"]
    while (job := requests.get(job_url).json())["status"] in ("accepted", "running"):
        time.sleep(0.1)
    assert job["status"] == "successful", job["message"]
    sites = pd.read_csv(requests.get(f"{job_url}/results").json()["sites.csv"]["href"])
    assert sites["head_m"].min() >= 25

    results = client.execute("site-screening", inputs)
    assert pd.read_csv(results["sites.csv"]["href"]).equals(sites)
