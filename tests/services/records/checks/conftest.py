from dataclasses import replace

import pytest

from headrace.records.checks.checking import check_records
from headrace.records.checks.places import Place
from validation._record_faults import simulated_rivers


@pytest.fixture
def rivers():
    """Four sound, close neighbours, with daily flows for 1986 to 2004."""
    main, *sides = simulated_rivers("temperate", 5, 1, 20)
    shared = 2 * main.values / main.values.mean()
    return [replace(s, values=(s.values + shared * s.values.mean()).round(3)) for s in sides]


@pytest.fixture
def check():
    def checked(*records, places=None):
        places = places or [Place(id=series.station) for series in records]
        return check_records(list(zip(records, places, strict=True)))[0]

    return checked
