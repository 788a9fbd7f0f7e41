"""Write sites.csv and sites.gpkg."""

import geopandas as gpd
import numpy as np
import pandas as pd

from headrace_catalog.tables import write_csv
from headrace_catalog.vectors import write_geopackage

_SIGNIFICANT_DIGITS = 7
_DEGREE_DECIMALS = 7


def write_sites(sites: gpd.GeoDataFrame, csv_url: str, gpkg_url: str) -> None:
    table = _without_noise(pd.DataFrame(sites.drop(columns="geometry")))
    write_csv(table, csv_url)
    write_geopackage(gpd.GeoDataFrame(table, geometry=sites.geometry), gpkg_url, layer="sites")


def _without_noise(table: pd.DataFrame) -> pd.DataFrame:
    """Drop the digits that 32-bit elevations and flows never held, keeping small values whole."""
    for name in table.select_dtypes("float"):
        values = table[name].to_numpy()
        if name.endswith(("_lon", "_lat")):
            table[name] = values.round(_DEGREE_DECIMALS)
        else:
            size = np.ceil(np.log10(np.maximum(np.abs(values), 1e-9)))
            scale = 10.0 ** np.maximum(_SIGNIFICANT_DIGITS - size, 0)
            table[name] = np.rint(values * scale) / scale
    return table
