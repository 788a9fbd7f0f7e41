"""A whole flood-forecast of a made-up country, on threads and on a dask cluster.

river-route needs Python 3.12, so `make bench` runs this in an environment of its own.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.forecast_basin import ISSUE, publish_model, write_weather
from benchmarks.loopback import loopback_cluster
from benchmarks.routing import REPEATS, best_seconds, our_router, river_network, river_route
from benchmarks.timing import print_table, seconds_of
from headrace.forecast.ensemble.pieces import river_state
from headrace.runoff.routing.router import Router
from headrace.runoff.saved_model import read_model
from headrace_catalog.runs import Catalog
from headrace_kernels.arrays import Floats

MOST_BYTES = 4e9
LEAST_RATIO = 3.0
WORKERS = 2


def routing_seconds(router: Router, state: dict[str, Floats], runoff: Floats) -> float:
    """Of one member, as a forecast routes it: from the daily state, with the links' division."""
    hours = pd.date_range(ISSUE, periods=runoff.shape[1], freq="h")

    def once() -> float:
        flow = runoff[None].copy()
        return seconds_of(lambda: router.route(flow, hours, 1, None, state, overwrite=True))

    return min(once() for _ in range(REPEATS + 1))


def forecast(catalog: Catalog, *arguments: object) -> tuple[float, float, float, bytes]:
    """The command's seconds, peak bytes, bytes of Zarr and forecast.csv. Its run is removed."""
    command = [sys.executable, "-m", "headrace", "flood-forecast", *map(str, arguments)]
    start = time.perf_counter()
    child = subprocess.Popen([*command, "--catalog", catalog.url], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit("The forecast failed.")
    (run,) = (run for run in catalog.runs() if run.process == "flood-forecast")
    stored = sum(file.stat().st_size for file in Path(run.asset("forecast.zarr")).rglob("*"))
    table = Path(run.asset("forecast.csv")).read_bytes()
    catalog.remove(run.id)
    return seconds, _bytes(usage.ru_maxrss), stored, table


def _bytes(max_rss: int) -> int:
    return max_rss * (1 if sys.platform == "darwin" else 1024)


def _peak_bytes() -> int:
    return _bytes(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reaches", type=int, default=100_000)
    parser.add_argument("--days", type=int, default=15)
    parser.add_argument("--members", type=int, default=51)
    sizes = parser.parse_args()
    hours, random = 24 * sizes.days, np.random.default_rng(0)
    downstream = river_network(sizes.reaches, random)
    k_h, x = random.lognormal(0, 0.6, sizes.reaches), random.uniform(0.1, 0.45, sizes.reaches)
    print(f"{sizes.members} members, {sizes.days} days hourly, {sizes.reaches:,} reaches\n")

    with tempfile.TemporaryDirectory() as folder:
        catalog, weather = Catalog(f"{folder}/catalog"), Path(folder, "forecast.zarr")
        fitted = publish_model(our_router(downstream, k_h, x), catalog)
        write_weather(weather, sizes.members, hours)
        given = ("--model", fitted, "--weather", weather)
        seconds, peak, stored, table = forecast(catalog, *given)
        with (
            loopback_cluster(workers=WORKERS, threads=1, processes=True) as cluster,
            cluster.get_client() as client,
        ):
            spread = forecast(catalog, *given, "--scheduler", cluster.scheduler_address)
            of_worker = max(client.run(_peak_bytes).values())
        model = read_model(fitted, catalog)

    runoff = random.random((sizes.reaches, hours), np.float32)
    ours = routing_seconds(model.engine.router, river_state(model.state), runoff)
    peer = best_seconds(river_route(downstream, k_h, x, np.ascontiguousarray(runoff.T)))
    memory = f"{spread[1] / 1e9:.2f} GB, and {of_worker / 1e9:.2f} GB a worker"
    print_table(
        ["flood-forecast", "Time", "Peak memory", "forecast.zarr"],
        [
            ["Threads", f"{seconds:.0f} s", f"{peak / 1e9:.2f} GB", f"{stored / 1e9:.1f} GB"],
            [f"{WORKERS} dask workers", f"{spread[0]:.0f} s", memory, f"{spread[2] / 1e9:.1f} GB"],
        ],
    )
    print_table(
        ["Routing on one core", "Million reach-steps a second", "Times river-route"],
        [
            [name, f"{runoff.size / taken / 1e6:,.0f}", f"{peer / taken:.2f}"]
            for name, taken in {"river-route 2.1.1": peer, "A member of the forecast": ours}.items()
        ],
    )
    missed = {
        "The cluster gave other flows than the threads.": spread[3] != table,
        f"The forecast took over {MOST_BYTES / 1e9:g} GB.": peak > MOST_BYTES,
        f"Routing is under {LEAST_RATIO:g} times river-route's rate.": peer / ours < LEAST_RATIO,
    }
    if any(missed.values()):
        sys.exit(" ".join(text for text, is_missed in missed.items() if is_missed))


if __name__ == "__main__":
    main()
