"""Open and close each member of a batch. A single solve is a batch of one."""

import math

from geptrkn.integrate.events import begin_stretch
from geptrkn.integrate.layout import (
    EVALUATIONS,
    LOCAL_ERROR,
    REACHED,
    REJECTED,
    REPORT_HEAD,
    ROUNDS,
    ROW,
    SAMPLES,
    STEPS,
    STOPPED,
    WATCHER_SIZE,
    Status,
)
from geptrkn.integrate.machine.compiling import kernel
from geptrkn.integrate.machine.vectors import offset
from geptrkn.integrate.magnitudes import clear_noise, lower_floors, peak_of, reset_limits, share_peaks
from geptrkn.integrate.run import Run
from geptrkn.integrate.sampling import sample_now
from geptrkn.integrate.stages import evaluate_now
from geptrkn.integrate.stepping import advance
from geptrkn.model.program import LANES

_FIRST_STEP = 0.12
"""Of the problem's time scale, at the default tolerance."""


@kernel
def _load(run: Run) -> None:
    for position in range(run.constants_size):
        run.block[run.constants_offset + position] = run.constants[
            run.member * run.constants_stride + position
        ]
    for slot in range(ROW * run.rows):
        run.y[slot] = run.y[slot + run.peak] = 0.0
    for column in range(run.width):
        value = run.initial[run.member * run.initial_stride + column]
        run.y[run.slots[column]], run.y[run.slots[column] + run.peak] = value, abs(value)
    for position in range(WATCHER_SIZE * run.watchers):
        run.watcher_table[position] = 0.0
    share_peaks(run)
    clear_noise(run)


@kernel
def _time_scale(run: Run) -> float:
    """The shortest time in which an unknown changes by its own size, from F in `f_spare`. Free of units."""
    shortest = math.inf
    for row in range(run.rows):
        x, v, f = run.y[ROW * row + run.peak], run.y[ROW * row + 1 + run.peak], abs(run.f_spare[LANES * row])
        scale = math.sqrt(x / f) if x > 0.0 and f > 0.0 else v / f if f > 0.0 else x / v
        if 0.0 < scale < shortest:
            shortest = scale
    return shortest


@kernel
def _first_step(run: Run) -> float:
    if run.first_step:
        return run.first_step
    span, scale = run.end - run.start, _time_scale(run)
    factor: float = _FIRST_STEP * run.fineness * (run.rtol * 1e8) ** (1.0 / (LANES + 1))
    return factor * (min(scale, 2.0 * span) if scale < math.inf else 1e-2 * span)


@kernel
def _start(run: Run) -> int:
    _load(run)
    run.t, run.t_low, run.recorded = run.start, 0.0, run.first_record
    run.next_stop = run.next_horizon = run.next_sample = run.stopped = 0
    run.failures = run.quick_breaks = run.close_breaks = run.is_probing = run.slow_checks = 0
    run.steps = run.rejected = run.noise_due = run.collapse_due = run.stiffness_due = 0
    run.next_check, run.local_error = 1, 0.0
    sample_now(run)
    if run.t >= run.end:
        return Status.FINISHED.value
    begin_stretch(run)
    run.is_singular = 0 if evaluate_now(run) else 1
    run.h = _first_step(run)
    return Status.GOING.value


@kernel
def open_member(run: Run) -> int:
    run.is_open, run.first_record = 1, run.recorded
    run.rtol, run.end = run.rtols[run.member], run.ends[run.member]
    run.evaluations = run.rounds = 0
    reset_limits(run)
    return _start(run)


@kernel
def close_member(run: Run) -> None:
    report = offset(run.reports, run.member * (REPORT_HEAD + 2 * run.names))
    report[SAMPLES], report[REACHED], report[STOPPED] = run.next_sample, run.t, run.stopped
    report[LOCAL_ERROR], report[STEPS], report[REJECTED] = run.local_error, run.steps, run.rejected
    report[EVALUATIONS], report[ROUNDS] = run.evaluations, run.rounds
    for name in range(run.names):
        report[REPORT_HEAD + name] = peak_of(run, name)
        # What rounding in F alone could add up to over the solve.
        slot, elapsed = run.slots[run.name_columns[name]], run.t - run.start
        report[REPORT_HEAD + run.names + name] = run.noise[slot] * (elapsed if slot & 1 else elapsed**2)
    run.is_open = 0
    run.member += 1


@kernel
def run_members(run: Run) -> int:
    while run.member < run.members:
        status = Status.GOING.value if run.is_open else open_member(run)
        if status == Status.GOING.value:
            status = advance(run)
        if status != Status.FINISHED.value:
            return status
        if lower_floors(run):
            run.reruns += 1
            _start(run)
        else:
            close_member(run)
    return Status.FINISHED.value
