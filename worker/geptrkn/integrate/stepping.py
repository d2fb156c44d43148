"""Choose each step's kind and size, deal with failed ones, and say when Python is needed."""

import math

from geptrkn.integrate.collocation import collocate
from geptrkn.integrate.events import after_step
from geptrkn.integrate.layout import EPSILON, HORIZON_LEAD, Status
from geptrkn.integrate.machine.compiling import inlined, kernel
from geptrkn.integrate.machine.memory import Doubles
from geptrkn.integrate.magnitudes import begin_probing, is_near_overflow, pace, set_floors, share_peaks
from geptrkn.integrate.run import Run
from geptrkn.integrate.sampling import next_sample_time
from geptrkn.integrate.stages import accept, evaluate_now, next_stop, since_break
from geptrkn.integrate.team import update
from geptrkn.integrate.two_step import shrink_after_rejection, take_steps

_STEPS_BETWEEN_CHECKS = 64
_FAILURES_BEFORE_RESTART = 3
_FAILURES_BEFORE_PROBING = 4
_FAILURES_BEFORE_NOISE = 7
_MOST_FAILURES = 100
_COLLAPSED = 1e-5
"""Of the mean step."""
_ROW_STEPS_BEFORE_NOISE = 8192
"""Measuring noise takes about as long as so many steps of one row."""
_MOST_CHECKS_AT_A_STANDSTILL = 100
_GOING = Status.GOING.value


@inlined
def _least_step(run: Run) -> float:
    return 4.0 * EPSILON * min(since_break(run), abs(run.t)) + 1e-300


@inlined
def _may_measure_noise(run: Run) -> bool:
    """Near a pole, rounding noise grows until it would excuse a step across."""
    return run.h > 1e-9 * since_break(run)


@inlined
def has_room(run: Run) -> bool:
    samples_fit = not run.every_step or run.next_sample < run.sample_room
    return samples_fit and run.recorded + run.records_a_step <= run.record_room


@kernel
def _horizon(run: Run) -> float:
    first = run.member * run.horizons_stride
    while run.horizons[first + 2 * run.next_horizon] <= run.t:
        run.next_horizon += 1
    return run.horizons[first + 2 * run.next_horizon + 1]


@kernel
def _creep_to_switch(run: Run) -> int:
    """F may have no value past an event or a switch, as with the frozen branch of max(y, 0)^1.5, so that
    steps only near it. Cover what is left with constant F."""
    run.crossings_tried += 1
    if run.crossings_tried > 4 or not evaluate_now(run):
        return Status.NOT_FINITE.value
    h = min(max(run.h, _least_step(run)) * 16.0**run.crossings_tried, next_stop(run) - run.t)
    update(run, run.finish_basis, run.finish_basis, run.f_spare, run.f_spare, run.direction * h)
    accept(run, run.finish_basis, h)
    run.failures = 0
    return after_step(run)


@kernel
def _after_failure(run: Run, error: float) -> int:
    run.rejected += 1
    run.failures += 1
    if run.fixed_step:
        return Status.NOT_FINITE.value if run.failures > 1 or is_near_overflow(run) else _GOING
    if error != error and run.watchers and not run.is_probing and run.h < 1e-13 * since_break(run):
        run.needs_start = 1
        return _creep_to_switch(run)
    if run.h < _least_step(run) or run.failures > _MOST_FAILURES:
        return Status.STEP_TOO_SMALL.value if error == error else Status.NOT_FINITE.value
    if run.failures == _FAILURES_BEFORE_PROBING and error == error:
        begin_probing(run)
    # Steps can also close in on a speck of noise by turns, with few failures in a row.
    collapses = run.h * run.steps < _COLLAPSED * (run.t - run.start) and run.steps >= run.collapse_due
    if (run.failures == _FAILURES_BEFORE_NOISE or collapses) and error == error and _may_measure_noise(run):
        run.collapse_due = run.steps + run.steps // 16 + 1
        return Status.WANTS_NOISE.value
    return _GOING


@kernel
def _collocation_step(run: Run, basis: Doubles, h: float, lands: bool, continues: bool) -> int:
    """`continues` says that a GEPTRKN step may follow on from this one."""
    rounds_before = run.rounds
    error = collocate(run, basis, h)
    factor = min(30.0, 0.8 * error**-0.125) if error == error else 0.0
    if not error <= 1.0:
        run.h = h * min(0.5, max(0.2, factor))
        return _after_failure(run, error)
    if run.is_probing:
        set_floors(run)
        return _GOING
    accept(run, basis, h)
    if lands:
        run.t, run.t_low = next_stop(run), 0.0
    run.local_error = max(run.local_error, error)
    # While steps are far too small, it is quicker to go on like this: GEPTRKN steps grow by at most a half.
    too_small = factor > 3.0 and run.rounds - rounds_before <= 4 and not run.failures and h < run.max_step
    if continues and (run.fixed_step or not too_small):
        run.needs_start = run.forecast = 0
        run.h = h * min(1.0, 0.7 * factor)
    else:
        run.h = max(run.h, h * factor) if lands else h * factor
    run.failures = run.is_singular = 0
    share_peaks(run)
    return after_step(run)


