import numpy as np
import pandas as pd
import pytest
import rasterio

import headrace


@pytest.fixture(scope="session")
def gauges(tmp_path_factory):
    """Six gauges in a row, each with 20 l/s per km² and the same shape of curve."""
    area_km2 = np.array([4.0, 10, 25, 60, 150, 400])
    shares = {"mean": 1, "q5": 3.2, "q30": 1.05, "q50": 0.6, "q95": 0.12}
    table = pd.DataFrame(
        {"id": [f"0{n}" for n in range(6)], "lon": 39.1 + 0.1 * np.arange(6), "lat": 10.8}
        | {"area_km2": area_km2}
        | {f"{name}_m3s": 0.02 * area_km2 * share for name, share in shares.items()}
    )
    path = tmp_path_factory.mktemp("gauges") / "gauges.csv"
    table.to_csv(path, index=False)
    return path


@pytest.fixture(scope="session")
def dem(tmp_path_factory):
    """A rough valley of 9 km² that runs south near 39° E, 10.8° N."""
    rows, cols = np.indices((120, 81))
    noise = np.random.default_rng(1).normal(0, 3, rows.shape)
    heights = (2000 - 3.0 * rows + 4.0 * np.abs(cols - 40) + noise).astype(np.float32)
    path = tmp_path_factory.mktemp("dem") / "dem.tif"
    transform = rasterio.Affine(30, 0, 498_785, 0, -30, 1_196_000)
    layout = {"height": 120, "width": 81, "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", "GTiff", crs="EPSG:32637", transform=transform, **layout) as file:
        file.write(heights, 1)
    return path


@pytest.fixture
def regional(tmp_path, monkeypatch):
    """The process, quickly: on area ratio, uncompared, and with targets given as text."""

    def regional(targets=None, *, report=False, **options):
        if targets is not None:
            options["targets"] = tmp_path / "places.csv"
            options["targets"].write_text(targets)
        with monkeypatch.context() as patch:
            if not report:
                patch.setattr("headrace.report.page.Page.figure", lambda page, *_: page)
            return headrace.regional_fdc(**{"method": "area-ratio", "compare": False} | options)

    return regional
