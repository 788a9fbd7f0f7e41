import numpy as np
import pandas as pd
import pytest

from headrace_catalog.tables import read_gauges, read_record
from headrace_catalog.tables.shared_records import read_shared_records


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_one_reading_equals_one_for_each_gauge_and_leaves_the_doubtful(tmp_path, layout):
    ids = ["007", "Mojo", "negative", "nines"]
    days = pd.date_range("2001", periods=40, name="date")
    flows = pd.DataFrame(np.random.default_rng(0).uniform(1, 5, (40, 4)).round(2), days, ids)
    flows.iloc[3] = [np.nan, 0, -2, 9999]
    if layout == "long":
        flows = flows.melt(var_name="station", value_name="flow", ignore_index=False)
    flows.to_csv(tmp_path / "flows.csv")
    gauges = {"id": ids, "lon": 39, "lat": 9, "area_km2": [10, 20, 30, 40], "unit": "mm/day"}
    pd.DataFrame(gauges | {"record": "flows.csv"}).to_csv(tmp_path / "gauges.csv", index=False)
    table = read_gauges(str(tmp_path / "gauges.csv"))

    shared = read_shared_records(table)
    assert list(shared) == ids[:2]
    for gauge, row, area_km2 in zip(shared, table.rows, gauges["area_km2"], strict=False):
        alone = read_record(row.record, unit=row.unit, area_km2=area_km2, station=gauge)
        pd.testing.assert_series_equal(shared[gauge].flow_m3s, alone.flow_m3s)
