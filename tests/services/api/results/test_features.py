import json
from concurrent.futures import ThreadPoolExecutor

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from openapi_schema_validator import OAS30Validator

from headrace.api.results import geojson, library
from headrace_catalog import run_layers
from headrace_catalog.runs import Catalog
from tests.services.api.results.made_runs import publish, sites

SITES = sites()


@pytest.fixture
def client(make_client, monkeypatch):
    monkeypatch.setattr(run_layers, "_BATCH_ROWS", 7)  # So that pages cross batches.
    return make_client({}, workers=0)


@pytest.fixture
def offer(client):
    """Publishes one file, and gives a function that asks for its features."""

    def add(name, content):
        run = publish(client.service.settings.catalog, {name: content}, bbox=(8, 46, 11, 49))

        def ask(**query):
            answer = client.get(f"{ask.url}/items", query_string=query)
            assert answer.status_code == 200, answer.text
            return json.loads(answer.text, parse_constant=pytest.fail)

        ask.url, ask.run = f"/collections/{run.id}.{name.partition('.')[0]}", run
        return ask

    return add


def ids(page):
    return [feature["id"] for feature in page["features"]]


def pages(client, page, relation="next"):
    while page:
        yield page
        urls = [link["href"] for link in page["links"] if link["rel"] == relation]
        page = urls and client.get(urls[0]).json


@pytest.mark.parametrize("name", ["sites.gpkg", "sites.parquet"])
def test_pages_hold_every_feature_once_with_the_files_values(client, offer, name):
    found = list(pages(client, offer(name, SITES)(limit=10)))
    counts = [(page["numberMatched"], page["numberReturned"]) for page in found]
    assert counts == [(25, 10), (25, 10), (25, 5)]
    loaded = gpd.GeoDataFrame.from_features([one for page in found for one in page["features"]])
    expected = SITES.assign(flow_m3s=SITES["flow_m3s"].astype(float).round(2))
    pd.testing.assert_frame_equal(loaded[SITES.columns].to_wkb(), expected.to_wkb(), rtol=0, atol=0)
    assert list(map(ids, pages(client, found[-1], "prev"))) == list(map(ids, found[::-1]))


def test_a_box_selects_by_shape_and_not_by_bounds(offer):
    ask, differs = offer("sites.gpkg", SITES), False
    for corners in np.sort(np.random.default_rng(1).uniform((9, 47), (10, 48), (20, 2, 2)), axis=1):
        box = shapely.box(*corners.ravel())
        page = ask(bbox=",".join(map(str, corners.ravel())))
        assert ids(page) == list(SITES["site_id"][SITES.intersects(box)])
        differs |= (
            page["numberMatched"] < shapely.intersects(shapely.envelope(SITES.geometry), box).sum()
        )
    assert differs
    lon, lat = SITES.geometry[3].coords[0]
    assert ids(ask(bbox=f"{lon},{lat},0,{lon},{lat},9000")) == ["S004"]


def test_a_box_may_cross_the_antimeridian_and_always_holds_rows_without_a_place(offer):
    ask = offer("points.csv", {"lon": [179.5, -179.5, 180.7, 0, None], "lat": [1, 1, 1, 1, None]})
    assert ids(ask(bbox="179,0,-179,2")) == [1, 2, 3, 5]
    assert ids(ask(bbox="-180,0,-179,2")) == [2, 3, 5]
    assert ask()["features"][4]["geometry"] is None


