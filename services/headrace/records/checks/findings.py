"""What a check finds."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

Severity = Literal["note", "warning", "error"]
SEVERITIES: tuple[Severity, ...] = ("note", "warning", "error")
Span = tuple[np.datetime64, np.datetime64]  # its first and last day

MOST_OF_A_KIND = 20


@dataclass(frozen=True, kw_only=True)
class Finding:
    station: str
    variable: str  # empty if unknown
    check: str
    severity: Severity
    spans: tuple[Span, ...]  # the values concerned, in order; none for a station without a record
    message: str

    @property
    def start(self) -> str:
        return str(self.spans[0][0]) if self.spans else ""

    @property
    def end(self) -> str:
        return str(self.spans[-1][1]) if self.spans else ""

    @property
    def rank(self) -> int:
        return SEVERITIES.index(self.severity)

    def judged(self, severity: Severity, reason: str) -> Finding:
        return replace(self, severity=severity, message=f"{self.message} {reason}")

    def line(self) -> str:
        period = self.start if self.start == self.end else f"{self.start} to {self.end}"
        return f"{', '.join(filter(None, [self.station, period]))}: {self.message}"


def condensed(findings: Iterable[Finding]) -> list[Finding]:
    """One record's findings, worst first. The briefest of a very common kind are joined in one."""
    kinds: dict[tuple[str, Severity], list[Finding]] = {}
    for finding in findings:
        kinds.setdefault((finding.check, finding.severity), []).append(finding)
    kept = []
    for alike in kinds.values():
        # Each low outlier is a year that flood frequency will leave out, so each keeps its row.
        if len(alike) > MOST_OF_A_KIND and alike[0].check != "low-outlier":
            alike.sort(key=lambda finding: finding.spans[0][0] - finding.spans[-1][1])
            alike, rest = alike[: MOST_OF_A_KIND - 1], alike[MOST_OF_A_KIND - 1 :]
            spans = tuple(sorted(span for finding in rest for span in finding.spans))
            message = f"{len(rest):,} more of this kind, such as {rest[0].start}: {rest[0].message}"
            kept.append(replace(rest[0], spans=spans, message=message))
        kept += alike
    return sorted(kept, key=lambda finding: (-finding.rank, finding.start, finding.check))
