"""Serve another solver, on a model in first-order form: give it f, and take its steps as our own, so that
it gets the same samples, events and switches."""

from geptrkn.integrate.events import after_step
from geptrkn.integrate.layout import ROW, Status
from geptrkn.integrate.machine.compiling import kernel
from geptrkn.integrate.machine.vectors import splat, store
from geptrkn.integrate.run import Run
from geptrkn.integrate.stages import accept, count_round, lanes_of
from geptrkn.integrate.stepping import has_room
from geptrkn.integrate.team import evaluate
from geptrkn.model.program import LANES


@kernel
def derive(run: Run) -> int:
    """Put the derivative of the state `outside_y` at `outside_t` in `outside_f`. Works in either form."""
    store(run.block, 0, splat(run.direction * run.outside_t))
    for column in range(run.width):
        store(run.block, lanes_of(run, run.slots[column]), splat(run.outside_y[column]))
    evaluate(run, run.f_spare)
    count_round(run, 1)
    poison = 0.0
    for column in range(run.width):
        slot = run.slots[column]
        rate = run.f_spare[LANES * (slot // ROW)] if slot & 1 else run.block[lanes_of(run, slot + 1)]
        run.outside_f[column] = run.direction * rate
        poison += 0.0 * rate
    return Status.GOING.value if poison == 0.0 else Status.NOT_FINITE.value


@kernel
def adopt_step(run: Run) -> int:
    """Accept a step to `outside_y` at `outside_t`, with its slopes at the finishing nodes in `f_spare`."""
    if not has_room(run):
        return Status.FULL.value
    for column in range(run.width):
        slot, value = run.slots[column], run.outside_y[column]
        run.y_spare[slot], run.y_spare[slot + run.peak] = value, max(abs(value), run.y[slot + run.peak])
        run.y_spare[slot - 1] = 0.0
    run.t_low = 0.0
    accept(run, run.finish_basis, run.outside_t - run.t)
    run.t, run.t_low, run.needs_start = run.outside_t, 0.0, 0
    return after_step(run)
