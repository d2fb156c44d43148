"""The parts of a result that solves and sweeps build alike."""

import numpy as np

from geptrkn.integrate import layout
from geptrkn.solving.batch import Batch
from geptrkn.solving.effort import Effort
from geptrkn.solving.outcome import Outcome, columns_of
from geptrkn_common.result import Array, EventRecord, Stats


def solution_by_name(batch: Batch, samples: Array) -> dict[str, Array]:
    """Split samples along their last axis."""
    states, outputs = batch.compiled.model.states, batch.problem.system.outputs
    if not outputs and batch.compiled.model.is_scalar:
        columns_first = samples.transpose(-1, *range(samples.ndim - 1)).copy()
        return dict(zip(states, columns_first, strict=True))
    solution = {}
    for name, columns in columns_of(batch).items():
        shape = states[name].shape if name in states else outputs[name].shape
        solution[name] = np.ascontiguousarray(samples[..., columns]).reshape(*samples.shape[:-1], *shape)
    return solution


def events_by_member(batch: Batch, outcome: Outcome) -> list[list[EventRecord]]:
    found: list[list[EventRecord]] = [[] for _ in range(batch.members)]
    if not len(outcome.records):
        return found
    events, states = batch.problem.system.events, outcome.records[:, layout.RECORD_HEAD :]
    columns = {
        name: list(states[:, state.columns].copy()) if state.shape else states[:, state.column].tolist()
        for name, state in batch.compiled.model.states.items()
    }
    members, numbers = outcome.records[:, [layout.OF_MEMBER, layout.OF_EVENT]].astype(np.intp).T.tolist()
    times = batch.user_time(outcome.records[:, layout.AT_TIME]).tolist()
    for member, number, time, *state in zip(members, numbers, times, *columns.values(), strict=True):
        found[member].append(EventRecord(events[number].name, time, dict(zip(columns, state, strict=True))))
    return found


def stats_of(outcome: Outcome, effort: Effort) -> Stats:
    totals = np.add.reduce(outcome.reports).tolist()
    return Stats(
        method=outcome.method,
        engine=effort.engine,
        threads=effort.threads,
        steps=int(totals[layout.STEPS]),
        rejected=int(totals[layout.REJECTED]),
        nfe=int(totals[layout.EVALUATIONS]),
        nfe_sequential=int(totals[layout.ROUNDS]),
        nfe_total=effort.evaluations,
        compile_seconds=effort.compile_seconds,
        solve_seconds=effort.solve_seconds,
    )
