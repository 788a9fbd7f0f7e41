"""The questions, their parameters, and which runs answer them."""

from dataclasses import dataclass

from pydantic import Field

from headrace.floods.frequency.options import ReturnPeriods
from headrace.process.inputs import Inputs


class AtPoint(Inputs):
    lon: float = Field(ge=-180, le=180)
    """The longitude in degrees of WGS 84."""
    lat: float = Field(ge=-90, le=90)
    """The latitude in degrees of WGS 84."""
    area_km2: float | None = Field(default=None, gt=0, le=1e7)
    """The catchment's area, if known, which picks the river. By default the nearest is taken."""
    max_snap_m: float | None = Field(default=None, gt=0, le=30_000)
    """How far the point may move to reach a river. By default 1,000 m, more on coarse grids."""


class FloodsAtPoint(AtPoint):
    return_period: ReturnPeriods | None = None
    """The return periods in years. By default those of a flood-frequency run, else 2 to 200."""
    confidence_pct: float | None = Field(default=None, ge=50, le=99)
    """The confidence of the interval. By default that of a flood-frequency run, else 90."""


@dataclass(frozen=True)
class Question:
    name: str
    summary: str
    parameters: type[AtPoint]
    assets: tuple[str, ...]  # beside a terrain, a run needs one of these
    ask_instead: str


CATCHMENT = Question(
    "catchment",
    "The outline and attributes of a point's catchment",
    AtPoint,
    (),
    "a run of terrain, or any run that was made with a DEM",
)
DURATION_CURVE = Question(
    "duration-curve",
    "The flow duration curve of a point, with its 90 % interval",
    AtPoint,
    ("river_flows",),
    "a run of regional-fdc or site-screening that was made with a DEM and gauges or a flow model",
)
DESIGN_FLOODS = Question(
    "design-floods",
    "The design floods of a point, with their intervals",
    FloodsAtPoint,
    ("flood_model.json", "river_floods.json"),
    "a run of flood-frequency that was made with a DEM and gauges, of flood-map, or of "
    "site-screening with flood_levels",
)
QUESTIONS = (CATCHMENT, DURATION_CURVE, DESIGN_FLOODS)