def test_filters_and_order_agree_with_pandas(client, offer):
    ask, flow = offer("sites.gpkg", SITES), f"{SITES['flow_m3s'][5]:.2f}"
    for query, kept in [
        ({"site_id": "S007"}, SITES["rank"] == 7),
        ({"head_m": "12", "edge_cut": "false"}, (SITES["head_m"] == 12) & ~SITES["edge_cut"]),
        ({"flow_m3s": flow}, SITES["flow_m3s"] == np.float32(flow)),
        ({"rank": "2.5/7"}, SITES["rank"].between(3, 7)),
        ({"cost": "../5"}, SITES["cost"] <= 5),
        ({"flags": ""}, SITES["flags"] == ""),
        ({"flags": "*far_gauge*"}, SITES["flags"].str.contains("far_gauge")),
    ]:
        assert 0 < kept.sum() < len(SITES)
        found = list(pages(client, ask(**query, sortby="-head_m,+cost", limit=4)))
        expected = SITES[kept].sort_values(["head_m", "cost"], ascending=[False, True])
        assert [one for page in found for one in ids(page)] == list(expected["site_id"])
        assert found[0]["numberMatched"] == kept.sum()
    assert ask(sortby="-cost")["features"][-1]["properties"]["cost"] is None
    assert ask(site_id="none", sortby="rank")["numberMatched"] == 0
    assert ask(offset=99)["features"] == []
    assert ask(limit=10**9)["numberReturned"] == 25
    assert ask(properties="rank")["features"][0]["properties"] == {"rank": 1}
    assert ask(properties="")["features"][24]["properties"] == {}


@pytest.mark.filterwarnings("ignore:Non-conformant content")
def test_times_select_warnings_by_their_peak(offer):
    times = pd.to_datetime(["2025-04-01 06:00", "2025-04-02 18:00", None])
    ask = offer("warnings.gpkg", SITES[:3].assign(peak_time=times))
    assert ask()["features"][0]["properties"]["peak_time"] == "2025-04-01T06:00:00"
    assert ids(ask(datetime="2025-04-01T08:00:00+02:00")) == ["S001", "S003"]
    assert ids(ask(datetime="2025-04-01T06:00:01Z/..")) == ["S002", "S003"]
    assert ids(ask(peak_time="2025-04-02")) == ["S002"]
    zoned = offer("warnings.gpkg", SITES[:3].assign(peak_time=times.tz_localize("+03:00")))
    (first,) = zoned(peak_time="2025-04-01T03:00:00Z")["features"]
    assert first["properties"]["peak_time"] == "2025-04-01T03:00:00+00:00"
    assert offer("sites.gpkg", SITES)(datetime="1900-01-01T00:00:00Z")["numberMatched"] == 25


def test_wrong_parameters_are_refused_by_name(client, offer):
    url = offer("sites.gpkg", SITES).url
    wrong = "limit=0 limit=x offset=-1 bbox=1,2,3 bbox=0,5,1,4 bbox=0,0,1,nan bbox=0,0,1,91 hed_m=3"
    wrong += " head_m=x head_m=9/3 rank=../.. edge_cut=2 sortby=x sortby= properties=x f=html"
    for query in f"{wrong} datetime=soon datetime=0001-01-01T00:00%2B05:00 rank=1&rank=2".split():
        answer = client.get(f"{url}/items?{query}")
        assert answer.status_code == 400, query
        assert query.partition("=")[0] in answer.json["detail"]


def test_a_feature_is_found_by_its_id_and_fits_its_schema(client, offer):
    ask = offer("sites.gpkg", SITES)
    feature = client.get(f"{ask.url}/items/S007").json
    assert [link["rel"] for link in feature.pop("links")] == ["self", "collection"]
    assert feature == ask()["features"][6]
    OAS30Validator(client.get(f"{ask.url}/feature-schema").json).validate(feature)
    columns = client.get(f"{ask.url}/queryables").json["properties"]
    kinds = [columns[name]["type"] for name in ("site_id", "rank", "cost", "edge_cut")]
    assert kinds == ["string", "integer", "number", "boolean"]
    reaches = offer("reaches.parquet", SITES[["geometry"]].assign(reach_id=np.arange(25)[::-1]))
    assert client.get(f"{reaches.url}/items/0").json["properties"] == {"reach_id": 0}
    for url in (f"{ask.url}/items/7", f"{reaches.url}/items/25", f"{ask.url}x", "/collections/x"):
        assert client.get(url).status_code == 404


def test_a_tables_text_stays_text(client, offer):
    names = ["=1+1", "አባይ <b>", "two\nlines"]
    table = {"id": ["0312", "1e5", "7"], "name": names, "code": ["01", "2", "3"], "flags": ""}
    ask = offer("targets.csv", table | {"lon": 9, "lat": 47.5, "wkb": [1.5, np.inf, np.nan]})
    assert ids(ask()) == table["id"]
    rows = pd.DataFrame(feature["properties"] for feature in ask()["features"])
    assert rows[list(table)].to_dict("list") == table | {"flags": [""] * 3}
    assert list(rows["wkb"].isna()) == [False, True, True]
    for unfit in (["a", "a"], ["a/b", "c"]):
        assert ids(offer("targets.csv", {"id": unfit, "lon": 9, "lat": 47})()) == [1, 2]


