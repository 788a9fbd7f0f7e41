"""The landing page and the process descriptions, made by pygeoapi."""

import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from flask import Request
from pygeoapi.api import API, APIRequest, landing_page
from pygeoapi.api.processes import describe_processes
from pygeoapi.openapi import get_oas
from pygeoapi.process.base import BaseProcessor

import headrace
from headrace.api.processes.descriptions import describe
from headrace.process.definition import Process

# Links are kept without it, since each request may have reached the server by another name.
_BASE_URL = "http://headrace.invalid"
# pygeoapi also advertises tiles and HTML pages, which are not mounted.
_MOUNTED = ("", "openapi", "conformance", "processes", "jobs")


class DescribedProcessor(BaseProcessor):  # type: ignore[misc]
    """Tells pygeoapi about a process. Running it is the business of the workers."""

    def __init__(self, processor_def: dict[str, Any]) -> None:
        super().__init__(processor_def, {"inputs": {}, "outputs": {}})


class Documents:
    """All are made once, since no request changes them. Their links start at the root."""

    def __init__(self, processes: Mapping[str, Process]) -> None:
        described = {name: describe(process) for name, process in processes.items()}
        stock = get_oas(_config(()))
        # Its paths describe its own job handling, by references to other hosts.
        self.openapi_frame: dict[str, Any] = {
            "openapi": stock["openapi"],
            "info": {key: stock["info"][key] for key in ("title", "description", "license")}
            | {"version": headrace.__version__},
        }
        self._api = API(_config(described), stock)
        self.landing_page = self._ask(landing_page)
        # It is not shown the schemas, since it takes keys that look like a language for one.
        self.processes = {
            name: self._ask(describe_processes, name) | description
            for name, description in described.items()
        }

    def _ask(self, handler: Callable[..., Any], *arguments: str) -> dict[str, Any]:
        request = APIRequest.from_flask(Request.from_values("/?f=json"), self._api.locales)
        document: dict[str, Any] = json.loads(handler(self._api, request, *arguments)[2])
        links = (
            link | {"href": link["href"].removeprefix(_BASE_URL).partition("?")[0] or "/"}
            for link in document["links"]
        )
        return document | {"links": list(filter(_is_served, links))}


def _is_served(link: dict[str, Any]) -> bool:
    is_json = link.get("type", "").startswith(("application/json", "application/vnd.oai"))
    return is_json and link["href"].strip("/").partition("/")[0] in _MOUNTED


def _config(names: Iterable[str]) -> dict[str, Any]:
    processor = f"{DescribedProcessor.__module__}.{DescribedProcessor.__name__}"
    return {
        "server": {
            "url": _BASE_URL,
            "mimetype": "application/json",
            "encoding": "utf-8",
            "languages": ["en-US"],
        },
        "logging": {"level": "WARNING"},
        "metadata": {
            "identification": {
                "title": "Headrace",
                "description": "Run-of-river hydropower from terrain and sparse river records",
                "keywords": ["hydropower", "hydrology"],
                "terms_of_service": _BASE_URL,
                "url": _BASE_URL,
            },
            "license": {"name": "MIT", "url": "https://opensource.org/license/mit"},
            "provider": {"name": "Headrace", "url": _BASE_URL},
            "contact": {"name": "Headrace"},
        },
        "resources": {
            name: {"type": "process", "processor": {"name": processor}} for name in names
        },
    }
