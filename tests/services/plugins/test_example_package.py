"""examples/plugin, built and installed as its author would."""

import ast
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from headrace import plugin
from tests.services.api.serving import Command
from tests.services.api.test_examples import fetch

ROOT = Path(__file__).parents[3]
EXAMPLE = ROOT / "examples" / "plugin"
FLOWS = {"gauges": "sample://gauges.csv", "targets": "sample://made_up_gauges.csv"}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The variables with which a child finds it. uv has the build backend from Headrace's own."""
    uv = shutil.which("uv", path=f"{ROOT / '.tools' / 'bin'}{os.pathsep}{os.environ['PATH']}")
    if not uv:
        stop = pytest.fail if os.environ.get("HEADRACE_REQUIRE_DATA") else pytest.skip
        stop("uv is not installed; `make install` brings it")
    folder = tmp_path_factory.mktemp("installed")
    source = shutil.copytree(EXAMPLE, folder / "source")
    options = ["--offline", "--no-deps", "--python", sys.executable, "--target", folder / "site"]
    subprocess.run([uv, "pip", "install", *options, source], check=True)
    return {"PYTHONPATH": str(folder / "site"), "HEADRACE_CATALOG": str(folder / "catalog")}


def test_it_imports_only_the_public_module():
    for path in EXAMPLE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and "headrace_example" not in node.module:
                assert node.module == "headrace.plugin" or "headrace" not in node.module


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs" / "plugins.md").read_text()
    for name in plugin.__all__:
        assert getattr(plugin, name) is not None
        assert f"`{name}" in manual


@pytest.mark.slow
def test_the_command_line_has_all_three(installed, tmp_path):
    def headrace(*arguments):
        command = [sys.executable, "-m", "headrace", *map(str, arguments)]
        done = subprocess.run(command, env=os.environ | installed, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert "dry-spells" in headrace("--help")
    days = enumerate([5, 1, 1, 5, 1, 1, 1, "", 5], 1)
    rows = "".join(f"2020-01-0{day},{flow}\n" for day, flow in days)
    (tmp_path / "flow.csv").write_text(f"date,flow_m3s\n{rows}")
    headrace("dry-spells", "--record", tmp_path / "flow.csv", "--below-m3s=2", "--out", tmp_path)
    spells = (tmp_path / "spells.csv").read_text().split()
    assert spells == ["start,days,flags", "2020-01-05,3,open_ended", "2020-01-02,2,"]

    flows = [f"--{name}={url}" for name, url in FLOWS.items()]
    fitted = json.loads(headrace("regional-fdc", *flows, "--method=median-runoff", "--json"))
    assert fitted["summary"]["method"] == "median-runoff"
    sites = ["--sites=sample://made_up_sites.csv", "--criteria", EXAMPLE / "criteria.toml"]
    assert json.loads(headrace("site-ranking", *sites, "--json"))["summary"]["first"] == "made-up-3"


@pytest.mark.slow
def test_the_api_has_all_three(installed, tmp_path):
    def run(name, **inputs):
        return fetch(f"{url}/processes/{name}/execution", {"inputs": inputs})["summary"]["value"]

    server = Command(["headrace", "serve", "--port=0"], tmp_path / "server", installed)
    try:
        url = server.url
        assert "dry-spells" in [one["id"] for one in fetch(f"{url}/processes")["processes"]]
        example = fetch(f"{url}/processes/dry-spells")["example"]["inputs"]
        assert run("dry-spells", **example)["spells"] > 0
        fitted = run("regional-fdc", **FLOWS, method="median-runoff", compare=False)
        assert fitted["method"] == "median-runoff"
        text = (EXAMPLE / "criteria.toml").read_text()
        criteria = {"value": text, "mediaType": "application/toml"}
        ranked = run("site-ranking", sites="sample://made_up_sites.csv", criteria=criteria)
        assert ranked["first"] == "made-up-3"
    finally:
        server.close()
