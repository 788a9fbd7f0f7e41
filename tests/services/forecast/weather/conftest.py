import numpy as np
import pandas as pd
import pytest

import headrace
from headrace.report.page import Page
from headrace.runoff.saved_model import read_model
from headrace_catalog.runs import Catalog
from tests.services.forecast.weather.made_weather import GAUGES, NOW, Desk, table


@pytest.fixture(scope="session")
def fit(tmp_path_factory):
    def fitted(weather, **options):
        folder = tmp_path_factory.mktemp("fitted")
        (folder / "gauges.csv").write_text(GAUGES)
        weather.to_csv(folder / "weather.csv", index=False)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("headrace.runoff.process.runoff_page", lambda *_: Page("Runoff", ""))
            headrace.runoff_model(
                gauges=folder / "gauges.csv",
                weather=folder / "weather.csv",
                catalog=folder / "catalog",
                out=folder / "model",
                **options,
            )
        return Desk(read_model(str(folder / "model"), Catalog(str(folder / "catalog"))), folder)

    return fitted


@pytest.fixture(scope="session")
def desk(fit):
    """Two nested gauges, with 2 mm of PET every day."""
    rain = np.random.default_rng(0).gamma(0.4, 7, 365).round(1)
    start = NOW - pd.Timedelta(days=365)
    return fit(pd.concat([table(rain, start, id=name, pet_mm=2.0) for name in ("up", "down")]))
