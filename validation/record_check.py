"""False alarms and detections of `record-check`, on real and on simulated records."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from headrace.records.checks.checking import check_records
from headrace.records.checks.places import Place
from headrace_catalog.tables import read_series
from validation import shared_data
from validation._record_faults import CLIMATES, FAULTS, scaled, simulated_rivers

SIMULATED = 100
PLANTED = 10


def checked(records):
    """The findings above a note, for each record."""
    results = check_records([(series, Place(id=series.station)) for series in records])[0]
    return [[finding for finding in result.findings if finding.rank] for result in results]


def monthly(series):
    means = series.values.resample("MS").mean().round(3)
    return replace(series, values=means, step="monthly")


def real_records(pattern):
    files = sorted(shared_data().glob(pattern))
    return [series for file in files for series in read_series(str(file))]


def real_alarms():
    basins = ("sitter/flow_*", "severn/5*", "france/[A-Z]*", "robit/observedFlow.csv")
    for pattern in (*basins, "gauge_formats/*"):
        records = real_records(pattern)
        alone = [finding for series in records for finding in checked([series])[0]]
        together = [finding for found in checked(records) for finding in found]
        print(f"{pattern}: {len(records)} records, {len(alone)} alone, {len(together)} together")
        for line in dict.fromkeys(f"{f.check}, {f.line()}" for f in alone + together):
            print("   ", line)


def simulated_alarms(seed):
    rows = []
    for climate in CLIMATES:
        regions = [simulated_rivers(climate, 4, seed + n) for n in range(SIMULATED // 4)]
        row = {"climate": climate}
        for step, groups in (
            ("daily", regions),
            ("monthly", [[*map(monthly, r)] for r in regions]),
        ):
            alone = [checked([series])[0] for group in groups for series in group]
            together = [found for group in groups for found in checked(group)]
            for name, results in (("alone", alone), ("in fours", together)):
                row[f"{step}, {name}"] = sum(map(bool, results))
                kinds = Counter(kind for found in results for kind in {f.check for f in found})
                if kinds:
                    print(f"    {climate}, {step}, {name}: {dict(kinds)}")
        rows.append(row)
    print(f"Sound simulated records with a warning or error, of {SIMULATED}")
    print(pd.DataFrame(rows).to_string(index=False))


def detections(seed):
    flows = [series for series in real_records("france/[A-Z]*") if series.variable == "flow"]
    known = [set(checked([series])[0]) for series in flows]
    print(f"Faults found, of {PLANTED * len(flows)} planted one at a time")
    for name, plant in FAULTS.items():
        random, found = np.random.default_rng(seed), 0
        for series, before in zip(flows, known, strict=True):
            for _ in range(PLANTED):
                values, first, last = plant(series.values.copy(), random)
                new = set(checked([replace(series, values=values)])[0]) - before
                found += is_near(new, [first, last], days=92)
        print(f"    {name}: {found}")


def double_mass_detections(seed):
    flows = [series for series in real_records("severn/5*") if series.variable == "flow"]
    print(f"Breaks found at the right one of six Severn gauges, of {PLANTED * len(flows)}")
    for factor in (1.2, 1.5, 2):
        random, found, blamed = np.random.default_rng(seed), 0, 0
        for index, series in [*enumerate(flows)] * PLANTED:
            values, first, _ = scaled(factor)(series.values.copy(), random)
            results = checked([*flows[:index], replace(series, values=values), *flows[index + 1 :]])
            found += is_near(results.pop(index), [first], days=366)
            blamed += any(results)
        print(f"    times {factor}: {found}; another gauge blamed: {blamed}")


def is_near(findings, moments, days):
    return any(
        abs(pd.Timestamp(edge) - moment) <= pd.Timedelta(days=days)
        for finding in findings
        for edge in (finding.start, finding.end)
        for moment in moments
    )


def main(seed=10_000):
    real_alarms()
    simulated_alarms(seed)
    detections(seed)
    double_mass_detections(seed)
