import shutil
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import pandas as pd
import pytest

import headrace
from headrace.report.page import Page
from tests.services.runoff.made_rivers import NESTED, weather

STATE = pd.Timestamp("2003-01-01")


@dataclass
class Office:
    """A model of three gauges that has run until STATE, and a catalog of its own."""

    folder: Path
    model: Path
    truth: pd.DataFrame  # what runoff-model gives for four years, by time and id

    def __post_init__(self):
        self._numbers = count()
        self.catalog = self.folder / "catalog"

    @staticmethod
    def day(number):
        return STATE + pd.Timedelta(days=number)

    def days(self, first, beyond):
        return weather(4)[self.day(first) : self.day(beyond - 1)]

    def write(self, table, **options):
        path = self.folder / f"table{next(self._numbers)}.csv"
        table.to_csv(path, **options)
        return path

    def forecast(self, table=None, issue=None, **options):
        if table is not None:
            options["weather"] = self.write(table)
        if issue is not None:
            options["issue_time"] = self.day(issue)
        return headrace.flood_forecast(**{"model": self.model, "catalog": self.catalog} | options)

    @staticmethod
    def flows(*results):
        rows = pd.concat([result.forecast for result in results])
        return rows.pivot(index="time", columns="id", values="flow_m3s")


@pytest.fixture(scope="session")
def _network(tmp_path_factory):
    folder = tmp_path_factory.mktemp("network")
    (folder / "gauges.csv").write_text(NESTED)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("headrace.runoff.process.runoff_page", lambda *_: Page("Runoff", ""))
        weather(4)[:"2002"].to_csv(folder / "weather.csv")
        headrace.runoff_model(gauges=folder / "gauges.csv", out=folder / "model")
        weather(4).to_csv(folder / "longer.csv")
        whole = headrace.runoff_model(fitted_model=folder / "model", weather=folder / "longer.csv")
    return folder / "model", whole.flow.pivot(index="time", columns="id", values="flow_m3s")


@pytest.fixture
def office(_network, tmp_path, monkeypatch):
    """Drawing is most of a small run's time, and has tests of its own."""
    monkeypatch.setattr("headrace.forecast.process.forecast_page", lambda *_, **__: Page("F", ""))
    shutil.copytree(_network[0], tmp_path / "model")
    return Office(tmp_path, tmp_path / "model", _network[1])
