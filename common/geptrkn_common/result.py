"""What a solve or a sweep returns."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass
class Stats:
    method: str
    engine: str
    threads: int = 1
    steps: int = 0
    rejected: int = 0
    nfe: int = 0
    nfe_sequential: int = 0
    nfe_total: int = 0
    compile_seconds: float = 0.0
    solve_seconds: float = 0.0


@dataclass
class EventRecord:
    """An event, with the state just before its `set`."""

    name: str
    t: float
    state: dict[str, float | Array]


@dataclass
class SolveWarning:
    code: str
    detail: str


@dataclass
class ErrorEstimate:
    """`global_` is the reply's `global`: the largest absolute error among each name's samples."""

    local: float | None
    global_: dict[str, float] | None


@dataclass
class Result:
    """`solution[name]` has a row for each time in `t`."""

    status: str
    t: Array
    solution: dict[str, Array]
    events: list[EventRecord]
    error: ErrorEstimate
    stats: Stats
    warnings: list[SolveWarning] = field(default_factory=list)

    def __getitem__(self, name: str) -> Array:
        return self.solution[name]


@dataclass
class MemberFailure:
    member: int
    code: str
    detail: str
    t: float | None


@dataclass
class MemberWarning:
    member: int
    code: str
    detail: str


@dataclass
class SweepErrorEstimate:
    """`global_[name][member]`; NaN where a member has no estimate."""

    global_: dict[str, Array] | None


@dataclass
class SweepResult:
    """Columns with the members in order: `solution[name][member][sample]`, NaN past a member's end."""

    values: dict[str, Array]
    status: list[str]
    t: Array
    solution: dict[str, Array]
    events: list[list[EventRecord]]
    error: SweepErrorEstimate
    failures: list[MemberFailure]
    stats: Stats
    warnings: list[MemberWarning] = field(default_factory=list)

    def __getitem__(self, name: str) -> Array:
        return self.solution[name]
