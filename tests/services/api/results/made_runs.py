"""Small runs with the kinds of file that processes write."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from headrace_catalog import locations
from headrace_catalog.runs import Catalog
from headrace_catalog.tables import write_csv
from headrace_catalog.vectors import write_geopackage, write_geoparquet


def publish(catalog_url, files, *, owner=None, process="site-screening", **record):
    with Catalog(catalog_url, owner=owner).draft(process) as draft:
        for name, content in files.items():
            if callable(content):
                content(draft.url(name))
            elif isinstance(content, bytes):
                first, *rest = name.split("/")
                locations.write_bytes(locations.join(draft.url(first), *rest), content)
            elif name.endswith(".gpkg"):
                write_geopackage(content, draft.url(name), layer=name.removesuffix(".gpkg"))
            elif name.endswith(".csv"):
                write_csv(pd.DataFrame(content), draft.url(name))
            elif isinstance(content, gpd.GeoDataFrame):
                write_geoparquet(content, draft.url(name))
            else:
                locations.write_bytes(draft.url(name), content.to_parquet())
        return draft.publish(
            **{"inputs": {}, "checksums": {}, "summary": {}, "warnings": []} | record
        )


def sites(count=25):
    """Slanting lines, whose bounds are far larger than they are. Early costs are unknown."""
    random = np.random.default_rng(3)
    start = random.uniform((9, 47), (10, 48), (count, 2))
    lines = np.stack([start, start + random.uniform(-0.2, 0.2, (count, 2))], axis=1)
    table = {
        "site_id": [f"S{number + 1:03}" for number in range(count)],
        "rank": np.arange(1, count + 1),
        "head_m": random.integers(10, 15, count).astype(float),
        "flow_m3s": random.uniform(0, 5, count).round(2).astype("float32"),
        "cost": np.where(np.arange(count) < 12, np.nan, random.uniform(1, 9, count)),
        "edge_cut": np.arange(count) % 3 == 0,
        "flags": random.choice(["", "far_gauge", "edge_cut;far_gauge", "farxgauge"], count),
    }
    return gpd.GeoDataFrame(table, geometry=shapely.linestrings(lines), crs=4326)
