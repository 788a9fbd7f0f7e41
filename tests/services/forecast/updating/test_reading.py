import numpy as np
import pandas as pd
import pytest

from headrace.forecast.updating.definitions import ObservedOptions
from headrace.forecast.updating.reading import read_observed
from headrace_catalog.errors import InputError
from tests.services.forecast.updating.made_rivers import TOWN, made_model

MODEL = made_model()
LONE = made_model(points=pd.DataFrame({"id": ["outlet"], "subbasin": [TOWN], "kind": "outlet"}))
DAYS = pd.date_range("2020-02-28", periods=2)
RECORDS = {
    "top.csv": "date,flow_m3s\n2020-02-28,4\n2020-02-29,5\n",
    "town.csv": "date,flow_m3s\n2020-02-28,10\n2020-02-29,11\n",
}
LONG = (
    "id,time,flow_m3s\ntop,2020-02-28,4\ntop,2020-02-29,5\ntown,2020-02-28,10\ntown,2020-02-29,11\n"
)


@pytest.fixture
def read(tmp_path):
    def read(files, named=None, model=MODEL, unit=None):
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        urls = [tmp_path / name for name in named or files]
        return read_observed(ObservedOptions(observed=urls, unit=unit), model)

    return read


@pytest.mark.parametrize(
    ("files", "named", "unit"),
    [
        (RECORDS, None, None),
        (RECORDS | {"notes.txt": "Read at noon"}, ["."], None),
        (RECORDS | {"g.csv": "id,lon,lat\ntop,1,50\ntown,1,51\n"}, ["g.csv"], None),
        (RECORDS | {"g.csv": "id,record\ntop,top.csv\ntown,town.csv\nsea,x.csv"}, ["g.csv"], None),
        ({"long.csv": LONG}, None, None),
        ({"wide.csv": "date,Top,town\n2020-02-28,4000,10000\n2020-02-29,5000,11000"}, None, "l/s"),
        ({"mm.csv": "date,Top,town\n2020-02-28,.864,.864\n2020-02-29,1.08,.9504"}, None, "mm/day"),
    ],
)
def test_every_layout_gives_the_same_flows(read, files, named, unit):
    observations = read(files, named, unit=unit)
    np.testing.assert_allclose(observations.daily(["top", "town"], DAYS), [[4, 5], [10, 11]])
    assert observations.end == pd.Timestamp("2020-03-01")


def test_one_row_for_each_gauge_is_a_days_flows_and_not_a_gauge_table(read):
    files = RECORDS | {"today.csv": "id,time,flow_m3s\ntop,2020-02-29,7\ntown,2020-02-29,8\n"}
    flows = read(files, ["today.csv"]).daily(["top", "town"], DAYS)
    np.testing.assert_array_equal(flows, [[np.nan, 7], [np.nan, 8]])


def test_a_lone_record_is_a_lone_gauges_but_is_not_guessed_at_in_a_network(read):
    files = {"flows.csv": RECORDS["top.csv"]}
    assert list(read(files, model=LONE).gauges) == ["outlet"]
    with pytest.raises(InputError, match="no gauge or target flows, only sea, town"):
        read(files)


def test_an_unknown_gauge_is_named(read):
    observations = read({"long.csv": LONG.replace("town", "elsewhere")})
    assert list(observations.gauges) == ["top"]
    assert "no gauge or target elsewhere" in observations.warnings[-1]


@pytest.mark.parametrize("bad", ["-3", "9999", "5\n2020-02-29,6"])
def test_a_bad_reading_is_named_and_does_not_stop_the_forecast(read, bad):
    observations = read({"top.csv": f"date,flow_m3s\n2020-02-28,4\n2020-02-29,{bad}\n"})
    np.testing.assert_array_equal(observations.daily(["top"], DAYS), [[4, np.nan]])
    assert "from 2020-02-29 left out" in observations.warnings[-1]


@pytest.mark.parametrize("rows", ["", "2020-02-28,\n2020-02-29,\n"])
def test_a_silent_gauge_does_not_stop_the_forecast(read, rows):
    observations = read(RECORDS | {"top.csv": f"date,flow_m3s\n{rows}"})
    assert "top.csv holds no flows" in observations.warnings[0]
    assert np.isnan(observations.daily(["top"], DAYS)).all()


def test_a_loggers_hours_follow_the_daily_means_and_need_most_of_their_day(read):
    hours = pd.date_range("2020-02-29", periods=30, freq="h").delete([7, 8])
    logged = "time,flow_m3s\n" + "".join(f"{hour},6\n" for hour in hours)
    observations = read({"top.csv": RECORDS["top.csv"], "top_logger.csv": logged})
    days = pd.date_range(DAYS[0], periods=3)
    np.testing.assert_allclose(observations.daily(["top"], days), [[4, 6, np.nan]])
    assert observations.end == pd.Timestamp("2020-03-01 06:00")


def test_two_files_that_disagree_are_refused(read):
    with pytest.raises(InputError, match="top two different flows for 2020-02-29"):
        read({"top.csv": RECORDS["top.csv"], "long.csv": LONG.replace(",5", ",6")})


@pytest.mark.parametrize(
    ("stamps", "end"),
    [
        (["2020-02-29T04:00+03:00", "2020-02-29T05:00+03:00"], "2020-02-29 03:00"),
        (["2020-03-08 01:00 EST", "2020-03-08 03:00 EDT"], "2020-03-08 08:00"),
        (["2020-02-28T00:00+03:00", "2020-02-29T00:00+03:00"], "2020-03-01"),
    ],
)
def test_hours_with_a_zone_are_moved_to_the_models_clock_and_days_are_not(read, stamps, end):
    observations = read({"top.csv": "time,flow_m3s\n" + "".join(f"{at},4\n" for at in stamps)})
    assert observations.end == pd.Timestamp(end)
