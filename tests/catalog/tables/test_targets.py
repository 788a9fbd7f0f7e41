import pytest

from headrace_catalog.errors import InputError
from headrace_catalog.tables.targets import read_targets


def test_flows_are_left_unread_and_ids_keep_their_zeros(tmp_path):
    path = tmp_path / "targets.csv"
    path.write_text(
        "id,lon,lat,area_km2,rain_mm,region,mean_m3s,Q30,max_flow_m3s,record,unit,regulated\n"
        "007,39,10,50,1200,north,-1,oops,9,gone.csv,pints,maybe\n"
    )
    table = read_targets(str(path))
    assert table.points["id"].tolist() == ["007"]
    assert table.attributes.to_dict("records") == [{"rain_mm": 1200, "region": "north"}]
    assert table.warnings == []


def test_positions_may_be_left_out_only_where_they_are_not_needed(tmp_path):
    path = tmp_path / "targets.csv"
    path.write_text("name;area_ha;rain_mm\nWeir;97800;1400\n")
    table = read_targets(str(path), needs_position=False)
    assert table.points.loc[0, ["id", "area_km2"]].tolist() == ["Weir", 978]
    assert table.points["lon"].isna().all()
    with pytest.raises(InputError, match="lon and lat"):
        read_targets(str(path))
