"""The definition of `fdc`."""

from typing import Literal

from pydantic import Field

from headrace.process.definition import Process
from headrace.process.inputs import Inputs, Location
from headrace.records.options import RecordOptions


class CurveRules(Inputs):
    """How flows become a curve."""

    method: Literal["total-period", "calendar-year", "monthly", "half-month"] = "total-period"
    """The curve for fdc.csv: of all flows, of the average year, of monthly means or half-months."""
    positions: Literal["weibull", "blom", "cunnane", "gringorten", "hazen", "california"] = (
        "weibull"
    )
    """The plotting positions, which turn a rank into an exceedance."""
    month_weights: Literal["days", "equal"] = "days"
    """Whether a monthly mean counts by its days, or all count alike as in a spreadsheet."""
    confidence_pct: float = Field(default=90, ge=50, le=99)
    """The confidence of the band from low_m3s to high_m3s."""
    seed: int = Field(default=0, ge=0)
    """The seed of the random draws of years behind the band."""
    qm: bool = False
    """Also give the Qm formula's estimate of the mean flow, beside the true mean."""
    low_flow_fit: bool = False
    """Also fit the Abbay study's Q / mean = a + b/E + c/E² to the low flows."""


class FdcInputs(CurveRules, RecordOptions):
    record: Location
    """A flow record: daily or finer, monthly, or monthly with a column of minima."""
    area_km2: float | None = Field(default=None, gt=0, le=1e7)
    """The catchment's area, to convert flows in mm/day and to check the unit."""
    minima: Location | None = None
    """A second file with each month's lowest flow, to rebuild daily flows from monthly means."""
    minima_column: str | None = None
    """The column of monthly minima, where the header does not make it plain."""
    minima_sheet: str | None = None
    """The sheet of monthly minima, in the record's workbook or in that of --minima."""


FDC = Process(
    name="fdc",
    summary="Build the flow duration curve of a record.",
    inputs=FdcInputs,
    function="headrace.records.curves.process:run",
    outputs={
        "fdc.csv": "The flow at each whole percent of exceedance, with its band and flags",
        "fdc_by_method.csv": "The same for every method that the record allows",
        "fdc_by_month.csv": "A curve for each calendar month",
        "fdc_by_year.csv": "A curve for each complete calendar year",
        "half_months.csv": "The 24 ranked half-month flows",
        "rebuilt_flows.csv": "Each month's ranked daily flows, if monthly minima were given",
        "low_flow_fit.csv": "The fitted low flows beside the curve's, with --low-flow-fit",
        "report.html": "The curves, what was read, assumptions and warnings",
    },
    example={"record": "sample://made_up_bridge.csv"},
)
