"""Fit auto to 1,000 simulated gauges and predict a million reaches, with curves and intervals.

python -m benchmarks.regional [--gauges N] [--reaches N]
"""

import argparse
import resource
import sys
import time
from dataclasses import replace

from benchmarks.simulated_gauges import simulated_gauges, simulated_places
from benchmarks.timing import print_table
from headrace.flows.method import flow_method
from headrace.flows.method_options import MethodOptions
from headrace.flows.regional_model import BATCH, fit_model

DEGREES = 10.0
MOST_GB = 4.0


def peak_gb() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gauges", type=int, default=1000)
    parser.add_argument("--reaches", type=int, default=1_000_000)
    sizes = parser.parse_args()
    gauges = simulated_gauges(sizes.gauges, degrees=DEGREES)
    reaches = simulated_places(sizes.reaches, seed=1, degrees=DEGREES)
    rows, start = [], time.perf_counter()

    def done(step: str) -> None:
        nonlocal start
        rows.append([step, f"{time.perf_counter() - start:.1f}", f"{peak_gb():.2f}"])
        start = time.perf_counter()

    model = fit_model(flow_method("auto"), gauges, MethodOptions())
    done(f"Fit {sizes.gauges:,} gauges")
    # All the curves are held at once, as they are for a river network.
    prediction = model.predict(reaches)
    done(f"Predict {sizes.reaches:,} curves")
    for first in range(0, len(reaches), BATCH):
        batch = slice(first, first + BATCH)
        means, ids = prediction.mean_m3s[batch], prediction.shape_ids[batch]
        model.interval(reaches[batch], replace(prediction, mean_m3s=means, shape_ids=ids))
    done("Their intervals")
    print_table(["Step", "Seconds", "Peak memory so far, GB"], rows)
    if peak_gb() > MOST_GB:
        sys.exit(f"That is more than {MOST_GB:g} GB.")


if __name__ == "__main__":
    main()
