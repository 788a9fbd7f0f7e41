"""The `terrain` and `watershed` processes."""

from typing import Literal

from pydantic import Field

from headrace.process.definition import Process
from headrace.process.field_types import BoundingBox
from headrace.process.inputs import Inputs, Location, Locations


class TerrainInputs(Inputs):
    dem: Locations = Field(min_length=1)
    """Rasters, a glob or folder of tiles, a Zarr store, an earlier run, or copernicus-30 or -90."""
    bbox: BoundingBox | None = None
    """The part of the DEM to use: west, south, east and north, in degrees."""
    crs: str | None = None
    """The DEM's coordinate system where the file has none, such as EPSG:32637."""
    elevation_unit: Literal["m", "ft", "us-ft"] | None = None
    """The unit of the DEM's values. By default the file's own, else metres."""
    sea_level_m: float | None = None
    """Cells of exactly this height that are joined to the DEM's edge are sea. 0 for Copernicus."""
    max_void_km2: float = Field(default=100, ge=0)
    """Voids up to this area are interpolated; larger ones become outlets."""
    sinks: Location | None = None
    """Points inside closed basins, whose depressions are kept instead of filled."""
    sink_depth_m: float | None = Field(default=None, gt=0)
    """Also keep every depression this deep that covers sink_area_km2."""
    sink_area_km2: float | None = Field(default=None, gt=0)
    """Also keep every depression this large that is sink_depth_m deep."""
    rivers: Location | None = None
    """Mapped river lines to burn in, for routing only."""
    burn_depth_m: float = Field(default=20, gt=0, le=1000)
    """How deep the mapped rivers are burnt in."""
    inflows: Location | None = None
    """Points where rivers enter the DEM, with the area_km2 that lies upstream of each."""
    min_area_km2: float | None = Field(default=None, gt=0)
    """Upstream area at which a river starts. By default 5 km², or 100 cells if that is more."""
    chunk_size: int = Field(default=1024, ge=2, le=8192)
    """Cells along a chunk's side. It changes speed and memory, never the result."""


class WatershedInputs(TerrainInputs):
    points: Location
    """Outlets, with id, lon, lat and, where it is published, area_km2."""
    rasters: Locations = Field(default_factory=list)
    """Rasters whose mean over each watershed is wanted."""
    max_snap_m: float | None = Field(default=None, gt=0)
    """How far a point may move to reach a river. By default 1,000 m, more on coarse grids."""


TERRAIN = Process(
    name="terrain",
    summary="Fill a DEM, route its flow and trace its rivers.",
    inputs=TerrainInputs,
    function="headrace.basins.terrain_process:run",
    outputs={
        "terrain.zarr": "Elevation, filled surface, flow direction and upstream area",
        "reaches.parquet": "River reaches with order, length, slope and upstream area",
        "depressions.csv": "The largest filled depressions",
        "network": "The river network as later processes read it",
        "report.html": "Map, depressions, assumptions and warnings",
    },
    example={"dem": ["sample://dem.tif"], "min_area_km2": 5},
)

WATERSHED = Process(
    name="watershed",
    summary="Outline and describe the catchments of points.",
    inputs=WatershedInputs,
    function="headrace.basins.watershed_process:run",
    outputs={
        "watersheds.gpkg": "Outlines with their catchment attributes",
        "watersheds.csv": "The same attributes without the outlines",
        "report.html": "Map, snapping, assumptions and warnings",
    },
    example={"dem": ["sample://dem.tif"], "points": "sample://places.csv"},
)
