"""Results made by hand."""

import numpy as np

from geptrkn_common.result import (
    ErrorEstimate,
    EventRecord,
    MemberFailure,
    MemberWarning,
    Result,
    SolveWarning,
    Stats,
    SweepErrorEstimate,
    SweepResult,
)


def make_result(solution=None, t=None):
    t = np.array([0.0, 0.5, 1.0]) if t is None else t
    solution = solution or {"y": np.array([1.0, 2.0, 3.0]), "u": np.array([[4.0, 6, 8], [5, 7, 9]]).T}
    return Result(
        status="event",
        t=t,
        solution=solution,
        events=[EventRecord("ground", np.float64(1), {"y": np.float64(3), "u": np.array([8.0, 9.0])})],
        error=ErrorEstimate(0.5, dict.fromkeys(solution, 1e-9)),
        stats=Stats("geptrkn10", "native", steps=1200, nfe=9600),
        warnings=[SolveWarning("inaccurate", "From t = 0.5.")],
    )


def make_sweep(members=2):
    y = np.arange(3.0 * members).reshape(members, 3)
    y[-1, 2] = np.nan
    return SweepResult(
        values={"k": np.arange(members) + 0.5, "y": y[:, 0]},
        status=["completed"] * (members - 1) + ["failed"],
        t=np.array([0.0, 0.5, 1.0]),
        solution={"y": y, "u": np.stack([10 * y, 100 * y], axis=-1)},
        events=[[EventRecord("top", 0.25, {"y": 0.5})]] + [[] for _ in range(members - 1)],
        error=SweepErrorEstimate({"y": np.append(np.full(members - 1, 1e-9), np.nan)}),
        failures=[MemberFailure(members - 1, "blow_up", "y grows without bound.", 0.75)],
        stats=Stats("geptrkn10", "native"),
        warnings=[MemberWarning(0, "stiff", "Changed solver.")],
    )
