"""Examples for the schema: requests, their replies, and a failure for each code."""

from typing import Any

from geptrkn.pool.interface import InternalError
from geptrkn_common import errors
from geptrkn_service.web.traffic import RequestTimeout

SOLVE = {
    "equations": ["y'' = -w^2*y"],
    "initial": {"y": 1, "y'": 0},
    "parameters": {"w": 1},
    "t_span": [0, 2],
    "samples": 3,
}
SWEEP = {"problem": SOLVE, "vary": {"w": [1, 2]}}
INSPECT = {"equations": "y'' = -w^2*y; energy = (y'^2 + w^2*y^2)/2"}

_STATS = {
    "method": "geptrkn10",
    "engine": "native",
    "threads": 1,
    "steps": 12,
    "rejected": 0,
    "nfe": 160,
    "nfe_sequential": 20,
    "nfe_total": 400,
    "compile_seconds": 0.0,
    "solve_seconds": 0.0004,
}
_SAMPLES = {"y": [1.0, 0.54030231, -0.41614684], "y'": [0.0, -0.84147098, -0.90929743]}

REPLIES: dict[str, Any] = {
    "SolveReply": {
        "status": "completed",
        "t": [0.0, 1.0, 2.0],
        "solution": _SAMPLES,
        "events": [],
        "error": {"local": 0.6, "global": {"y": 2e-10, "y'": 3e-10}},
        "stats": _STATS,
        "warnings": [],
    },
    "SweepReply": {
        "values": {"w": [1.0, 2.0]},
        "status": ["completed", "completed"],
        "t": [0.0, 1.0, 2.0],
        "solution": {
            "y": [_SAMPLES["y"], [1.0, -0.41614684, -0.65364362]],
            "y'": [_SAMPLES["y'"], [0.0, -1.81859485, 1.51360499]],
        },
        "events": [[], []],
        "error": {"global": {"y": [2e-10, 4e-10], "y'": [3e-10, 9e-10]}},
        "failures": [],
        "stats": _STATS,
        "warnings": [],
    },
    "Job": {
        "id": "3f2b6c0e9d8a4e57b1c4a0d7e6f59821",
        "state": "running",
        "progress": 0.42,
        "kind": "sweep",
        "attempts": 1,
        "code": None,
        "created_at": "2026-01-05T09:30:00.000+00:00",
        "started_at": "2026-01-05T09:30:00.004+00:00",
        "finished_at": None,
    },
    "Inspection": {"states": ["y", "y'"], "parameters": ["w"], "definitions": ["energy"]},
}

FAILURES: tuple[tuple[str, errors.GeptrknError], ...] = (
    ("The API key is missing or wrong", errors.Unauthorized("Send the header Authorization: Bearer KEY.")),
    ("No such job, method or example", errors.NotFound("There is no job '42'.")),
    ("The body stopped arriving", RequestTimeout("The body stopped after 100 bytes.")),
    ("The job has not ended, or was cancelled", errors.NotReady("The job is running.")),
    (
        "A size limit is passed",
        errors.TooLarge("2,000,000 sweep members exceed the limit of 1,000,000 (GEPTRKN_MAX_MEMBERS)."),
    ),
    ("The request is wrong", errors.invalid("equations[0]", "This '(' is never closed.", column=10, line=1)),
    ("The solution grows without bound", errors.BlowUp("y grows without bound near t = 1.", 1.0)),
    ("An expression is NaN or infinite", errors.NotFinite("sqrt(y) is NaN at y = -0.01.", 2.0)),
    ("No step is small enough", errors.StepTooSmall("The step fell below the spacing of t.", 0.5)),
    ("Events or jumps repeat without end", errors.Chattering("The event 'ground' repeats ever faster.", 8.6)),
    ("An explicit method cannot finish", errors.Stiff("The problem is stiff. Use method auto.", 0.02)),
    ("`accuracy` cannot be met", errors.AccuracyNotReached("The accuracy holds only up to t = 21.", 21.0)),
    ("The time allowed ran out", errors.TimeLimit("30 s were not enough. Submit it as a job.", 8.1e6)),
    ("The worker's memory ran out", errors.MemoryLimit("The worker grew past 4,096 MiB.")),
    ("The worker died", errors.WorkerLost("The worker was ended by signal 9 (Killed).")),
    ("The service has a fault", InternalError()),
    ("No room just now", errors.Busy("The queue is full, at 256 requests (GEPTRKN_MAX_QUEUE).")),
)
