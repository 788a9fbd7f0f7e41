"""The options and files of a hindcast."""

from typing import Self

from pydantic import Field, model_validator

from headrace.process.inputs import Inputs
from headrace.runoff.calibration.definitions import FirstDay, LastDay


class HindcastOptions(Inputs):
    hindcast_from: FirstDay | None = None
    """Replay and score past forecasts, of which the first begins in this year or on this day."""
    hindcast_until: LastDay | None = None
    """The year or day of the last forecast replayed. By default as late as the data allow."""
    hindcast_every_days: int = Field(default=1, ge=1, le=366)
    """The fewest days between one replayed forecast and the next."""
    lead_days: int | None = Field(default=None, ge=1, le=330)
    """How many days ahead to forecast. By default as far as the weather goes; in a hindcast, 10."""

    @model_validator(mode="after")
    def _is_a_whole_hindcast(self) -> Self:
        if self.hindcast_from is None:
            if self.hindcast_until or self.hindcast_every_days != 1:
                name = "until" if self.hindcast_until else "every-days"
                raise ValueError(f"--hindcast-{name} belongs to a hindcast. Give --hindcast-from")
        elif self.hindcast_until and self.hindcast_until < self.hindcast_from:
            raise ValueError(
                f"--hindcast-until {self.hindcast_until} lies before --hindcast-from "
                f"{self.hindcast_from}"
            )
        return self


HINDCAST_OUTPUTS = {
    "hindcast_scores.csv": "In a hindcast: NSE, CRPS, skill, hits and false alarms, by lead time",
    "hindcast.csv": "In a hindcast: each forecast's daily flow, beside what was observed",
}
