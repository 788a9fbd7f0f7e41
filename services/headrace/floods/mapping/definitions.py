"""The `flood-map` process."""

from typing import Self

from pydantic import model_validator

from headrace.basins.definitions import TerrainInputs
from headrace.floods.frequency.definitions import FrequencyOptions
from headrace.floods.frequency.regional.definitions import DesignFloodInputs
from headrace.floods.roughness_options import RoughnessOptions
from headrace.process.definition import Process
from headrace.process.inputs import Location


class FloodMapInputs(RoughnessOptions, FrequencyOptions, DesignFloodInputs, TerrainInputs):
    sites: Location | None = None
    """Hydropower sites to test for flooding: a screening run, or a table or layer of sites."""
    settlements: Location | None = None
    """A layer or table of towns and villages, with their names."""
    roads: Location | None = None
    """A layer of roads, for the length of each that is flooded."""

    @model_validator(mode="after")
    def _has_floods(self) -> Self:
        if not (self.gauges or self.floods):
            raise ValueError("give --gauges, or an earlier flood-frequency run as --floods")
        return self


FLOOD_MAP = Process(
    name="flood-map",
    summary="Map the depth of a basin's floods.",
    inputs=FloodMapInputs,
    function="headrace.floods.mapping.process:run",
    outputs={
        "depth.tif": "Depth in metres, with a band for each return period",
        "extent.gpkg": "Outlines of the flooded land for each return period",
        "height_above_river.tif": "Each cell's height above the river that it drains to",
        "reach_levels.csv": "Flow, stage, water level and flags of each piece of river",
        "reached.csv": "The sites, settlements and roads that each flood reaches",
        "ratings": "The rating curves, as later processes read them",
        "report.html": "Maps, results, assumptions and warnings",
    },
    example={
        "dem": ["sample://dem.tif"],
        "gauges": "sample://made_up_gauges.csv",
        "return_period": [100],
    },
)
