"""Screening with flows from equations, a saved model and a plug-in."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import headrace
from headrace.flows import flow_data
from headrace.flows.methods.area_ratio import AREA_RATIO, AreaRatio
from headrace_catalog.errors import InputError
from tests.services.sites.test_screening_process import gauges, report, screen, steep  # noqa: F401

# ruff: noqa: F811


@pytest.mark.slow
def test_a_saved_model_gives_the_same_sites(screen, steep, gauges, tmp_path):
    catalog, out = tmp_path / "catalog", tmp_path / "model"
    fitted = headrace.regional_fdc(gauges=gauges, dem=steep, catalog=catalog, out=out)
    direct = screen(steep, gauges=gauges)
    gauges.unlink()
    restored = screen(steep, flow_model=out)
    pd.testing.assert_frame_equal(restored.sites, direct.sites)
    assert fitted.run.id in restored.run.used
    for text in ("Method: auto", "90 % intervals", "From published mean"):
        assert text in report(restored)
    with pytest.raises(InputError, match="without a flow model"):
        screen(steep, flow_model=direct.run.id)


def test_withheld_flows_give_no_site(screen, steep, tmp_path):
    (tmp_path / "rain.csv").write_text("id,lon,lat,annual_mm\na,39,10.8,2000\n")
    result = screen(steep, flow_method="abbay-2007", rain=tmp_path / "rain.csv")
    assert result.sites.empty
    assert any("abbay-2007 withholds the flow" in warning for warning in result.run.warnings)
    with pytest.raises(InputError, match="kriging needs gauges"):
        screen(steep, flow_method="kriging")


@pytest.mark.slow
def test_a_plug_ins_own_flags_and_gauges_in_the_dems_system(screen, steep, tmp_path, monkeypatch):
    class Karst(AreaRatio):
        def describe(self, targets):
            return super().describe(targets).assign(flow_source="karst", flags="sinkholes")

    plug_in = replace(AREA_RATIO, name="karst", fit=lambda gauges, options, state: Karst(gauges))
    monkeypatch.setattr(flow_data, "flow_method", {"karst": plug_in}.get)
    Path(tmp_path, "g.csv").write_text(
        "id,x,y,mean_m3s,q30_m3s,q95_m3s\na,500015,1190000,1,1,0.2\n"
    )
    result = screen(steep, gauges=tmp_path / "g.csv", flow_method="karst")
    assert len(result.sites)
    assert result.sites["flags"].str.contains("sinkholes").all()
    assert "Method: karst" in report(result)
