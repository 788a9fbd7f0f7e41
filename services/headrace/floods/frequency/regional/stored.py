"""A fitted region as plain JSON, which later runs read through --floods."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from headrace.floods.frequency.distributions import NAMES
from headrace.floods.frequency.regional.gauges import MOMENTS, FloodGauges
from headrace.floods.frequency.regional.homogeneity import RegionTests
from headrace.floods.frequency.regional.region import Region
from headrace.flows.targets import OFF_NETWORK
from headrace_catalog import locations
from headrace_catalog.errors import InputError
from headrace_catalog.model_documents import DAMAGE, find_document, read_document
from headrace_catalog.runs import Catalog, Run
from headrace_catalog.tables.unpacking import table_fingerprint

MODEL = "flood_model.json"
# The same in a run of another process, whose --out folder a flood-frequency run may share.
RIVER_FLOODS = "river_floods.json"
FORMAT, FORMAT_VERSION = "headrace-flood-model", 1
_COLUMNS: dict[str, type] = {
    **dict.fromkeys(["id", "name", "status", "flags"], str),
    **dict.fromkeys(["lon", "lat", "area_km2", "flow_area_km2", *MOMENTS], float),
    **dict.fromkeys(["regulated", "used"], bool),
}


def write_region(region: Region, area_exponent: float | None, url: str) -> None:
    gauges = region.gauges
    table = gauges.table[list(_COLUMNS)]
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "distribution": region.distribution,
        "area_exponent": area_exponent,
        "correlation": region.correlation,
        "tests": asdict(region.tests),
        "gauges": table.astype(object).where(table.notna(), None).to_dict("list"),
        "published": gauges.published,
        "warnings": gauges.warnings,
    }
    locations.write_bytes(url, json.dumps(document, allow_nan=False).encode())


def read_region(name: str, catalog: Catalog) -> tuple[Region, float | None, Run | None]:
    """The region, its area exponent and its run. `name` is an id, an --out folder or the file."""
    run = catalog.resolve(name, process="flood-frequency")
    if run and MODEL not in run.assets:
        raise InputError(
            f"--floods {name} is a {run.process} run without a region, so its floods cannot be "
            "carried to other rivers. Give a run of flood-frequency --gauges, whose table has "
            "each gauge's id, lon, lat, area_km2 and record. One gauge will do."
        )
    absent = (
        f"--floods {name} is neither a run in the catalog {catalog.url} nor a folder with "
        f"{MODEL}. Give the id or the --out folder of a run of flood-frequency --gauges."
    )
    url = find_document(name, run, MODEL, absent=absent)
    try:
        document = read_document(url, FORMAT, FORMAT_VERSION)
        exponent = document["area_exponent"]
        return _region(url, document), None if exponent is None else float(exponent), run
    except DAMAGE as error:
        raise InputError(
            f"{url} is not a flood model, or is damaged. Run flood-frequency again."
        ) from error


def _region(url: str, document: dict[str, Any]) -> Region:
    columns = {name: pd.Series(document["gauges"][name], dtype=t) for name, t in _COLUMNS.items()}
    table = pd.DataFrame(columns).assign(vertex=OFF_NETWORK, first_upstream=OFF_NETWORK)
    published = {
        gauge: {float(period): float(flow) for period, flow in floods.items()}
        for gauge, floods in document["published"].items()
    }
    warnings = [str(line) for line in document["warnings"]]
    gauges = FloodGauges(url, table, {}, published, warnings, {url: table_fingerprint(url)})
    moments = gauges.used[MOMENTS].to_numpy(float)
    is_sound = len(moments) and np.isfinite(moments).all() and (moments[:, :3] > 0).all()
    if not is_sound or document["distribution"] not in NAMES:
        raise ValueError("no region")
    numbers = dict(document["tests"])
    heterogeneity = [float(h) for h in numbers.pop("heterogeneity")]
    tests = RegionTests(heterogeneity, **{name: float(value) for name, value in numbers.items()})
    return Region(gauges, document["distribution"], tests, float(document["correlation"]))
