"""Target tables: gauge tables without the flows."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from headrace_catalog.tables import names
from headrace_catalog.tables.coordinates import coordinate_columns
from headrace_catalog.tables.gauges import flow_statistic
from headrace_catalog.tables.points import (
    identify,
    locate,
    read_areas,
    read_attribute,
    read_ids,
    read_point_table,
)
from headrace_catalog.tables.table import Table, find_column
from headrace_catalog.tables.units import AREA_TO_KM2

if TYPE_CHECKING:
    from headrace_catalog.grid import Grid

_FLOW_ENDING = re.compile(r"(m3s|cfs|cumecs?)$")


@dataclass(frozen=True)
class TargetTable:
    url: str
    points: pd.DataFrame  # id, name, lon, lat, area_km2
    attributes: pd.DataFrame  # every other column but the flows, row for row
    warnings: list[str]


def read_targets(
    url: str, *, grid: "Grid | None" = None, needs_position: bool = True
) -> TargetTable:
    """Read places that need a flow. Whatever the table says of flows is left unread.

    Without `needs_position`, a table of areas alone will do, and its lon and lat are NaN.
    """
    if needs_position:
        table = read_point_table(url)
    else:
        table = read_point_table(url, _has_area_or_position, "area_km2")
    has_position = coordinate_columns(list(table.text.columns))
    points, others = locate(table, grid) if has_position else _unlocated(table)

    of_gauges = [table.find(n) for n in (names.RECORD, names.UNIT, names.REGULATED)]
    attributes = {
        column: (read_ids if names.key(column).endswith("id") else read_attribute)(table, column)
        for column in others
        if column not in of_gauges
        and not (_FLOW_ENDING.search(names.key(column)) or flow_statistic(table, column))
    }
    return TargetTable(
        table.url,
        points.reset_index(drop=True),
        pd.DataFrame(attributes, index=points.index).reset_index(drop=True),
        table.notes,
    )


def _has_area_or_position(row: list[str]) -> bool:
    return bool(coordinate_columns(row) or find_column(row, names.AREA, tuple(AREA_TO_KM2)))


def _unlocated(table: Table) -> tuple[pd.DataFrame, list[str]]:
    area_column, area_km2 = read_areas(table)
    points, naming = identify(table)
    others = [column for column in table.text.columns if column not in (*naming, area_column)]
    return points.assign(lon=np.nan, lat=np.nan, area_km2=area_km2), others
