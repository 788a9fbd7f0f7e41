"""Where results are served, for the parts of the API that link to them."""

from urllib.parse import quote

JSON = "application/json"
GEOJSON = "application/geo+json"
JSON_SCHEMA = "application/schema+json"
CRS84 = "http://www.opengis.net/def/crs/OGC/1.3/CRS84"

CONFORMANCE = [
    f"http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/{name}"
    for name in ("core", "oas30", "geojson")
]


def link(relation: str, href: str, media_type: str, title: str | None = None) -> dict[str, str]:
    return {"rel": relation, "href": href, "type": media_type} | ({"title": title} if title else {})


def run_url(base_url: str, run_id: str) -> str:
    """The run's STAC Item."""
    return f"{base_url}/runs/{quote(run_id)}"


def file_url(base_url: str, run_id: str, name: str) -> str:
    return f"{run_url(base_url, run_id)}/files/{quote(name)}"


def landing_links(base_url: str) -> list[dict[str, str]]:
    return [
        link("data", f"{base_url}/collections", JSON, "Results as feature collections"),
        link("related", f"{base_url}/runs", GEOJSON, "Finished runs and their files"),
        link("child", f"{base_url}/stac", JSON, "The runs as a STAC catalog"),
    ]


def run_links(base_url: str, run_id: str) -> list[dict[str, str]]:
    """From a job to what it made."""
    collections = f"{base_url}/collections?run_id={quote(run_id)}"
    return [
        link("related", run_url(base_url, run_id), GEOJSON, "The run as a STAC Item"),
        link("data", collections, JSON, "The run's feature collections"),
    ]
