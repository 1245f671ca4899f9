"""Measurements, goals, and the lines of the Markdown table."""

import operator
from dataclasses import dataclass
from statistics import median

Sample = dict[str, float]

HEADER = "| Work | Measured | Result | Goal | Met |\n|---|---|---|---|---|"


@dataclass(frozen=True)
class Series:
    samples: list[Sample]
    usual_runs: int

    def median(self, field: str) -> float:
        return median(sample[field] for sample in self.samples)

    def most(self, field: str) -> float:
        return max(sample[field] for sample in self.samples)

    @property
    def seconds(self) -> float:
        return self.median("seconds")

    def __str__(self) -> str:
        digits = 3 if self.seconds < 1 else 2 if self.seconds < 10 else 1
        return f"{self.seconds:.{digits}f} s" + (r"\*" if len(self.samples) < self.usual_runs else "")


@dataclass(frozen=True)
class Goal:
    relation: str
    bound: float

    def is_met_by(self, value: float) -> bool:
        tests = {"at most": operator.le, "under": operator.lt,
                 "at least": operator.ge, "over": operator.gt}
        return bool(tests[self.relation](value, self.bound))


@dataclass(frozen=True)
class Line:
    work: str
    measured: str
    value: float
    unit: str
    goal: Goal | None = None
    digits: int = 2

    def __str__(self) -> str:
        goal = met = ""
        if self.goal:
            goal = f"{self.goal.relation} {self.goal.bound:g}"
            met = "yes" if self.goal.is_met_by(self.value) else "**no**"
        result = f"{self.value:.{self.digits}f}{self.unit}"
        return f"| {self.work} | {self.measured} | {result} | {goal} | {met} |"


def as_long(work: str, ours: Series, rival: str, theirs: Series, goal: Goal | None = None) -> Line:
    return Line(work, f"{ours}; {rival} {theirs}", ours.seconds / theirs.seconds, "× as long", goal)


def as_fast(work: str, ours: Series, rival: str, theirs: Series, goal: Goal | None = None) -> Line:
    return Line(work, f"{ours}; {rival} {theirs}", theirs.seconds / ours.seconds, "× as fast", goal)


def failed(row: str, reason: str) -> str:
    return f"| {row} | FAILED: {' '.join(reason.replace('|', '/').split())} | | | **no** |"
