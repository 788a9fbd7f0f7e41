"""The options and files of a forecast's warnings."""

from pydantic import Field

from headrace.process.inputs import Inputs, Location


class WarningOptions(Inputs):
    floods: Location | None = None
    """A run of flood-frequency, for the 2- to 100-year flows. By default the model's long run."""
    warning_probability_pct: float = Field(default=30, gt=0, le=100)
    """The share of the members that must pass a flood's flow to raise its warning."""
    flood_map: Location | None = None
    """A run of flood-map on the model's terrain, for its rating curves. Else they are made."""
    sites: Location | None = None
    """Hydropower sites to test for flooding: a screening run, or a table or layer of sites."""


WARNING_OUTPUTS = {
    "warnings.gpkg": "Each reach's warning level, probabilities, first crossing, peak and flags",
    "warnings.csv": "The same without geometry",
    "probabilities.csv": "At gauges and targets, the chance of passing each flood, step by step",
    "depth.tif": "On a DEM: the depth in metres at each river's peak",
    "sites_at_risk.csv": "With --sites: each site's warning level, peak and depth of water",
}
