"""The landing page, the OpenAPI document and the process descriptions, made by pygeoapi."""

import json
from collections.abc import Callable, Mapping
from typing import Any

from flask import Request
from pygeoapi.api import API, APIRequest, landing_page
from pygeoapi.api.processes import describe_processes
from pygeoapi.openapi import get_oas

import headrace
from headrace.api.descriptions import DescribedProcessor, describe
from headrace.process.definition import Process

CONFORMANCE = [
    f"http://www.opengis.net/spec/ogcapi-processes-1/1.0/conf/{name}"
    for name in ("ogc-process-description", "json")
]
# pygeoapi also advertises collections, tiles and HTML pages, which are not mounted.
_MOUNTED = ("", "openapi", "conformance", "processes", "jobs")


class Documents:
    """All are made once, since no request changes them."""

    def __init__(self, base_url: str, processes: Mapping[str, Process]) -> None:
        self._base_url = base_url
        described = {name: describe(process) for name, process in processes.items()}
        config = _config(base_url, described)
        self.openapi: dict[str, Any] = _trim_openapi(get_oas(config))
        self._api = API(config, self.openapi)
        self.landing_page = self._ask(landing_page)
        # Ours are laid over pygeoapi's, which takes keys that look like a language for one.
        self.processes = {
            name: self._ask(describe_processes, name) | description
            for name, description in described.items()
        }
        long_parts = ("inputs", "outputs", "example")
        self.process_list = self._ask(describe_processes) | {
            "processes": [
                {key: value for key, value in description.items() if key not in long_parts}
                for description in self.processes.values()
            ]
        }

    def _ask(self, handler: Callable[..., Any], *arguments: str) -> dict[str, Any]:
        request = APIRequest.from_flask(Request.from_values("/?f=json"), self._api.locales)
        document: dict[str, Any] = json.loads(handler(self._api, request, *arguments)[2])
        document["links"] = list(filter(self._is_served, document["links"]))
        return document

    def _is_served(self, link: dict[str, Any]) -> bool:
        path = link["href"].removeprefix(self._base_url).partition("?")[0]
        is_json = link.get("type", "").startswith(("application/json", "application/vnd.oai"))
        return is_json and _is_mounted(path)


def _is_mounted(path: str) -> bool:
    return path.strip("/").partition("/")[0] in _MOUNTED


def _trim_openapi(document: dict[str, Any]) -> dict[str, Any]:
    document["paths"] = {
        path: {method: item for method, item in methods.items() if method != "delete"}
        for path, methods in document["paths"].items()
        if _is_mounted(path)
    }
    document["components"]["parameters"]["f"]["schema"]["enum"] = ["json"]
    info = document["info"]
    document["info"] = {key: info[key] for key in ("title", "description", "license")}
    document["info"]["version"] = headrace.__version__
    return document


def _config(base_url: str, described: Mapping[str, dict[str, Any]]) -> dict[str, Any]:
    processor = f"{DescribedProcessor.__module__}.{DescribedProcessor.__name__}"
    return {
        "server": {
            "url": base_url,
            "mimetype": "application/json",
            "encoding": "utf-8",
            "languages": ["en-US"],
            "limits": {"default_items": 1000, "max_items": 1000},
        },
        "logging": {"level": "WARNING"},
        "metadata": {
            "identification": {
                "title": "Headrace",
                "description": "Run-of-river hydropower from terrain and sparse river records",
                "keywords": ["hydropower", "hydrology"],
                "terms_of_service": base_url,
                "url": base_url,
            },
            "license": {"name": "MIT", "url": "https://opensource.org/license/mit"},
            "provider": {"name": "Headrace", "url": base_url},
            "contact": {"name": "Headrace"},
        },
        "resources": {
            name: {"type": "process", "processor": {"name": processor, "description": description}}
            for name, description in described.items()
        },
    }
