"""After each step: scan it for events and switches, write its samples, and cut it short at a jump."""

import math

from geptrkn.integrate.firing import find_blurs, find_touches, mark_at, note_extents
from geptrkn.integrate.layout import (
    AT_TIME,
    EPSILON,
    EVENT_SIZE,
    FIRED,
    FIRST_SET,
    HEADING,
    LAST_SET,
    OF_EVENT,
    OF_MEMBER,
    RECORD_HEAD,
    STOPS,
    Status,
)
from geptrkn.integrate.machine.compiling import kernel
from geptrkn.integrate.machine.vectors import offset, splat, store
from geptrkn.integrate.roots import (
    PLAIN,
    RAGGED,
    first_crossing,
    locate_crossing,
    look_at,
    note_departures,
    roughness,
    turning_point,
)
from geptrkn.integrate.run import Run
from geptrkn.integrate.sampling import next_sample_time, sample_now, sample_until
from geptrkn.integrate.stages import (
    lanes_of,
    move_time,
    next_stop,
    place_in_last_step,
    place_now,
    read_lane,
    since_break,
)
from geptrkn.integrate.team import run_alone
from geptrkn.integrate.watching import arm_events, forget_headings, watch_afresh, watcher
from geptrkn.model.program import LANES

_UNCUT, _SUNK = 2.0, -1.0
_FINEST_WINDOW = 1e-15
_NOISY_STRETCH = 1e-6
_GRAZING_WINDOW = 0.03
_MOST_WINDOWS = 4000


@kernel
def _record(run: Run, event: int) -> None:
    """Record an event at the point in lane 0."""
    time = run.direction * run.block[0]
    # A zero at the start is no event, even if rounding puts it a hair later.
    if time - run.start <= 4 * EPSILON * abs(run.start):
        watcher(run, event)[FIRED] = 0.0
        return
    record = offset(run.records, run.recorded * (RECORD_HEAD + run.width))
    record[OF_MEMBER], record[OF_EVENT], record[AT_TIME] = run.member, event, time
    read_lane(run, 0, offset(record, RECORD_HEAD))
    run.recorded += 1


@kernel
def _any_acts(run: Run) -> bool:
    """Whether something has fired that changes the solution from here on."""
    for number in range(run.watchers):
        if watcher(run, number)[FIRED]:
            event = EVENT_SIZE * number
            if number >= run.events or run.event_table[event + STOPS]:
                return True
            if run.event_table[event + LAST_SET] > run.event_table[event + FIRST_SET]:
                return True
    return False


@kernel
def _scan(run: Run) -> float:
    """March through the step in windows in which signs tell all, recording events that do not act.

    Returns where to cut the step, or _UNCUT, or _SUNK.
    """
    start, width, finest, last_rough = 0.0, 1.0, _FINEST_WINDOW, -1.0
    recorded_before = run.recorded
    for window in range(_MOST_WINDOWS):
        width = min(width, 1.0 - start)
        look_at(run, start, width)
        if not window:
            note_departures(run)
            note_extents(run)
        if start - last_rough > 16.0 * finest + _NOISY_STRETCH:
            finest = _FINEST_WINDOW
        shape = roughness(run)
        if shape != PLAIN:
            if width > (finest if shape == RAGGED else _FINEST_WINDOW):
                width *= 0.5
                continue
            # A jump makes one rough window. Rounding noise makes one after another, and is hurried through.
            finest, last_rough = min(1.0, 4.0 * finest), start + width
            find_blurs(run)
        end, lane, found = start + width, LANES - 1, first_crossing(run)
        turn = turning_point(run) if found < 0 and width < _GRAZING_WINDOW else math.nan
        if found >= 0:
            end, lane = mark_at(run, locate_crossing(run, found, start, width)), 0
        elif shape != PLAIN and run.events:
            end, lane = mark_at(run, end), 0
        elif turn == turn:
            if find_touches(run, start + turn * width):
                end, lane = mark_at(run, start + turn * width), 0
            else:
                look_at(run, start, width)
        if arm_events(run, lane):
            return _SUNK
        if not lane:
            if _any_acts(run):
                return end
            for number in range(run.events):
                if watcher(run, number)[FIRED]:
                    watcher(run, number)[FIRED] = 0.0
                    _record(run, number)
        if end >= 1.0 - EPSILON:
            return _UNCUT
        start, width = end, 2.0 * width
        if run.recorded + run.events > recorded_before + run.records_a_step:
            break
    return start


