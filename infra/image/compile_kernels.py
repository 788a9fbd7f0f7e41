"""Fills Numba's cache by running every process's example. The image's build runs it."""

import os
import tempfile
from pathlib import Path

import pandas as pd
import rasterio

from headrace.process.context import Context
from headrace.process.execution import execute
from headrace.process.registry import PROCESSES
from headrace.process.validation import validate
from headrace_catalog import locations
from headrace_catalog.runs import Catalog


def variants(folder: Path) -> dict[str, list[dict[str, object]]]:
    """Changes to the examples that reach more kernels."""
    holed, snowy = str(folder / "holed.tif"), str(folder / "snowy.csv")
    for sample, path in (("dem.tif", holed), ("made_up_weather.csv", snowy)):
        Path(path).write_bytes(locations.read_bytes(f"sample://{sample}"))
    with rasterio.open(holed, "r+") as raster:
        elevation = raster.read(1)
        elevation[125:131, 125:131] = raster.nodata = -32768
        raster.write(elevation, 1)
    weather = pd.read_csv(snowy)
    weather.assign(temperature_c=5 * weather["pet_mm"] - 6).to_csv(snowy, index=False)
    return {
        "terrain": [{"dem": [holed], "chunk_size": 128}],
        "runoff-model": [
            {"weather": [snowy], "model": "hru", "calibration": "none"},
            {
                **dict.fromkeys(["record", "area_km2", "calibrate_until"]),
                "dem": ["sample://dem.tif"],
                "gauges": "sample://made_up_gauges.csv",
                "routing": "muskingum-cunge",
                "calibration": "none",
            },
        ],
        "flood-profile": [{"regime": "mixed"}],
        "site-screening": [
            {"objective": "net-value"},
            {"site_rule": "fixed-pieces"},
            {"site_rule": "radius"},
        ],
    }


def main(folder: Path) -> None:
    os.environ["HEADRACE_CACHE"] = str(folder / "cache")
    catalog, changes = Catalog(folder / "catalog"), variants(folder)
    for name, process in PROCESSES.items():
        for change in [{}, *changes.get(name, [])]:
            print(name, change or "", flush=True)
            inputs = validate(process.inputs, {**process.example, **change}, catalog)
            with Context(catalog=catalog) as context:
                execute(process, inputs, context)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
