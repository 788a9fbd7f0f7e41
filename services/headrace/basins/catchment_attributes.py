"""What the DEM says of the catchment above any vertex, and the names that rasters lend."""

import re
from pathlib import PurePosixPath

import numpy as np

from headrace_kernels.arrays import Floats, Indices
from headrace_kernels.network.main_streams import MainStreams
from headrace_kernels.network.tree import Network

DEM_ATTRIBUTES = (
    "mean_elevation_m",
    "outlet_elevation_m",
    "mean_slope_pct",
    "main_stream_km",
    "stream_slope_pct",
)


class DemAttributes:
    def __init__(self, network: Network) -> None:
        self._network, self._main_streams = network, MainStreams(network)

    def at(self, vertices: Indices) -> dict[str, Floats]:
        """Each of DEM_ATTRIBUTES. A source has no stream slope."""
        network = self._network
        source, main_m = self._main_streams.at(vertices)
        fall_m = network.elevation_m[source].astype(float) - network.elevation_m[vertices]
        return {
            "mean_elevation_m": network.mean_elevation_m[vertices],
            "outlet_elevation_m": network.elevation_m[vertices],
            "mean_slope_pct": network.mean_slope_pct[vertices],
            "main_stream_km": main_m / 1000,
            "stream_slope_pct": 100 * fall_m / np.where(main_m > 0, main_m, np.nan),
        }


def raster_names(urls: list[str]) -> dict[str, str]:
    """A distinct column name for each raster, from its file name."""
    named: dict[str, str] = {}
    for url in dict.fromkeys(urls):
        stem = PurePosixPath(url.partition("?")[0].replace("\\", "/")).stem
        name = base = re.sub(r"\W+", "_", stem).strip("_").lower() or "raster"
        count = 1
        while name in named:
            count += 1
            name = f"{base}_{count}"
        named[name] = url
    return named
