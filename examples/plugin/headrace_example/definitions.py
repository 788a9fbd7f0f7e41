"""Every `headrace` command imports this, so it imports no heavy library."""

from pydantic import Field

from headrace.plugin import Inputs, Location, Process


class DrySpellInputs(Inputs):
    record: Location
    """A daily flow record."""
    below_m3s: float = Field(gt=0)
    """The flow below which a day is dry, such as the least that a turbine takes."""


DRY_SPELLS = Process(
    name="dry-spells",
    summary="List the spells in which a river stays below a flow.",
    inputs=DrySpellInputs,
    function="headrace_example.dry_spells:run",
    outputs={
        "spells.csv": "Each spell's first day, length and flags, longest first",
        "report.html": "The longest spells, and warnings",
    },
    example={"record": "sample://made_up_bridge.csv", "below_m3s": 0.3},
)
