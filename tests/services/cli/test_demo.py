import pandas as pd
import pytest
import rasterio

from headrace.cli import main
from headrace.cli.demo import write_demo_inputs


def test_the_dem_lies_where_matplotlibs_sample_says(tmp_path):
    with rasterio.open(write_demo_inputs(str(tmp_path))[0]) as dem:
        assert dem.bounds == pytest.approx((-84.41375, 36.44625, -84.077917, 36.732917))


def test_the_demo_ranks_sites_and_says_where_the_report_is(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["demo"]) == 0
    report = tmp_path / "headrace-demo" / "report.html"
    assert report.is_file()
    assert str(report) in capsys.readouterr().out
    sites = pd.read_csv(report.with_name("sites.csv"))
    assert len(sites) > 10
    assert sites["energy_mwh"].is_monotonic_decreasing
    assert sites["head_m"].min() >= 10
