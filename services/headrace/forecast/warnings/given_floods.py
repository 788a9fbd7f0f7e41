"""The floods of a flood-frequency run, at the outlets of a model's sub-basins."""

from __future__ import annotations

import io
import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from headrace.floods.frequency.regional.definitions import DesignFloodInputs
from headrace.floods.frequency.regional.design_floods import CONFIDENCE_PCT, design_floods
from headrace.floods.frequency.regional.stored import MODEL
from headrace.flows.targets import Targets
from headrace.forecast.warnings.levels import PERIODS
from headrace.report.formatting import listed
from headrace_catalog import locations
from headrace_catalog.errors import InputError
from headrace_kernels.arrays import Array, Floats, Indices, Mask

if TYPE_CHECKING:
    from headrace.basins.prepared import Terrain
    from headrace.process.context import Context
    from headrace.runoff.basin import Basin
    from headrace.runoff.saved_model import SavedModel
    from headrace_catalog.runs import Run

_SAME_AREA = 0.1
_COLUMNS = ["distribution", "return_period", "value", "unit", "flags", "station"]


@dataclass(frozen=True, kw_only=True, eq=False)
class GivenFloods:
    rows: Indices  # the sub-basins that the other arrays describe
    flow_m3s: Floats  # [rows, PERIODS]
    beyond_record: Mask  # [rows, PERIODS]
    flags: Array
    warnings: list[str]
    assumptions: list[tuple[str, str]]
    used: tuple[str, ...]
    checksums: dict[str, str] = field(default_factory=dict)


def read_floods(
    name: str, model: SavedModel, terrain: Terrain | None, context: Context
) -> GivenFloods:
    run = context.catalog.resolve(name, process="flood-frequency")
    if run and run.process == "flood-frequency" and MODEL not in run.assets:
        context.use(run)
        used = (run.id,) if context.catalog.find(run.id) else ()
        return _at_stations(name, run, model.engine.basin, used)
    return _of_region(name, model.engine.basin, terrain, context)


def _of_region(name: str, basin: Basin, terrain: Terrain | None, context: Context) -> GivenFloods:
    floods, reaches = (
        design_floods(DesignFloodInputs(floods=name), terrain, context),
        basin.subbasins,
    )
    area_km2 = reaches["upstream_area_km2"].to_numpy(float)
    if terrain:
        places = floods.vertex_targets(reaches["vertex"].to_numpy())
    else:
        lon, lat = reaches[["outlet_lon", "outlet_lat"]].to_numpy(float).T
        places = Targets.off_network(lon, lat, area_km2)
    flow_m3s, flags = floods.floods(places, PERIODS), floods.flags(places)
    if not terrain:
        # Without a DEM, only its id and area tell that a reach ends at a gauge of the region.
        gauges = floods.region.gauges.used
        gauge = pd.Index(gauges["id"]).get_indexer(reaches["id"])
        off = np.abs(gauges["flow_area_km2"].to_numpy()[gauge] / area_km2 - 1)
        same, own = (gauge >= 0) & (off < _SAME_AREA), floods.at_gauges(PERIODS, CONFIDENCE_PCT)
        flow_m3s[same], flags[same] = own.flood_m3s[gauge[same]], own.flags[gauge[same]]
    warnings = floods.warnings + floods.flag_warnings(flags, "reaches")
    return GivenFloods(
        rows=np.arange(len(basin)),
        flow_m3s=flow_m3s,
        beyond_record=np.tile(floods.beyond_record(PERIODS), (len(basin), 1)),
        flags=flags,
        warnings=[f"In --floods: {line}" for line in warnings],
        assumptions=[("Thresholds", f"The regional floods of {name}."), *floods.assumptions],
        used=floods.used,
        checksums=floods.checksums,
    )


