"""Random series, written in every supported form, must read back the same."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from headrace_catalog.tables import ReadOptions, read_series

CFS = 0.028316846592
MONTHS = pd.date_range("2001-01-01", periods=12, freq="MS")
FORMS = []


def form(*steps, stations=("007", "A12")):
    def register(write):
        FORMS.extend(
            pytest.param(write, step, stations, id=f"{write.__name__}-{step}") for step in steps
        )
        return write

    return register


def random_flows(random, step, stations):
    first = random.integers(1950, 2000)
    last = first + {"D": 1, "MS": 5, "YS": 20, "6h": 0}[step]
    times = pd.date_range(f"{first}-01-01", f"{last}-12-31", freq=step)
    flows = random.lognormal(random.uniform(0, 5), 1, (len(times), len(stations))).round(2)
    flows[random.random(flows.shape) < 0.03] = 0
    flows[1:-1][random.random(flows[1:-1].shape) < 0.05] = np.nan
    return pd.DataFrame(flows, times, list(stations))


def csv(random, *parts):
    """Titles and tables in one random dialect."""
    separator, decimal = [(",", "."), (";", ","), ("\t", "."), ("|", "."), ("\t", ",")][
        random.integers(5)
    ]
    dialect = {
        "sep": separator,
        "decimal": decimal,
        "na_rep": random.choice(["", "NA", "-999", "-"]),
    }
    text = "".join(
        part + "\n" if isinstance(part, str) else part.to_csv(index=False, **dialect)
        for part in parts
    )
    text = text.replace("\n", random.choice(["\n", "\r\n"]))
    return text.encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def dates(random, times):
    spellings = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y%m%d", "%d-%b-%Y", "%B %d %Y"]
    return times.strftime(random.choice(spellings) + " %H:%M" * bool(times.hour.any()))


def month_names(random):
    return list(MONTHS.strftime(str(random.choice(["%b", "%B", "%m"]))).str.upper())


def stacked(flows):
    rows = flows.rename_axis("time").melt(ignore_index=False, var_name="Station").reset_index()
    time = rows.pop("time").dt
    return rows.assign(Year=time.year, Month=time.month, Day=time.day)


def day_by_month(random, flow):
    table = stacked(flow.to_frame()).pivot(index="Day", columns="Month", values="value")
    table.loc["Mean"] = table.mean()
    return table.set_axis(month_names(random), axis=1).reset_index()


@form("D", "MS", "6h")
def long(random, flows, path):
    rows = flows.set_axis(dates(random, flows.index)).rename_axis("Date")
    rows = rows.melt(ignore_index=False, var_name="Station", value_name="Q (m³/s)").reset_index()
    rows = rows.assign(Flag=random.choice(["A", "e", ""], len(rows)))
    path.write_bytes(csv(random, "Gauged flows", "", rows))


@form("D", "MS", "YS")
def parts_of_dates(random, flows, path):
    rows = stacked(flows * 1000).rename(columns={"value": "discharge_l_s"})
    rows = rows.drop(columns=[part for part in ("Month", "Day") if rows[part].nunique() == 1])
    path.write_bytes(csv(random, rows.sample(frac=1, random_state=random)))


@form("D", "MS", "6h")
def wide(random, flows, path):
    rows = (flows / CFS).set_axis(dates(random, flows.index)).reset_index(names="Date")
    path.write_bytes(csv(random, "Discharge in cubic feet per second", rows))


@form("D", "MS", stations=["flows"])
def without_header(random, flows, path):
    text = (flows * 86.4).set_axis(dates(random, flows.index)).to_csv(header=False, sep=";")
    path.write_text(text)
    return {"unit": "ML/day"}


@form("D", stations=["flows"])
def depth_beside_weather(random, flows, path):
    serial = (flows.index - pd.Timestamp("1899-12-30")).days
    rows = pd.DataFrame({"Date": serial, "P": 1.5, "T": -3.5, "Q [mm/d]": flows["flows"] * 2})
    path.write_bytes(csv(random, "Catchment area: 43.2 km²", rows))


@form("MS")
def year_by_month(random, flows, path):
    volumes = flows.mul(flows.index.days_in_month * 0.0864, axis=0)
    table = stacked(volumes).pivot(index=["Station", "Year"], columns="Month", values="value")
    table = table.set_axis(month_names(random), axis=1).assign(Total=table.sum(axis=1))
    path.write_bytes(csv(random, "Monthly runoff (million m³)", table.reset_index()))


@form("MS")
def month_by_year(random, flows, path):
    parts = []
    for station in flows:
        table = stacked(flows[[station]]).pivot(index="Month", columns="Year", values="value")
        table = table.set_axis(month_names(random)).assign(Mean=1.5)
        table.loc["Total"] = table.sum()
        parts += [f"Station: {station}", "Flow in m3/s", table.reset_index(names="Month"), ""]
    path.write_bytes(csv(random, *parts))


@form("MS", stations=["flows"])
def water_years(random, flows, path):
    rows, start = stacked(flows), random.integers(2, 13)
    rows["Year"] = [f"{y}/{(y + 1) % 100:02}" for y in rows["Year"] - (rows["Month"] < start)]
    table = rows.pivot(index="Year", columns="Month", values="value")
    table = table.set_axis(month_names(random), axis=1).iloc[:, np.roll(range(12), 1 - start)]
    path.write_bytes(csv(random, table.reset_index()))


@form("D")
def a_block_for_each_year(random, flows, path):
    parts = ["Mean daily discharge (cumecs)"]
    for station in flows:
        for year, flow in flows[station].groupby(flows.index.year):
            parts += ["", f"Station: {station}  Year: {year}", day_by_month(random, flow)]
    path.write_bytes(csv(random, *parts))


@form("D", stations=["flows"])
def a_sheet_for_each_year(random, flows, path):
    with path.open("wb") as file, pd.ExcelWriter(file, engine="openpyxl") as book:
        pd.DataFrame({"About": ["Copied from the yearbooks"]}).to_excel(book, sheet_name="Notes")
        for year, flow in flows["flows"].groupby(flows.index.year):
            day_by_month(random, flow).to_excel(book, sheet_name=str(year), index=False)


@form("MS")
def a_sheet_for_each_station(random, flows, path):
    with path.open("wb") as file, pd.ExcelWriter(file, engine="openpyxl") as book:
        for station in flows:
            flows[station].rename("Flow").to_excel(book, sheet_name=station, startrow=2, startcol=1)


@form("D")
def day_by_month_with_years(random, flows, path):
    table = stacked(flows).pivot(index=["Station", "Year", "Day"], columns="Month", values="value")
    path.write_bytes(csv(random, table.set_axis(month_names(random), axis=1).reset_index()))


@form("D")
def month_by_day(random, flows, path):
    table = stacked(flows).pivot(index=["Station", "Year", "Month"], columns="Day", values="value")
    path.write_bytes(csv(random, table.reset_index()))


@form("YS")
def station_by_year(random, flows, path):
    path.write_bytes(csv(random, flows.set_axis(flows.index.year).T.reset_index(names="Station")))


@form("D", stations=["flows"])
def ethiopian(random, flows, path):
    # Walk the calendar from 1 Meskerem 1940, which was 12 September 1947.
    days = [
        f"{day}/{month}/{year}"
        for year in range(1940, 2000)
        for month in range(1, 14)
        for day in range(1, 31 if month < 13 else 6 + (year % 4 == 3))
    ]
    days = np.array(days)[(flows.index - pd.Timestamp("1947-09-12")).days]
    path.write_bytes(csv(random, pd.DataFrame({"Date": days, "Flow": flows["flows"]})))
    return {"calendar": "ethiopian"}


@form("D", "6h", stations=["01234567", "07654321"])
def usgs(random, flows, path):
    lines = []
    for number, (station, flow) in enumerate(flows.items()):
        column = f"{number}_00060_00003"
        lines += [
            "# Data",
            f"agency_cd\tsite_no\tdatetime\t{column}\t{column}_cd",
            "5s\t15s\t20d\t14n\t10s",
        ]
        lines += [
            f"USGS\t{station}\t{time:%Y-%m-%d %H:%M}\t{q / CFS}\tA" for time, q in flow.items()
        ]
    path.write_text("\n".join(lines).replace("nan", "Ice"))


@form("D", "MS", stations=["1577050"])
def grdc(random, flows, path):
    is_monthly = flows.index.freqstr == "MS"
    lines = [
        "# GRDC-No.: 1577050",
        f"# Data Set Content: MEAN {'MONTHLY' if is_monthly else 'DAILY'} DISCHARGE",
    ]
    lines += ["# Unit of measure: m³/s", "YYYY-MM-DD;hh:mm; Original; Calculated; Flag"]
    for time, flow in flows.iloc[:, 0].fillna(-999).items():
        pair = random.permutation([flow, -999])
        day = f"{time:%Y-%m-00}" if is_monthly else f"{time:%Y-%m-%d}"
        lines.append(f"{day};--:--; {pair[0]:10.3f}; {pair[1]:10.3f}; -999")
    path.write_bytes("\r\n".join(lines).encode("latin-1"))


@form("D", "6h")
def zrxp(random, flows, path):
    lines = []
    for station, flow in (flows * 1000).fillna(-1).items():
        lines += [f"#ZRXPVERSION2209|*|SANR{station}|*|CNAMEQ|*|", "#CUNITl/s|*|RINVAL-1|*|"]
        lines += ["#LAYOUT(timestamp,value,status)|*|"]
        lines += [f"{time:%Y%m%d%H%M%S} {value} 200" for time, value in flow.items()]
    path.write_text("\n".join(lines))


@form("D")
def swat(random, flows, path):
    path.write_text("ID,NAME,LAT,LONG,ELEVATION\n1,007,11,37,1800\n2,A12,12,38,1900\n")
    for station, flow in flows.fillna(-99).items():
        lines = [f"{flows.index[0]:%Y%m%d}", *map(str, flow)]
        path.with_name(f"{station}.txt").write_text("\n".join(lines))


@form("D", "MS", "6h")
def netcdf(random, flows, path):
    values = xr.DataArray(flows, dims=("time", "station"), attrs={"units": "m3 s-1"})
    values = values.transpose(*random.permutation(values.dims).tolist()).astype("float32")
    kind = random.choice(["NETCDF4", "NETCDF3_CLASSIC"])
    values.to_dataset(name="streamflow").to_netcdf(path, format=kind, engine="netcdf4")


@form("D")
def ragged_netcdf(random, flows, path):
    rows = flows.melt(ignore_index=False).dropna()
    variables = {
        "time": ("obs", rows.index),
        "x1": ("obs", rows["value"], {"standard_name": "water_volume_transport_in_river_channel"}),
        "who": ("n", list(flows), {"cf_role": "timeseries_id"}),
        "size": ("n", flows.count(), {"sample_dimension": "obs"}),
    }
    if random.integers(2):
        index = flows.columns.get_indexer(rows["variable"])
        variables["size"] = ("obs", index, {"instance_dimension": "n"})
    xr.Dataset(variables).to_netcdf(path, engine="netcdf4")


@form("D", "6h")
def parquet(random, flows, path):
    flows.add_suffix(" (m3/s)").to_parquet(path)


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2))])
@pytest.mark.parametrize(("write", "step", "stations"), FORMS)
def test_every_form_reads_back(tmp_path, write, step, stations, seed):
    random = np.random.default_rng([seed, *f"{write.__name__}{step}".encode()])
    flows = random_flows(random, step, stations)
    options = ReadOptions(**write(random, flows, tmp_path / "flows.dat") or {})
    found = read_series(str(tmp_path / "flows.dat"), variable="flow", options=options)
    assert sorted(series.station for series in found) == list(stations)
    for series in found:
        values, expected = series.values.dropna(), flows[series.station].dropna()
        assert (
            series.step == {"D": "daily", "MS": "monthly", "YS": "annual", "6h": "subdaily"}[step]
        )
        assert values.index.tolist() == expected.index.tolist()
        np.testing.assert_allclose(values, expected, rtol=1e-9)
        assert series.values[flows.index].isna().tolist() == flows[series.station].isna().tolist()
