"""The magnitudes that tolerances are relative to.

An unknown is measured against its largest value so far, which is never laxer than against its largest
over the whole solve. That fails for one that starts at zero like a high power of t: no step is small enough
to get it relatively right. Such an unknown gets a *floor* from a trial step, which is checked at the end.
"""

import math

from geptrkn.integrate.layout import ROW, TINY
from geptrkn.integrate.machine.compiling import kernel
from geptrkn.integrate.run import Run

_UNCHECKED = 1e308
_MOST_RERUNS = 6


@kernel
def reset_limits(run: Run) -> None:
    """The x of a first-order row is nobody's, and stays unchecked."""
    for row in range(run.rows):
        run.limits[ROW * row] = math.inf
    for name in range(run.names):
        for column in range(run.name_columns[name], run.name_columns[name + 1]):
            run.limits[run.slots[column]] = max(run.atols[name], TINY)
    run.has_floors = run.reruns = 0


@kernel
def clear_noise(run: Run) -> None:
    for slot in range(ROW * run.rows):
        run.noise[slot] = 0.0
    run.has_noise = 0


@kernel
def peak_of(run: Run, name: int) -> float:
    peak = 0.0
    for column in range(run.name_columns[name], run.name_columns[name + 1]):
        peak = max(peak, run.y[run.slots[column] + run.peak])
    return peak


@kernel
def is_near_overflow(run: Run) -> bool:
    for name in range(run.names):  # noqa: SIM110 (Numba has no generator expressions)
        if peak_of(run, name) > 1e290:
            return True
    return False


@kernel
def share_peaks(run: Run) -> None:
    """The components of a vector have one magnitude."""
    if run.width == run.names:
        return
    for name in range(run.names):
        peak = peak_of(run, name)
        for column in range(run.name_columns[name], run.name_columns[name + 1]):
            run.y[run.slots[column] + run.peak] = peak


@kernel
def begin_probing(run: Run) -> None:
    """Leave the unknowns that have been zero so far out of the control, for a trial step."""
    for column in range(run.width):
        slot = run.slots[column]
        if run.y[slot + run.peak] == 0.0 and run.limits[slot] == TINY:
            run.limits[slot] = _UNCHECKED
            run.is_probing = 1


@kernel
def _trial_peak(run: Run, name: int) -> float:
    peak = 0.0
    for column in range(run.name_columns[name], run.name_columns[name + 1]):
        if run.limits[run.slots[column]] == _UNCHECKED:
            peak = max(peak, abs(run.y_spare[run.slots[column]]))
    return peak


@kernel
def set_floors(run: Run) -> None:
    """Take them from the trial step. What it left at zero gets the least of them."""
    least = math.inf
    for name in range(run.names):
        if _trial_peak(run, name) > 0.0:
            least = min(least, _trial_peak(run, name))
    for name in range(run.names):
        floor = max(_trial_peak(run, name), least) if least < math.inf else 0.0
        for column in range(run.name_columns[name], run.name_columns[name + 1]):
            if run.limits[run.slots[column]] == _UNCHECKED:
                run.limits[run.slots[column]] = max(run.rtol * floor, TINY)
    run.is_probing, run.has_floors = 0, 1


@kernel
def lower_floors(run: Run) -> bool:
    """Lower any floor that turned out above its unknown's magnitude; say whether to solve again."""
    lowered = False
    if run.has_floors and run.reruns < _MOST_RERUNS:
        for name in range(run.names):
            allowed = run.rtol * peak_of(run, name)
            for column in range(run.name_columns[name], run.name_columns[name + 1]):
                slot = run.slots[column]
                if run.atols[name] <= TINY < 3.0 * allowed < run.limits[slot]:
                    run.limits[slot] = max(1e-3 * allowed, TINY)
                    lowered = True
    return lowered


@kernel
def pace(run: Run) -> float:
    """The most that the last step moved any unknown, relative to its magnitude."""
    most = 0.0
    for column in range(run.width):
        slot = run.slots[column]
        if run.y[slot + run.peak] > 0.0:
            most = max(most, abs(run.y[slot] - run.y_spare[slot]) / run.y[slot + run.peak])
    return most
