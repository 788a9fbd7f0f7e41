import pandas as pd
import pytest
import requests
from owslib.ogcapi.processes import Processes

from tests.services.api.serving import eventually

TABLES = {
    "site-screening": "sites.csv",
    "regional-fdc": "fdc.csv",
    "flood-forecast": "forecast.csv",
}


@pytest.mark.slow
def test_owslib_runs_three_processes_both_ways(serve):
    client = Processes(serve().url)
    assert TABLES.keys() <= {summary["id"] for summary in client.processes()}
    for name, table in TABLES.items():
        inputs = client.process(name)["example"]["inputs"]
        at_once = pd.read_csv(client.execute(name, inputs)[table]["href"])

        assert client.execute(name, inputs, async_=True)["status"] == "accepted"
        url = client.response_headers["Location"]
        eventually(lambda url=url: "finished" in requests.get(url).json(), 300)
        later = pd.read_csv(requests.get(f"{url}/results").json()[table]["href"])
        assert len(later) > 0
        pd.testing.assert_frame_equal(later, at_once)