def test_projected_outlines_arrive_in_degrees_and_anticlockwise(offer):
    outline = shapely.box(500_000, 0, 501_000, 1000, ccw=False)
    page = offer("watersheds.gpkg", gpd.GeoDataFrame(geometry=[outline], crs=32632))()
    shape = shapely.geometry.shape(page["features"][0]["geometry"])
    assert shape.bounds[:2] == pytest.approx((9, 0))  # The zone's meridian, on the equator.
    assert shape.exterior.is_ccw


def test_large_shapes_shorten_a_page_and_lose_nothing(client, offer, monkeypatch):
    monkeypatch.setattr(geojson, "MOST_SHAPE_BYTES", 10 * len(SITES.geometry[0].wkb))
    found = pages(client, offer("sites.gpkg", SITES)())
    assert [page["numberReturned"] for page in found] == [10, 10, 5]


def test_empty_layers_have_no_features(offer):
    for name in ("sites.gpkg", "sites.parquet"):
        assert offer(name, SITES[:0])(bbox="0,0,1,1", sortby="rank")["numberMatched"] == 0
    assert offer("points.csv", {"lon": [], "lat": []})()["features"] == []


def test_collections_follow_the_catalog(client):
    url = client.service.settings.catalog
    assert client.get("/collections").json["collections"] == []
    table = pd.DataFrame({"lon": [9.0], "lat": [47.0]})
    files = {"sites.gpkg": SITES, "sites.csv": table, "points.csv": table, "fdc.parquet": table}
    first = publish(url, files | {"fdc.csv": {"flow_m3s": [1]}})
    second = publish(url, {"reaches.parquet": SITES, "reaches.gpkg": SITES}, process="terrain")
    found = pages(client, client.get("/collections?limit=2").json)
    listed = [one for page in found for one in page["collections"]]
    names = [f"{second.id}.reaches", f"{first.id}.points", f"{first.id}.sites"]
    assert [one["id"] for one in listed] == names
    assert listed[2]["extent"]["spatial"]["bbox"] == [list(SITES.total_bounds)]
    assert client.get(f"/collections/{names[2]}").json == listed[2]
    assert client.get("/collections?process=terrain").json["collections"] == listed[:1]
    Catalog(url).remove(first.id)
    assert client.get("/collections").json["collections"] == listed[:1]
    assert client.get(f"/collections/{names[2]}/items").status_code == 404


def test_a_damaged_file_spoils_only_its_own_features(client):
    url = client.service.settings.catalog
    run = publish(url, {"sites.gpkg": b"cut off", "reaches.parquet": SITES})
    assert len(client.get("/collections").json["collections"]) == 2
    detail = client.get(f"/collections/{run.id}.sites/items").json["detail"]
    assert "sites.gpkg" in detail
    assert url not in detail


def test_a_layer_is_prepared_once_and_few_are_kept(tmp_path, monkeypatch):
    run = publish(tmp_path, {"a.parquet": SITES, "b.parquet": SITES})
    monkeypatch.setattr(library, "MOST_LAYER_BYTES", 1)
    kept = library.Library()
    with ThreadPoolExecutor(4) as pool:
        (first,) = set(pool.map(lambda _: kept.layer(run, "a.parquet"), range(4)))
    kept.layer(run, "b.parquet")
    assert kept.layer(run, "a.parquet") is not first
    assert first.properties["rank"].to_pylist() == list(SITES["rank"])


def test_the_listed_coordinate_system_may_be_asked_for_and_no_other(client, offer):
    ask = offer("sites.gpkg", SITES)
    (listed,) = client.get(ask.url).json["crs"]
    for name in ("crs", "bbox-crs"):
        assert ids(ask(**{name: listed})) == ids(ask())
        assert client.get(f"{ask.url}/items?{name}=EPSG:2056").status_code == 400
