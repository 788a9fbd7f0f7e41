"""Curves at whole percents with their bounds, as long and as wide tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from headrace.records.duration import EXCEEDANCE_PCT
from headrace_kernels.arrays import Floats, Indices, Mask

PERCENTS = np.arange(101)
COLUMNS = ("flow_m3s", "low_m3s", "high_m3s")
_WHOLE = np.searchsorted(EXCEEDANCE_PCT, PERCENTS)


@dataclass(frozen=True)
class Curves:
    ids: pd.Series
    m3s: Floats  # [targets, COLUMNS, PERCENTS]

    @classmethod
    def unknown(cls, ids: pd.Series) -> Self:
        return cls(ids, np.full((len(ids), len(COLUMNS), len(PERCENTS)), np.nan))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(pd.concat([p.ids for p in parts]), np.concatenate([p.m3s for p in parts]))

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: slice | Indices | Mask) -> Self:
        return type(self)(self.ids.iloc[rows], self.m3s[rows])

    def long(self) -> pd.DataFrame:
        """The rows of fdc.csv."""
        keys = {
            "id": self.ids.repeat(len(PERCENTS)).reset_index(drop=True),
            "exceedance_pct": np.tile(PERCENTS, len(self)),
        }
        return pd.DataFrame(keys | {name: self.m3s[:, i].ravel() for i, name in enumerate(COLUMNS)})

    def wide(self) -> pd.DataFrame:
        """The rows of fdc.parquet."""
        names = [f"q{percent}{side}_m3s" for side in ("", "_low", "_high") for percent in PERCENTS]
        flows = pd.DataFrame(self.m3s.reshape(len(self), -1).astype(np.float32), columns=names)
        return pd.concat([self.ids.reset_index(drop=True), flows], axis=1)


def whole_percents(flow: Floats, low: Floats, high: Floats) -> Floats:
    """Curves on EXCEEDANCE_PCT, thinned to whole percents without changing their volume.

    A straight line from the highest flood to Q1 would hold far more water than the floods do, so
    the value at 0 % is the one from which that line holds the same.
    """
    curves = np.stack([curve[:, _WHOLE] for curve in (flow, low, high)], axis=1)
    floods = flow[:, : _WHOLE[1] + 1]
    volume = (floods[:, 1:] + floods[:, :-1]) / 2 @ np.diff(EXCEEDANCE_PCT[: _WHOLE[1] + 1])
    top, highest = 2 * volume - floods[:, -1], floods[:, 0]
    share = np.divide(top, highest, out=np.ones(len(top)), where=highest > 0)
    curves[:, :, 0] = np.maximum(curves[:, :, 0] * share[:, None], curves[:, :, 1])
    return curves