@kernel
def _geptrkn_steps(run: Run, h: float, stop: float, limit: float) -> int:
    looks_each_step = run.watchers or run.paper_control or run.look_back
    wake = -math.inf if looks_each_step else next_sample_time(run)
    lead = run.reach if limit == math.inf else max(run.reach, HORIZON_LEAD / run.fineness)
    most = min(run.next_check - run.steps, run.pause_at - run.calls)
    steps_before = run.steps
    error = take_steps(run, h, most, wake, lead, min(stop, limit), _least_step(run))
    if run.steps > steps_before:
        run.failures = 0
    if error <= 1.0:
        return after_step(run)
    shrink_after_rejection(run, error)
    # The last polynomial may be the trouble, and then no smaller step from it helps.
    if run.fixed_step or run.failures + 1 >= _FAILURES_BEFORE_RESTART + (9 if run.paper_control else 0):
        run.needs_start = 1
    return _after_failure(run, error)


@kernel
def _fixed_step_size(run: Run) -> float:
    """The step, or after a break, the way to the next point of the grid."""
    if not run.needs_start:
        return run.fixed_step
    done = (run.t - run.start + run.t_low) / run.fixed_step
    part = math.floor(done + 1e-6) + 1.0 - done
    return run.fixed_step if abs(part - 1.0) <= 1e-6 else part * run.fixed_step


@kernel
def try_step(run: Run) -> int:
    if not has_room(run):
        return Status.FULL.value
    stop, limit = next_stop(run), _horizon(run)
    room = (stop - run.t) - run.t_low
    h = _fixed_step_size(run) if run.fixed_step else run.h
    longest = min(run.max_step, (limit - run.t) * run.fineness / HORIZON_LEAD)
    off_grid = run.fixed_step and (h != run.fixed_step or h > longest)
    h = min(h, longest)
    if h < _least_step(run) < room and not run.crossings_tried and not run.fixed_step:
        return Status.STEP_TOO_SMALL.value
    if run.reach * h < room and not off_grid:
        if run.needs_start or since_break(run) < run.look_back * h:
            return _collocation_step(run, run.start_basis, h, False, True)
        return _geptrkn_steps(run, h, stop, limit)

    stretch = 1.0 + 1e-9 if run.fixed_step or run.failures else run.reach
    lands = room <= min(h * stretch, longest * (1.0 + 1e-9)) + 4.0 * EPSILON * abs(stop) * (not run.failures)
    if lands and run.fineness < 1.0 and since_break(run) == 0.0 and next_sample_time(run) < stop:
        lands = False  # The pass being checked may have taken this very step.
    if lands:
        h = room
    elif not run.fixed_step or h >= room:
        h = min(h, 0.5 * room)
    return _collocation_step(run, run.finish_basis, h, lands, False)


@kernel
def _check(run: Run) -> int:
    """Now and then, ask whether something other than accuracy holds the steps back."""
    run.next_check = run.steps + min(run.steps, _STEPS_BETWEEN_CHECKS)
    share_peaks(run)
    if run.fixed_step or run.steps < _STEPS_BETWEEN_CHECKS or run.failures:
        return _GOING
    steps_left, movement = (run.end - run.t) / run.h, pace(run)
    is_slow = movement < run.slow_pace + 10.0 * run.rtol and steps_left > run.many_steps
    run.slow_checks = run.slow_checks + 1 if is_slow else 0
    if run.slow_checks >= 3 and run.steps >= run.stiffness_due:
        run.stiffness_due = 2 * run.steps
        return Status.CRAWLING.value
    if run.slow_checks > _MOST_CHECKS_AT_A_STANDSTILL and run.h < 1e-13 * since_break(run):
        return Status.STEP_TOO_SMALL.value
    is_worth_it = steps_left > 2000.0 and run.steps * run.rows >= _ROW_STEPS_BEFORE_NOISE
    suspect = run.has_noise or (movement < 1e-2 and is_worth_it)
    if suspect and run.steps >= run.noise_due and _may_measure_noise(run):
        run.noise_due = 4 * run.steps
        return Status.WANTS_NOISE.value
    return _GOING


@kernel
def advance(run: Run) -> int:
    """Step the open member until it ends or Python is needed."""
    status = _GOING
    while status == _GOING:
        if run.calls >= run.pause_at:
            status = Status.PAUSED.value
        elif run.steps >= run.next_check:
            status = _check(run)
        else:
            status = try_step(run)
    return status
