"""The `site-screening` process: read, compute, write."""

from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from headrace.basins.terrain_files import read_terrain
from headrace.basins.terrain_process import earlier_terrain, prepare_terrain
from headrace.basins.terrain_request import open_input_dem
from headrace.flows.river_flows import estimate_flows, read_flow_data
from headrace.process.context import Context
from headrace.process.definition import Result
from headrace.sites.definitions import SITE_SCREENING, ScreeningInputs
from headrace.sites.region import read_region
from headrace.sites.screening import screen
from headrace.sites.screening_report import screening_page
from headrace.sites.site_files import write_sites
from headrace_catalog.grid import Grid

_PREVIEW_ROWS = 10


@dataclass(frozen=True, kw_only=True)
class ScreeningResult(Result):
    sites: gpd.GeoDataFrame
    """The rows of sites.csv, unrounded, with each stretch as a line in WGS 84."""

    def preview(self) -> pd.DataFrame | None:
        if self.sites.empty:
            return None
        top = self.sites.head(_PREVIEW_ROWS)
        power = ["capacity_kw", "energy_mwh"]
        if top["energy_mwh"].isna().all():
            power = ["mean_flow_power_kw"]
        place = ["site_id", "intake_lon", "intake_lat", "head_m", "mean_flow_m3s"]
        decimals = {"intake_lon": 4, "intake_lat": 4, "mean_flow_m3s": 3}
        decimals |= dict.fromkeys(["head_m", *power], 1)
        return pd.DataFrame(top[[*place, *power, "flags"]]).round(decimals)


def run(inputs: ScreeningInputs, context: Context) -> ScreeningResult:
    flow_data = read_flow_data(inputs, context=context, grid=lambda: _dem_grid(inputs, context))
    region = read_region(inputs.region) if inputs.region else None
    if region and not earlier_terrain(inputs, context):
        region.on(open_input_dem(inputs).grid)  # A miss is refused before the terrain is made.
    terrain = prepare_terrain(inputs, context)
    flows = estimate_flows(flow_data, terrain, context)

    screening = screen(terrain, flows, inputs, context.progress, region=region)

    assert terrain.run is not None
    context.progress("Writing sites and report")
    with context.catalog.draft(SITE_SCREENING.name) as draft:
        write_sites(screening.sites, draft.url("sites.csv"), draft.url("sites.gpkg"))
        screening_page(screening).write(draft.url("report.html"))
        published = draft.publish(
            inputs=inputs.model_dump(mode="json"),
            checksums={**terrain.run.checksums, **flow_data.checksums}
            | ({region.url: region.checksum} if region else {}),
            summary=screening.summary,
            warnings=screening.warnings,
            used=[terrain.run.id, *flow_data.used],
            bbox=terrain.grid.bbox_lonlat,
        )
    return ScreeningResult(run=published, sites=screening.sites)


def _dem_grid(inputs: ScreeningInputs, context: Context) -> Grid:
    earlier = earlier_terrain(inputs, context)
    return read_terrain(earlier).grid if earlier else open_input_dem(inputs).grid
