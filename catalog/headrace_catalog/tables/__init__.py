"""Tables as people save them, in layers: text, cells, header, values, and then their meaning."""

from headrace_catalog.tables.gauges import GaugeRow, GaugeTable, read_gauges
from headrace_catalog.tables.points import check_points_near, read_points
from headrace_catalog.tables.reading import read_series
from headrace_catalog.tables.records import Record, read_record
from headrace_catalog.tables.series import ReadOptions, Series
from headrace_catalog.tables.writing import write_csv

__all__ = [
    "GaugeRow",
    "GaugeTable",
    "ReadOptions",
    "Record",
    "Series",
    "check_points_near",
    "read_gauges",
    "read_points",
    "read_record",
    "read_series",
    "write_csv",
]
