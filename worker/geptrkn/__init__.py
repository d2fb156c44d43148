"""Solve ODE initial value problems with GEPTRKN methods, in this process."""

from geptrkn.api import solve, sweep
from geptrkn_common.errors import (
    AccuracyNotReached,
    BlowUp,
    Chattering,
    GeptrknError,
    InvalidRequest,
    MemoryLimit,
    NotFinite,
    SolveFailed,
    StepTooSmall,
    Stiff,
    TimeLimit,
    TooLarge,
)
from geptrkn_common.result import Result, SweepResult

__all__ = [
    "AccuracyNotReached",
    "BlowUp",
    "Chattering",
    "GeptrknError",
    "InvalidRequest",
    "MemoryLimit",
    "NotFinite",
    "Result",
    "SolveFailed",
    "StepTooSmall",
    "Stiff",
    "SweepResult",
    "TimeLimit",
    "TooLarge",
    "solve",
    "sweep",
]