def _at_stations(name: str, run: Run, basin: Basin, used: tuple[str, ...]) -> GivenFloods:
    curves = {str(key): rows for key, rows in _quantiles(run).groupby("station", sort=False)}
    points = _points_of(list(curves), basin.points)
    if not points:
        raise InputError(
            f"--floods {name} has the floods of {listed(curves)}, and the model's points are "
            f"{listed(basin.points['id'])}. Call the record's file or column after its point, or "
            "give a run of flood-frequency --gauges."
        )
    found = [_at_periods(name, curves[station]) for station in points]
    flow_m3s, beyond, flags = zip(*found, strict=True)
    matched = basin.points.iloc[list(points.values())]
    warnings = [f"In --floods: {line}" for line in run.warnings]
    if spare := [station for station in curves if station not in points]:
        warnings.append(f"--floods also has {listed(spare)}, which is no point of the model.")
    pairs = [
        f"{station} ({curves[station]['distribution'].iloc[0]}) at {point}"
        for station, point in zip(points, matched["id"], strict=True)
    ]
    return GivenFloods(
        rows=matched["subbasin"].to_numpy(np.int64),
        flow_m3s=np.array(flow_m3s),
        beyond_record=np.array(beyond),
        flags=np.array(flags, object),
        warnings=warnings,
        assumptions=[("Thresholds", f"From {name}: the record {listed(pairs)}.")],
        used=used,
    )


def _quantiles(run: Run) -> pd.DataFrame:
    url = run.asset("quantiles.csv")
    content = io.BytesIO(locations.read_bytes(url))
    try:
        table = pd.read_csv(content, usecols=_COLUMNS, dtype=str, keep_default_na=False)
        table = table.astype({"return_period": float, "value": float})
    except ValueError as error:
        raise InputError(f"{url} is damaged or was changed. Run flood-frequency again.") from error
    # Each station's chosen distribution comes first.
    chosen = table.groupby("station")["distribution"].transform("first")
    return table[table["distribution"] == chosen].sort_values("return_period")


def _points_of(stations: list[str], points: pd.DataFrame) -> dict[str, int]:
    """The point of each station that has one: by id, by name, or by an id such as in flow_2468."""
    ids, names = points["id"].astype(str).tolist(), points["name"].tolist()
    found: dict[str, int] = {}
    for station in stations:
        tests = (
            [row for row, id_ in enumerate(ids) if id_ == station],
            [row for row, name in enumerate(names) if name == station],
            [row for row, id_ in enumerate(ids) if id_ in station and _is_word(id_, station)],
            [0] * (len(stations) == len(ids) == 1),
        )
        rows = next(filter(None, tests), [])
        if len(rows) == 1 and rows[0] not in found.values():
            found[station] = rows[0]
    return found


def _is_word(word: str, text: str) -> bool:
    return bool(re.search(rf"(?<![^\W_]){re.escape(word)}(?![^\W_])", text))


def _at_periods(name: str, curve: pd.DataFrame) -> tuple[Floats, Mask, str]:
    """Floods between the listed ones follow a smooth rising line on Gumbel paper."""
    curve = curve.drop_duplicates("return_period")
    periods = curve["return_period"].to_numpy()
    if (curve["unit"] != "m3/s").any():
        raise InputError(f"--floods {name} holds water levels. Give a run on a record of flows.")
    if periods[0] > PERIODS[0] or periods[-1] < PERIODS[-1] or len(periods) < len(PERIODS):
        raise InputError(
            f"--floods {name} has the floods of {listed([f'{one:g}' for one in periods])} years, "
            f"and warnings need {listed(PERIODS)}. Run flood-frequency with those as "
            "--return-period."
        )
    listed_at, wanted_at = (-np.log(-np.log1p(-1 / np.asarray(t))) for t in (periods, PERIODS))
    flow_m3s = PchipInterpolator(listed_at, curve["value"].to_numpy())(wanted_at)
    words = [flags.split(";") for flags in curve["flags"].iloc[np.searchsorted(periods, PERIODS)]]
    flags = dict.fromkeys(
        flag for own in words for flag in own if flag not in ("", "beyond_record")
    )
    return flow_m3s, np.array(["beyond_record" in own for own in words]), ";".join(flags)
