import pytest

from headrace_catalog import locations
from headrace_catalog.errors import HeadraceError, NotFoundError
from headrace_catalog.samples import NAMES
from headrace_catalog.tables import read_gauges, read_record


def test_a_table_finds_the_records_beside_it_and_their_runoff_is_less_than_the_rain():
    assert locations.names_in("sample://") == sorted(NAMES)
    assert read_gauges("sample://made_up_gauges.csv")
    record = locations.beside("sample://made_up_gauges.csv", "made_up_bridge.csv")
    runoff_mm = read_record(record).flow_m3s.mean() * 365.25 * 86.4 / 100
    assert 0.3 < runoff_mm / (0.35 * 0.7 * 15 * 365.25) < 0.6


def test_the_samples_lead_to_no_other_file_and_cannot_be_written(tmp_path):
    (tmp_path / "own.csv").write_text("mine")
    for name in ("nothing.csv", f"{tmp_path}/own.csv", f"gauges.csv::{tmp_path}/own.csv"):
        with pytest.raises(NotFoundError):
            locations.read_bytes(f"sample://{name}")
    with pytest.raises(HeadraceError):
        locations.write_bytes("sample://gauges.csv", b"changed")
    assert locations.read_bytes("sample://gauges.csv").startswith(b"id,name")