@kernel
def _cut(run: Run, position: float) -> None:
    """End the last step early. What its polynomial did later must not count towards a peak."""
    store(run.positions, 0, splat(position))
    place_in_last_step(run)
    for column in range(run.width):
        slot = run.slots[column]
        run.y[slot] = run.block[lanes_of(run, slot)]
        run.y[slot + run.peak] = max(run.y_spare[slot + run.peak], abs(run.y[slot]))


@kernel
def _fire(run: Run) -> None:
    """Record the events at the present state, and make their assignments, in the order of their list."""
    for number in range(run.watchers):
        row, event = watcher(run, number), EVENT_SIZE * number
        if row[FIRED]:
            run.last_fired = number
        if row[FIRED] and number < run.events:
            place_now(run)
            _record(run, number)
        if row[FIRED] and number < run.events:
            run.stopped |= run.event_table[event + STOPS]
            first, last = run.event_table[event + FIRST_SET], run.event_table[event + LAST_SET]
            if last > first:
                run_alone(run, run.reset, run.reset_phases)
                row[HEADING] = row[FIRED]
            for assignment in range(first, last):
                slot = run.reset_slots[assignment]
                run.y[slot] = run.values[LANES * assignment]
                run.y[slot + run.peak] = max(run.y[slot + run.peak], abs(run.y[slot]))
        row[FIRED] = 0.0


@kernel
def _is_chattering(run: Run, interval: float) -> bool:
    """Breaks at the resolution of time itself, or so many so close that the end is out of reach."""
    run.quick_breaks = run.quick_breaks + 1 if interval <= 1e-13 * (run.t - run.start) else 0
    run.close_breaks = run.close_breaks + 1 if interval <= 1e-8 * (run.end - run.start) else 0
    return max(run.quick_breaks - 20, run.close_breaks - 1000) > 2 * run.watchers


@kernel
def begin_stretch(run: Run) -> None:
    """Start again from the present state, with no history."""
    run.break_t, run.break_t_low = run.t, run.t_low
    run.needs_start, run.crossings_tried, run.is_singular = 1, 0, 0
    while next_stop(run) <= run.t < run.end:
        run.next_stop += 1
    watch_afresh(run)


@kernel
def after_step(run: Run) -> int:
    position = _UNCUT
    if run.watchers:
        position = _scan(run)
        forget_headings(run)
        if position == _SUNK:
            run.t, run.t_low, run.y, run.y_spare = run.last_t, run.last_t_low, run.y_spare, run.y
            return Status.CHATTERING.value
    if position == _UNCUT:
        sample_until(run, run.t)
    else:
        if position < 1.0:
            move_time(run, position * run.last_h)
        sample_until(run, run.t)
        if next_sample_time(run) <= run.t + run.grace * run.last_h:
            sample_until(run, next_sample_time(run))
        _cut(run, position)
    if run.every_step:
        sample_now(run)
    if position != _UNCUT:
        _fire(run)
        interval = since_break(run)
        if not run.stopped and _is_chattering(run, interval):
            return Status.CHATTERING.value
        run.h = max(0.1 * run.h, min(run.h, 8.0 * run.fineness * interval))
    if run.stopped or run.t >= run.end:
        return Status.FINISHED.value
    if position != _UNCUT or run.t >= next_stop(run):
        begin_stretch(run)
    return Status.GOING.value
