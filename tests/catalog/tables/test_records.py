import pandas as pd
import pytest

from headrace_catalog.errors import InputError
from headrace_catalog.tables import read_record
from headrace_catalog.tables.units import flow_unit


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "flow.csv").write_text(text)
        return read_record(str(tmp_path / "flow.csv"), **options)

    return read


@pytest.mark.parametrize("step", ["D", "MS"])
@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y%m%d", "%d-%b-%y", "%B %d, %Y"),
        *("%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M %p", "%a, %d %b %Y", "%d%b%Y"),
    ],
)
def test_date_spellings(read, spelling, step):
    dates = pd.date_range("1998-12-01", periods=50, freq=step)
    rows = "".join(f"{day:{spelling}};{n},5\n" for n, day in enumerate(dates))
    flow = read("Date;Q (m³/s)\n" + rows).flow_m3s
    assert flow.index.tolist() == dates.tolist()
    assert flow.tolist() == [n + 0.5 for n in range(50)]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("date,Discharge (mm/d),Discharge (m3/s)\n2001-02-03,9,2\n", {}),
        ("date,level (m),flow_ls,flag\n2001-02-03,9,2000,A\n", {}),
        ("date,max flow (m3/s),mean flow (m3/s)\n2001-02-03,9,2\n", {}),
        ("date,Q [cfs]\n2001-02-03,70.629333\n", {}),
        ("date,flow\n,l/s\n2001-02-03,2000\n", {}),
        ("date,value,unit\n2001-02-03,2000,L/s\n", {}),
        ("date,flow\n2001-02-03,172.8\n", {"unit": flow_unit("ML/day")}),
        ("date,flow (mm/day)\n2001-02-03,2\n", {"area_km2": 86.4}),
        ("year,month,day,flow_m3s\n2001,2,3,2\n2001,2,30,\n", {}),
        ("date,flow_m3s\n36925,2\n", {}),
        ("date,flow_m3s\n2001-02-03,2\n2001-02-04,-999\n2001-02-05,NA\n2001-02-03,2\n", {}),
        (
            "id,date,flow_m3s\n01,2001-02-03,2\n02,2001-02-03,9\n02,2001-02-04,9\n",
            {"station": "01"},
        ),
        ("id,date,flow_m3s\n01,2001-02-03,2\n02,2001-02-04,9\n", {"station": "01"}),
        ("date,A1,A2\n2001-02-03,9,2\n", {"station": "A2"}),
    ],
)
def test_layouts_and_units(read, text, options):
    flow = read(text, **options).flow_m3s
    assert flow.to_dict() == {pd.Timestamp("2001-02-03"): pytest.approx(2)}


def test_an_assumed_unit_is_reported(read):
    assert "m³/s was assumed" in read("date,flow\n2001-02-03,2\n").warnings[0]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("date,flow\n01/02/2001,1\n01/03/2001,1\n", {}, "day or the month first"),
        ("date,flow\n13/02/2001,1\n14/02/2001,1\n02/15/2001,1\n", {}, "line 4"),
        ("date,flow\n2001-02-30,1\n", {}, "not a date"),
        ("date,flow\n2001-02-03,-1\n", {}, "2001-02-03 is negative"),
        ("date,flow\n2001-02-03,1\n2001-02-03,2\n", {}, "occurs twice"),
        ("date,flow\n2001-02-03,1\n2001-02-04,9999\n", {}, "seems to mark a gap"),
        ("date,flow\n2001-02-03,na\n", {}, "holds no flows"),
        ("date,a,b\n2001-02-03,1,2\n", {}, "'a', 'b'. Choose one with --station"),
        ("date,precip (mm/day)\n2001-02-03,1\n", {"area_km2": 5}, "holds no flow"),
        ("date,flow (Mm3)\n2001-02-03,1\n", {}, "no regular step"),
        ("date,flow (gal/wk)\n2001-02-03,1\n", {}, "cannot tell the unit"),
        ("date,flow (mm/d)\n2001-02-03,1\n", {}, "area_km2"),
        ("date,flow (l/s)\n2001-02-03,1\n", {"unit": flow_unit("cfs")}, "both l/s and cfs"),
    ],
)
def test_ambiguous_and_bad_records(read, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(text, **options)
