"""Putting gauges on the DEM's rivers, and checking their areas."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from headrace.basins.snapping import MISMATCH_PCT, snap
from headrace.flows.gauges import Gauges
from headrace.flows.targets import OFF_NETWORK
from headrace.report.formatting import listed
from headrace_catalog.errors import InputError
from headrace_catalog.tables import check_points_near

if TYPE_CHECKING:
    from headrace.basins.prepared import Terrain

# Beyond this, the DEM's river is not the gauge's, or not the whole of it.
MAX_MISMATCH_PCT = 25.0


def place_gauges(gauges: Gauges, terrain: Terrain) -> Gauges:
    """Snap the gauges. One on a river takes the DEM's area, so that the flow there is its own.

    Of a saved model's gauges, the others keep the area that an earlier DEM gave them.
    """
    table, network = gauges.table, terrain.network
    check_points_near(table, terrain.grid.bbox_lonlat, gauges.url)
    known_km2 = table["area_km2"].fillna(table["flow_area_km2"])
    snapped = snap(terrain, table.assign(area_km2=known_km2))
    vertex = snapped["vertex"].to_numpy(np.int64)
    unpublished = known_km2.isna().to_numpy()
    if (lost := unpublished & (vertex < 0)).any():
        raise InputError(
            f"{gauges.url}: gauge {listed(table['id'][lost])} is outside the DEM or far from its "
            "rivers, so its catchment cannot be measured. Give area_km2, or correct lon and lat."
        )
    mismatch = snapped["area_mismatch_pct"].abs().to_numpy()
    placed = (vertex >= 0) & ~(mismatch > MAX_MISMATCH_PCT)
    first, cut = np.full(len(table), OFF_NETWORK), np.zeros(len(table), bool)
    first[placed] = network.first_upstream[vertex[placed]]
    cut[placed] = network.edge_cut[vertex[placed]]
    table = table.assign(
        vertex=np.where(placed, vertex, OFF_NETWORK),
        first_upstream=first,
        flow_area_km2=snapped["dem_area_km2"].where(placed, table["flow_area_km2"]),
        dem_area_km2=snapped["dem_area_km2"],
        snap_m=snapped["snap_m"],
    )

    unsure = unpublished & (cut | (snapped["flags"] != "").to_numpy())
    areas = "{0.id} ({0.area_km2:,.1f} km² published, {0.dem_area_km2:,.1f} on the DEM)"
    findings = [
        (
            placed & (mismatch > MISMATCH_PCT),
            areas,
            "Areas disagree at gauge {}. Its flow is spread over the DEM's area. Look for a closed "
            "basin (--sinks) or a wrong position.",
        ),
        (
            (vertex >= 0) & ~placed,
            areas,
            "No river of the right size passes gauge {}. It is used with its published area, like "
            "a gauge outside the DEM. Check its position, or give --inflows if the DEM cuts off "
            "its catchment.",
        ),
        (
            snapped["flags"].str.contains("no_river_near").to_numpy(bool),
            "{0.id}",
            "No river of the DEM passes near gauge {}. It is used with its published area.",
        ),
        (
            unsure,
            "{0.id} ({0.dem_area_km2:,.1f} km²)",
            "The area of gauge {} comes from the DEM, where its catchment may be cut off or it may "
            "sit on the wrong river. Flows scale with that area: give area_km2.",
        ),
        (
            (table["vertex"].duplicated(keep=False).to_numpy() & placed),
            "{0.id}",
            "Gauges {} each share their river cell with another. Only one of each pair is used.",
        ),
    ]
    warnings = [
        text.format(
            listed(
                [name.format(row) for row in table.assign(area_km2=known_km2)[rows].itertuples()]
            )
        )
        for rows, name, text in findings
        if rows.any()
    ]
    gauges = replace(gauges, table=table, warnings=[*gauges.warnings, *warnings])
    return gauges.flagged("gauge_area", unsure | (mismatch > MISMATCH_PCT))
