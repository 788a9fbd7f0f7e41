import json
from urllib.request import Request, urlopen

import pytest

from headrace.process.registry import PROCESSES


def fetch(url, body=None):
    data = None if body is None else json.dumps(body).encode()
    with urlopen(Request(url, data, {"Content-Type": "application/json"}), timeout=600) as answer:
        return json.load(answer)


@pytest.mark.slow
def test_every_example_runs_as_it_stands_on_a_fresh_server(serve):
    url = serve().url
    for name in PROCESSES:
        example = fetch(f"{url}/processes/{name}")["example"]
        results = fetch(f"{url}/processes/{name}/execution", example)
        assert results["run_id"].startswith(name)
        assert "report.html" in results
