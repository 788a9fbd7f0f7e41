"""The `site-screening` process."""

from typing import Self

from pydantic import Field, model_validator

from headrace.basins.definitions import TerrainInputs
from headrace.flows.definitions import FlowInputs
from headrace.process.definition import Process
from headrace.process.inputs import Inputs, Location


class SiteRules(Inputs):
    """What makes a stretch of river a site, and how its power is worked out."""

    min_head_m: float = Field(default=10, gt=0)
    """The least fall from intake to powerhouse."""
    max_length_m: float = Field(default=3000, gt=0, le=50_000)
    """The longest stretch of river from intake to powerhouse."""
    min_spacing_m: float = Field(default=500, ge=0, le=50_000)
    """The length of river below each powerhouse that no other site may use."""
    min_order: int = Field(default=1, ge=1, le=20)
    """The lowest Strahler order at an intake."""
    min_flow_m3s: float = Field(default=0, ge=0)
    """The least mean flow at an intake."""
    min_slope_pct: float = Field(default=0, ge=0)
    """The least head over length. Off by default, since it hides the large rivers."""
    environmental_flow_pct: float = Field(default=10, ge=0, lt=100)
    """The flow that stays in the river, in percent of the mean flow."""
    efficiency: float = Field(default=0.775, gt=0, le=1)
    """Overall efficiency from gross head to electricity, as a fraction."""
    design_exceedance_pct: float = Field(default=30, gt=0, lt=100)
    """Capacity is set by the flow exceeded this share of the time."""
    firm_exceedance_pct: float = Field(default=95, gt=0, le=100)
    """Firm power is set by the flow exceeded this share of the time."""

    @model_validator(mode="after")
    def _firm_flow_is_the_lower(self) -> Self:
        if self.firm_exceedance_pct < self.design_exceedance_pct:
            raise ValueError(
                f"firm_exceedance_pct ({self.firm_exceedance_pct:g}) is below "
                f"design_exceedance_pct ({self.design_exceedance_pct:g}). Qn is the flow exceeded "
                "n % of the time, so the firm flow needs the larger number"
            )
        return self


class ScreeningInputs(SiteRules, FlowInputs, TerrainInputs):
    region: Location | None = None
    """Polygons, such as a country, that each site must lie in. Rivers from outside still count."""


SITE_SCREENING = Process(
    name="site-screening",
    summary="Find and rank run-of-river sites from a DEM and river flows.",
    inputs=ScreeningInputs,
    function="headrace.sites.screening_process:run",
    outputs={
        "sites.csv": "Ranked sites with head, flows, power, energy and flags",
        "sites.gpkg": "The same sites as lines along the river",
        "report.html": "Map, profiles, duration curves, top sites, assumptions and warnings",
    },
    example={"dem": ["dem.tif"], "gauges": "gauges.csv", "min_head_m": 10},
)
