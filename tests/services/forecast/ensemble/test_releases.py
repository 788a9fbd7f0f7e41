from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from headrace.forecast.ensemble.definitions import BoundaryOptions
from headrace.forecast.ensemble.releases import with_releases
from headrace.runoff.routing.inflows import Boundaries, Inflow
from headrace_catalog.errors import InputError
from tests.services.forecast.ensemble.made_engines import engine_of

DAYS = pd.date_range("2001-06-01", periods=5)


def released(tmp_path, table, engine=None):
    (tmp_path / "gates.csv").write_text("date,flow_m3s\n2001-06-02,40\n2001-06-03,90\n")
    (tmp_path / "dams.csv").write_text(table)
    model = SimpleNamespace(engine=engine or engine_of("gr4j")[0])
    return with_releases(model, BoundaryOptions(boundaries=tmp_path / "dams.csv")).boundaries


@pytest.mark.parametrize(
    "table",
    [
        "id,record\ndam,gates.csv",
        "id,record\nb,gates.csv",
        "id,lon,lat,record\nweir,9.101,47.001,gates.csv",
    ],
)
def test_a_release_is_placed_by_name_or_position(tmp_path, table):
    (inflow,) = released(tmp_path, table).inflows
    assert inflow.subbasin == 1
    np.testing.assert_array_equal(inflow.during(DAYS[:3], 24), [np.nan, 40, 90])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("id,record\nweir,gates.csv", "no gauge, target or sub-basin of that id"),
        ("id,lon,lat,record\nweir,9.15,47,gates.csv", "no outlet lies"),
        ("id,lon,lat,area_km2,record\nweir,9.1,47,20,gates.csv", "no outlet lies"),
    ],
)
def test_a_release_that_is_at_no_outlet_is_refused(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        released(tmp_path, table)


def test_the_models_own_record_and_abstractions_stay_around_a_release(tmp_path):
    own = Inflow(id="old", subbasin=1, start=DAYS, end=DAYS.shift(1), flow_m3s=np.full(5, 7.0))
    boundaries = Boundaries(inflows=(own,), abstraction_m3s={2: np.ones(12)})
    engine = replace(engine_of("gr4j")[0], boundaries=boundaries)
    both = released(tmp_path, "id,record\nold,gates.csv", engine)
    np.testing.assert_array_equal(both.inflows[0].during(DAYS, 24), [7, 40, 90, 7, 7])
    assert list(both.abstraction_m3s) == [2]
