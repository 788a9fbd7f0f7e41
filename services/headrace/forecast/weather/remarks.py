"""What the report is told about a forecast's weather."""

from dataclasses import dataclass, field

_MOST_WARNINGS = 60  # a hindcast has thousands of dates to remark on


@dataclass
class Remarks:
    warnings: list[str] = field(default_factory=list)
    assumptions: list[tuple[str, str]] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)

    def warn(self, line: str, flag: str = "") -> None:
        if flag and flag not in self.flags:
            self.flags.append(flag)
        if line not in self.warnings and len(self.warnings) <= _MOST_WARNINGS:
            is_last = len(self.warnings) == _MOST_WARNINGS
            self.warnings.append("The weather has more remarks than these." if is_last else line)

    def assume(self, topic: str, line: str) -> None:
        if (topic, line) not in self.assumptions and len(self.assumptions) < _MOST_WARNINGS:
            self.assumptions.append((topic, line))

    def add(self, other: "Remarks") -> None:
        for line in other.warnings:
            self.warn(line)
        for topic, line in other.assumptions:
            self.assume(topic, line)
        self.flags += [flag for flag in other.flags if flag not in self.flags]
