"""The watched functions, events first and then guards, and which side of zero each is on.

A function has *crossed* when side·value is below its threshold. An event that is at its zero has side 0:
it is disarmed until its value exceeds its residual.
"""

import math

from geptrkn.integrate.layout import (
    DIRECTION,
    EPSILON,
    EVENT_SIZE,
    HEADING,
    RESIDUAL,
    SIDE,
    THRESHOLD,
    WATCHER_SIZE,
)
from geptrkn.integrate.machine.compiling import inlined, kernel
from geptrkn.integrate.machine.memory import Doubles
from geptrkn.integrate.machine.vectors import offset, splat, store
from geptrkn.integrate.run import Run
from geptrkn.integrate.stages import place_in_last_step, place_now
from geptrkn.integrate.team import run_alone
from geptrkn.model.program import LANES

_JUST_ABOVE_ZERO = 5e-324


@inlined
def watcher(run: Run, number: int) -> Doubles:
    return offset(run.watcher_table, WATCHER_SIZE * number)


@inlined
def is_live(run: Run, number: int) -> bool:
    """Whether a crossing from its present side matters."""
    side = watcher(run, number)[SIDE]
    return number >= run.events or (
        side != 0.0 and side * run.event_table[EVENT_SIZE * number + DIRECTION] <= 0
    )


@inlined
def has_crossed(run: Run, number: int, lane: int) -> bool:
    row = watcher(run, number)
    return is_live(run, number) and row[SIDE] * run.values[LANES * number + lane] < row[THRESHOLD]


@kernel
def watch_last_step(run: Run) -> None:
    """Put every watched function at `positions` in `values`."""
    place_in_last_step(run)
    run_alone(run, run.watch, run.watch_phases)


@kernel
def arm_events(run: Run, lane: int) -> bool:
    """Note each event's side. Says whether one has sunk through its zero after a `set` turned it back."""
    sunk = False
    for number in range(run.events):
        row, value = watcher(run, number), run.values[LANES * number + lane]
        if abs(value) > row[RESIDUAL]:
            row[SIDE], row[RESIDUAL] = math.copysign(1.0, value), 0.0
            sunk = sunk or row[HEADING] == row[SIDE]
            row[HEADING] = 0.0
    return sunk


@kernel
def forget_headings(run: Run) -> None:
    for number in range(run.events):
        watcher(run, number)[HEADING] = 0.0


@kernel
def _decide_modes(run: Run) -> None:
    # A moment later, so that a switch at exactly this time has happened, in either direction.
    store(run.block, 0, splat(run.direction * (run.t + max(abs(run.t) * 0.75 * EPSILON, 5e-324))))
    run_alone(run, run.decide, run.decide_phases)
    for mode in range(run.modes_size):
        run.block[run.constants_offset + run.constants_size + mode] = run.values[LANES * mode]
    store(run.block, 0, splat(run.direction * run.t))


@kernel
def watch_afresh(run: Run) -> None:
    """Decide the modes and sides at the present state, after the start or a jump."""
    if not run.modes_size and not run.watchers:
        return
    place_now(run)
    if run.modes_size:
        _decide_modes(run)
    if not run.watchers:
        return
    run_alone(run, run.watch, run.watch_phases)
    for number in range(run.watchers):
        row, value = watcher(run, number), run.values[LANES * number]
        if number >= run.events:
            row[SIDE], row[THRESHOLD] = 1.0, value if value < 0.0 else 0.0
        else:
            row[SIDE], row[THRESHOLD] = 0.0, _JUST_ABOVE_ZERO
            if abs(value) > row[RESIDUAL]:
                row[SIDE], row[RESIDUAL], row[HEADING] = math.copysign(1.0, value), 0.0, 0.0
