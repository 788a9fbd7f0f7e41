"""Each answer comes from the code of the process that would give it, run on a table of one row."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely

from headrace.api.points.basins import Basin
from headrace.api.points.definitions import AtPoint, FloodsAtPoint
from headrace.basins import snapping, watersheds
from headrace.basins.prepared import Terrain
from headrace.floods.frequency.options import RETURN_PERIODS
from headrace.floods.frequency.regional import tables
from headrace.floods.frequency.regional.design_floods import CONFIDENCE_PCT
from headrace.floods.frequency.regional.flags import ALL_FLAGS
from headrace.flows import flags as flow_flags
from headrace.flows.regional import places
from headrace.flows.regional.definitions import RegionalRequest
from headrace.flows.regional.estimates import Estimator
from headrace_catalog.errors import InputError
from headrace_catalog.runs import Run
from headrace_catalog.tables.targets import TargetTable


@dataclass(frozen=True)
class Answer:
    geometry: shapely.Geometry
    row: pd.DataFrame  # the one row of the process's table
    meanings: Mapping[str, str]
    more: Mapping[str, Any] = field(default_factory=dict)


def catchment(basin: Basin, point: AtPoint) -> Answer:
    terrain = basin.terrain
    found = watersheds.delineate(terrain, _table(point), basin.context, max_snap_m=point.max_snap_m)
    if found["area_km2"].isna().all():
        raise _no_river(terrain, point)
    return Answer(found.geometry.iloc[0], found.drop(columns="geometry"), watersheds.FLAGS)


def duration_curve(
    basin: Basin, run: Run, point: AtPoint, used_run: Callable[[str], Run]
) -> Answer:
    place, flows = _on_river(basin.terrain, point), basin.flows(run, used_run)
    percents = RegionalRequest().exceedance_pct
    if run.process == "regional-fdc":
        percents = run.inputs["exceedance_pct"]
    with basin.predicting:
        (batch,) = Estimator(flows.model, flows.attributes, flows, percents).batches(place)
    more = {"method": flows.model.method.name, "fdc": batch.curves.long().drop(columns="id")}
    return Answer(_outlet(place), batch.table, places.FLAGS | flow_flags.FLAGS, more)


def design_floods(basin: Basin, run: Run, point: FloodsAtPoint) -> Answer:
    place, floods = _on_river(basin.terrain, point), basin.floods(run)
    of_run = run.inputs if run.process == "flood-frequency" else {}
    periods = point.return_period or of_run.get("return_period", RETURN_PERIODS)
    confidence_pct = point.confidence_pct or of_run.get("confidence_pct", CONFIDENCE_PCT)
    found = tables.place_estimates(floods, place, periods, confidence_pct)
    row = place.table.drop(columns="flags").join(tables.wide_table(floods, found, periods))
    quantiles = tables.quantiles_table(floods, row["id"], found, periods).drop(columns="id")
    more = {"confidence_pct": confidence_pct, "quantiles": quantiles}
    return Answer(_outlet(place), row, ALL_FLAGS, more)


def _table(point: AtPoint) -> pd.DataFrame:
    row = {"id": "point", "lon": point.lon, "lat": point.lat, "area_km2": point.area_km2 or np.nan}
    return pd.DataFrame([row])


def _on_river(terrain: Terrain, point: AtPoint) -> places.Places:
    source = TargetTable("the point", _table(point), pd.DataFrame(index=range(1)), [])
    try:
        place = places.snapped_places(source, terrain, _reach_m(terrain, point))
    except InputError:
        raise _no_river(terrain, point) from None
    if not place.targets.on_network.all():
        raise _no_river(terrain, point)
    return place


def _outlet(place: places.Places) -> shapely.Point:
    return shapely.Point(place.targets.lon[0], place.targets.lat[0])


def _reach_m(terrain: Terrain, point: AtPoint) -> float:
    return point.max_snap_m or snapping.default_reach_m(terrain.grid)


def _no_river(terrain: Terrain, point: AtPoint) -> InputError:
    if not snapping.inside(terrain.grid, _table(point)).all():
        west, south, east, north = terrain.grid.bbox_lonlat
        return InputError(
            f"The point lies outside the DEM, which spans longitude {west:.4f} to {east:.4f} and "
            f"latitude {south:.4f} to {north:.4f}. Check that lon and lat are not swapped."
        )
    drains = f"about {point.area_km2:g}" if point.area_km2 else f"at least {terrain.min_area_km2:g}"
    return InputError(
        f"No river that drains {drains} km² lies within {_reach_m(terrain, point):,.0f} m of the "
        "point. Choose a point nearer to one, or raise max_snap_m."
    )
