"""Write the samples that the last step has passed."""

import math

from geptrkn.integrate.machine.compiling import inlined, kernel
from geptrkn.integrate.machine.memory import Doubles
from geptrkn.integrate.machine.vectors import offset, splat, store
from geptrkn.integrate.run import Run
from geptrkn.integrate.stages import place_in_last_step, read_lane, read_state
from geptrkn.model.program import LANES


@inlined
def _sample(run: Run, number: int) -> Doubles:
    return offset(run.samples, (run.member * run.sample_room + number) * run.width)


@inlined
def next_sample_time(run: Run) -> float:
    if run.every_step:
        return -math.inf
    return run.sample_times[run.next_sample] if run.next_sample < run.sample_room else math.inf


@kernel
def sample_now(run: Run) -> None:
    """Write the samples that are due at the present state itself."""
    if run.every_step:
        run.sample_times[run.next_sample] = run.t
        read_state(run, _sample(run, run.next_sample))
        run.next_sample += 1
        return
    while next_sample_time(run) <= run.t:
        read_state(run, _sample(run, run.next_sample))
        run.next_sample += 1


@kernel
def sample_until(run: Run, time: float) -> None:
    """Write the samples up to a time in the last step, eight at once."""
    while not run.every_step and next_sample_time(run) <= time:
        first, count = run.next_sample, 0
        store(run.positions, 0, splat(0.0))
        while count < LANES and next_sample_time(run) <= time:
            run.positions[count] = (next_sample_time(run) - run.last_t - run.last_t_low) / run.last_h
            run.next_sample += 1
            count += 1
        place_in_last_step(run)
        for lane in range(count):
            read_lane(run, lane, _sample(run, first + lane))
