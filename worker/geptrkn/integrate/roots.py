"""Find the zeros of the watched functions within a window of the last step."""

import math

from geptrkn.integrate.layout import EPSILON, FIRED, HEADING, RESIDUAL, SIDE, THRESHOLD
from geptrkn.integrate.machine.compiling import inlined, kernel
from geptrkn.integrate.machine.vectors import load, splat, store
from geptrkn.integrate.run import Run
from geptrkn.integrate.stages import lanes_of, place_in_last_step
from geptrkn.integrate.team import run_alone
from geptrkn.integrate.watching import has_crossed, is_live, watch_last_step, watcher
from geptrkn.model.program import LANES

WINDOW_POINTS, TO_CHEBYSHEV = 0, LANES
"""In `window_tables`: Chebyshev-Lobatto points on [0, 1], and the matrix from values there to the series."""

_TRUSTED_TAIL = 200.0
"""The series' last terms must be this many times smaller than its distance from zero. Then it is next to
impossible for eight samples of a fast wave to pass for a smooth function."""
_SIMULTANEOUS = 1e-12
_MOST_REFINEMENTS = 80


@inlined
def _fit(run: Run, number: int) -> None:
    """Put the Chebyshev series of a function's eight values in `positions`."""
    series = splat(0.0)
    for lane in range(LANES):
        series = (
            load(run.window_tables, TO_CHEBYSHEV + LANES * lane) * run.values[LANES * number + lane] + series
        )
    store(run.positions, 0, series)


@kernel
def look_at(run: Run, start: float, width: float) -> None:
    store(run.positions, 0, load(run.window_tables, WINDOW_POINTS) * width + start)
    watch_last_step(run)


@kernel
def is_plain(run: Run, first: int) -> bool:
    """Whether each function from `first` on is clear of zero or monotonic here, so that signs tell all."""
    for number in range(first, run.watchers):
        _fit(run, number)
        series, spread, bend = run.positions, abs(run.positions[1]), 0.0
        for degree in range(2, LANES):
            spread += abs(series[degree])
            bend += degree * degree * abs(series[degree])
        tail = _TRUSTED_TAIL * (abs(series[LANES - 2]) + abs(series[LANES - 1]))
        if abs(series[0]) >= 1.3 * spread + tail or abs(series[1]) > bend + tail:
            continue
        for lane in range(LANES):
            if abs(run.values[LANES * number + lane]) < math.inf:
                return False
    return True


@kernel
def note_departures(run: Run) -> None:
    """An event that goes on through its zero under its own speed has not been turned back by its `set`."""
    for number in range(run.events):
        row = watcher(run, number)
        if row[HEADING]:
            _fit(run, number)
            slope = spread = 0.0
            for degree in range(1, LANES):
                slope += (1 if degree & 1 else -1) * degree * degree * run.positions[degree]
                spread += abs(run.positions[degree])
            unresolved = 1e3 * abs(run.positions[LANES - 1]) > spread
            if unresolved or row[HEADING] * slope > 1e-7 * spread:
                row[HEADING] = 0.0


@kernel
def first_crossing(run: Run) -> int:
    """The position in `values` of the earliest crossed value after lane 0, or -1."""
    for lane in range(1, LANES):
        for number in range(run.watchers):
            if has_crossed(run, number, lane):
                return LANES * number + lane
    return -1


@inlined
def _mark_fired(run: Run, number: int, residual: float) -> None:
    row = watcher(run, number)
    row[FIRED] = -row[SIDE]
    if number < run.events:
        row[SIDE], row[RESIDUAL] = 0.0, residual


@kernel
def locate_crossing(run: Run, found: int, start: float, width: float) -> float:
    """Narrow a crossing down to the last bit, and return its far side. Marks the events that fire there.

    Each round puts six points around the secant's guess, so a good guess gains five digits and a bad one,
    at a jump, still halves the bracket.
    """
    store(run.positions, 0, load(run.window_tables, WINDOW_POINTS) * width + start)
    high, first_size = 0.0, abs(run.values[found] - run.values[found - 1])
    for _ in range(_MOST_REFINEMENTS):
        low, high = run.positions[found % LANES - 1], run.positions[found % LANES]
        if high - low <= EPSILON * high + 1e-19:
            break
        threshold = watcher(run, found // LANES)[THRESHOLD]
        share = (run.values[found - 1] - threshold) / (run.values[found - 1] - run.values[found])
        guess = low + (high - low) * (share if 0.0 <= share <= 1.0 else 0.5)
        for lane, part in enumerate((1.0, 0.5, 1e-2, 1e-5)):
            run.positions[lane] = guess - part * (guess - low)
            run.positions[LANES - 1 - lane] = guess + part * (high - guess)
        run.positions[0], run.positions[LANES - 1] = low, high
        watch_last_step(run)
        found = first_crossing(run)
        if found < 0:
            break
    # Across a pole the values grow as the bracket shrinks. That is a change of side, but no zero.
    is_pole = found >= 0 and not abs(run.values[found] - run.values[found - 1]) <= 1e3 * first_size
    store(run.positions, 0, splat(high))
    run.positions[1] = high + _SIMULTANEOUS + 4 * EPSILON * abs(run.t) / run.last_h
    watch_last_step(run)
    for number in range(run.watchers):
        crossed = has_crossed(run, number, 0) or (number < run.events and has_crossed(run, number, 1))
        if crossed and not (is_pole and number == found // LANES < run.events):
            _mark_fired(run, number, 2.0 * abs(run.values[LANES * number]))
    return high


@kernel
def turning_point(run: Run) -> float:
    """Where in the window, from 0 to 1, an event that was nearing zero turns back; or NaN."""
    for number in range(run.events):
        if is_live(run, number):
            _fit(run, number)
            slope, bend = run.positions[1], run.positions[2]
            if watcher(run, number)[SIDE] * bend > 0.0 and abs(slope) <= 4.2 * abs(bend):
                return min(1.0, max(0.0, 0.5 - slope / (8.0 * bend)))
    return math.nan


@kernel
def mark_touches(run: Run, position: float) -> None:
    """Fire the events that are nearer to zero here than the tolerance can tell.

    Lane 0 is the point itself; the others are moved by the allowed error, with signs from a hash.
    """
    store(run.positions, 0, splat(position))
    place_in_last_step(run)
    for lane in range(1, LANES):
        run.block[lane] *= 1.0 + (4.0 if lane & 1 else -4.0) * EPSILON
        for column in range(run.width):
            slot = run.slots[column]
            allowed = 0.5 * (run.limits[slot] + run.rtol * abs(run.y_spare[slot + run.reference]))
            upward = (column + 1) * 2654435761 >> (8 + lane) & 1
            run.block[lanes_of(run, slot) + lane] += allowed if upward else -allowed
    run_alone(run, run.watch, run.watch_phases)
    for number in range(run.events):
        value, doubt = run.values[LANES * number], 0.0
        for lane in range(1, LANES):
            if abs(run.values[LANES * number + lane] - value) > doubt:
                doubt = abs(run.values[LANES * number + lane] - value)
        if is_live(run, number) and watcher(run, number)[SIDE] * value <= doubt:
            _mark_fired(run, number, 2.0 * max(doubt, abs(value)))
            watcher(run, number)[FIRED] *= 0.5  # It heads for neither side.
