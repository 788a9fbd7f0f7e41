import pickle

import numpy as np
import pandas as pd
import pytest
from affine import Affine

from headrace.flows.attribute_names import RAIN_PROFILE
from headrace.flows.rain_stations import read_rain_stations
from headrace.flows.station_weights import NEIGHBOURS, StationWeights
from headrace.records.checks.neighbours import distances_km
from headrace_catalog.errors import InputError
from headrace_catalog.grid import Grid
from tests.services.basins.drawn_rivers import UTM

MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"


def stations_near(count, seed=0):
    random = np.random.default_rng(seed)
    return *UTM.lonlat(*random.uniform(0, 100, (2, count))), random.uniform(800, 2000, count)


def warns(stations, *words):
    return any(all(word in line for word in words) for line in stations.warnings)


def test_weights_match_their_definitions():
    lon, lat, rain = stations_near(13)
    x, y, _ = stations_near(20, seed=1)
    km = np.array([distances_km(lon, lat, *place) for place in zip(x, y, strict=True)])
    by_distance = StationWeights(lon, lat)
    assert by_distance.spread(rain, x, y) == pytest.approx(km**-2 @ rain / (km**-2).sum(axis=1))
    assert by_distance.spread(rain, lon, lat) == pytest.approx(rain)
    assert (StationWeights(lon, lat, "thiessen").spread(rain, x, y) == rain[km.argmin(1)]).all()


def test_many_stations_cost_no_more_and_leave_no_jump():
    lon, lat, rain = stations_near(60)
    weights, line = StationWeights(lon, lat), UTM.lonlat(50, np.linspace(0, 100, 20_000))
    assert weights.at(*line)[1].shape == (20_000, NEIGHBOURS)
    assert np.abs(np.diff(weights.spread(rain, *line), 2)).max() < 0.5


def test_the_lazy_grid_is_the_same_in_any_window():
    lon, lat, rain = stations_near(9)
    fine = Grid(UTM.crs, UTM.transform @ Affine.scale(0.02), 5000, 5000)
    weights = StationWeights(lon, lat)
    grid = pickle.loads(pickle.dumps(weights.on_grid(rain, fine)))
    whole = grid[1000:1200, 4900:]
    assert (whole[37:113, 41:] == grid[1037:1113, 4941:]).all()
    exact = weights.spread(rain, *fine.lonlat(np.arange(1000, 1200), 4903))
    assert whole[:, 3] == pytest.approx(exact, rel=1e-4)


def test_the_birr_table_works_and_its_slip_is_named(studies):
    stations = read_rain_stations(str(studies / "birr" / "rain_stations.csv"))
    assert stations.table["rain_mm"].tolist()[:2] == [1463, 1449]
    assert RAIN_PROFILE[0] not in stations.table
    assert warns(stations, "Laybirr", "longitude, 31.12")


def test_the_birr_records_are_in_mm_a_day(studies):
    folder = studies / "birr"
    records = folder / "rain_monthly_mm_per_day.csv"
    stations = read_rain_stations(str(records), str(folder / "rain_stations.csv"))
    daily = pd.read_csv(records).drop(columns="Year").groupby("Station").mean()
    days = [31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    table = stations.table.set_index("id").loc[daily.index]
    assert table["rain_mm"].to_numpy() == pytest.approx(daily.to_numpy() @ days, rel=1e-3)
    assert table[RAIN_PROFILE].sum(axis=1).to_numpy() == pytest.approx(100)
    assert warns(stations, "disagree", "Laybirr (1,588 against 1,189")


@pytest.mark.parametrize("records", ["rain_monthly_mm.csv", "rain_annual_mm.csv"])
def test_the_gumara_records_work(studies, records):
    folder = studies / "gumara"
    stations = read_rain_stations(str(folder / records), str(folder / "rain_stations.csv"))
    assert len(stations.table) == 13
    assert stations.table.set_index("id")["rain_mm"]["Debre_Tabor"] == pytest.approx(1488.93, 1e-5)
    assert warns(stations, "Hamusit", "2013-09") == ("monthly" in records)


def test_gaps_do_not_lower_the_mean(tmp_path):
    days = pd.date_range("2001-01-01", "2006-12-31")
    rain = np.random.default_rng(0).uniform(0.9, 1.1, len(days)) * np.where(days.month == 7, 20, 2)
    record = pd.DataFrame({"date": days, "rain_mm": rain})
    record[~((days.month == 7) & (days.year > 2002))].to_csv(tmp_path / "a.csv", index=False)
    record[days.month != 7].to_csv(tmp_path / "b.csv", index=False)
    table = tmp_path / "stations.csv"
    table.write_text("id,lon,lat,record,annual_mm\na,37,11,a.csv,\nb,37,12,b.csv,\nc,38,11,,900")
    stations = read_rain_stations(str(table))
    assert stations.table["id"].tolist() == ["a", "c"]
    assert stations.table["rain_mm"].tolist() == pytest.approx([620 + 668.5, 900], rel=0.01)
    assert warns(stations, "left out", "twelve months: b")


def test_a_table_of_monthly_means_gives_the_profile(tmp_path):
    (tmp_path / "rain.csv").write_text(f"Station,Lon,Lat,{MONTHS}\nA,37,11,450" + ",50" * 11)
    row = read_rain_stations(str(tmp_path / "rain.csv")).table.iloc[0]
    assert row[["rain_mm", "rain_pct_1", "rain_pct_12"]].tolist() == [1000, 45, 5]


@pytest.mark.parametrize(
    ("file", "advice"),
    [("rain_stations.csv", "annual_mm"), ("rain_annual_mm.csv", "--rain-stations")],
)
def test_half_the_input_asks_for_the_other_half(studies, file, advice):
    with pytest.raises(InputError, match=advice):
        read_rain_stations(str(studies / "gumara" / file))
