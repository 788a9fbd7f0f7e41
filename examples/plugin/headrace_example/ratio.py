"""A kind of criterion: one column of the sites over another."""

import pandas as pd

from headrace.plugin import CriterionKind, Measured, NoDataError, Sites


class Ratio(CriterionKind):
    of: str
    """The column that is divided."""
    per: str
    """The column that it is divided by. Where that is 0, the ratio is not known."""

    def measure(self, sites: Sites) -> Measured:
        if lacking := [name for name in (self.of, self.per) if name not in sites.table]:
            raise NoDataError(f"the sites have no column {lacking[0]}")
        of, per = (pd.to_numeric(sites.table[n], errors="coerce") for n in (self.of, self.per))
        return Measured((of / per.where(per != 0)).to_numpy(float), f"{self.of} per {self.per}")
