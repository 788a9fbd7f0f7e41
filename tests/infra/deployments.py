"""Reads from the files in infra/ what each container would run, and with which variables."""

import os
import re
import shutil
import subprocess
from typing import NamedTuple

import pytest
import yaml

from tests.services.api.serving import ROOT


class Container(NamedTuple):
    arguments: list[str]
    env: dict[str, str]


def compose_file(variables):
    text = (ROOT / "infra/compose.yaml").read_text()

    def filled(found):
        return variables[found[1]] if found[2] == "?" else variables.get(found[1], found[3])

    return yaml.safe_load(re.sub(r"\$\{(\w+):([?-])(.*?)\}", filled, text))


def compose_containers(variables):
    return {
        name: Container(
            service["command"], {k: v or "" for k, v in service.get("environment", {}).items()}
        )
        for name, service in compose_file(variables)["services"].items()
        if service["image"].startswith("headrace:")
    }


def manifests():
    kubectl = shutil.which("kubectl", path=f"{ROOT}/.tools/infra/bin") or os.environ.get("KUBECTL")
    if not kubectl:
        stop = pytest.fail if os.environ.get("HEADRACE_REQUIRE_DATA") else pytest.skip
        stop("There is no kubectl: run .ci/install-tools, or name one in KUBECTL")
    built = subprocess.check_output([kubectl, "kustomize", ROOT / "infra/kubernetes"])
    return list(yaml.safe_load_all(built))


def kubernetes_containers(documents, secrets):
    sources = secrets | {one["metadata"]["name"]: one["data"] for one in documents if "data" in one}
    containers = {}
    for document in documents:
        if document["kind"] in ("Deployment", "CronJob"):
            spec = document["spec"].get("jobTemplate", document)["spec"]
            (container,) = spec["template"]["spec"]["containers"]
            assert not container.keys() & {"command", "env"}
            env = {}
            for source in container.get("envFrom", []):
                (reference,) = source.values()
                env |= sources[reference["name"]]
            containers[document["metadata"]["name"]] = Container(container["args"], env)
    return containers
