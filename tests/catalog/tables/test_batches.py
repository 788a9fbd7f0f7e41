import pandas as pd

from headrace_catalog.tables import write_csv
from headrace_catalog.tables.batches import parquet_batches, write_csv_batches

TABLE = pd.DataFrame({"two\nlines": ["=1+1", "007", "é"], "flow_m3s": [1.5, None, 0.0]})
BATCHES = [TABLE[:2], TABLE[:0], TABLE[2:]]


def test_csv_in_batches_is_the_same_file(tmp_path):
    write_csv(TABLE, str(tmp_path / "whole.csv"))
    write_csv_batches(BATCHES, str(tmp_path / "parts.csv"))
    assert (tmp_path / "parts.csv").read_bytes() == (tmp_path / "whole.csv").read_bytes()


def test_parquet_in_batches_is_the_same_table(tmp_path):
    with parquet_batches(str(tmp_path / "parts.parquet")) as add:
        for batch in BATCHES:
            add(batch)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "parts.parquet"), TABLE)
