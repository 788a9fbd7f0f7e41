"""The runs as a STAC catalog whose links are this server's, and which names no place on it."""

import json
from collections.abc import Iterable
from typing import Any

from headrace.api.results.addresses import GEOJSON, JSON, file_url, link, run_url
from headrace.api.results.descriptions import collection_url, output_text, title_of
from headrace.api.results.library import Collection
from headrace.api.results.redaction import without_places
from headrace.api.service import Service
from headrace_catalog.items import STAC_VERSION, Run, encode_item

_WITHHELD = ("headrace:folder", "headrace:owner", "headrace:job", "headrace:checksums")


def stac_catalog(base_url: str, runs: Iterable[Run]) -> dict[str, Any]:
    return {
        "type": "Catalog",
        "stac_version": STAC_VERSION,
        "id": "headrace",
        "description": "Runs of Headrace's processes",
        "links": [link(relation, f"{base_url}/stac", JSON) for relation in ("self", "root")]
        + [link("item", run_url(base_url, run.id), GEOJSON, run.id) for run in runs],
    }


def stac_item(service: Service, run: Run, collections: Iterable[Collection]) -> dict[str, Any]:
    base_url = service.base_url()
    item: dict[str, Any] = json.loads(
        encode_item(without_places(run, service.settings.catalog), ".")
    )
    shown = {name: one for name, one in item["properties"].items() if name not in _WITHHELD}
    item["properties"] = shown
    item["links"] = [
        link("self", run_url(base_url, run.id), GEOJSON),
        *(link(relation, f"{base_url}/stac", JSON) for relation in ("root", "parent")),
        *(link("data", collection_url(base_url, one), JSON, title_of(one)) for one in collections),
    ]
    for name, asset in item["assets"].items():
        asset["href"] = file_url(base_url, run.id, name)
        if text := output_text(service.processes, run, name):
            asset["description"] = text
    return item
