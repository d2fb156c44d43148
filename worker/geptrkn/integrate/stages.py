"""Put points in the block's lanes, read them back, and move time on."""

from geptrkn.integrate.layout import NODES, READS_BOTH, ROW
from geptrkn.integrate.machine.compiling import inlined, kernel
from geptrkn.integrate.machine.memory import Doubles
from geptrkn.integrate.machine.vectors import load, splat, store
from geptrkn.integrate.polynomial import fill_inside
from geptrkn.integrate.run import Run
from geptrkn.integrate.team import evaluate, predict
from geptrkn.model.program import LANES


@inlined
def lanes_of(run: Run, slot: int) -> int:
    """Where a slot's stage values are in the block."""
    return LANES * (1 + (slot & 1) * run.rows + slot // ROW)


@inlined
def count_round(run: Run, points: int) -> None:
    run.calls += 1
    run.rounds += 1
    run.evaluations += points


@inlined
def evaluate_stages(run: Run, weights: Doubles, y: Doubles, t: float, t_low: float, h: float) -> None:
    """One round: predict stages from `f` and the state y at t, and put their F in `f_spare`."""
    store(run.block, 0, (load(weights, NODES) * h + t_low + t) * run.direction)
    predict(run, weights, y, run.f, run.direction * h, run.halves_read)
    evaluate(run, run.f_spare)


@kernel
def place_in_last_step(run: Run) -> None:
    """Fill the block with the last step's polynomial at `positions`, which run from 0 to 1 over it."""
    theta = load(run.positions, 0)
    fill_inside(run.dense_weights, run.basis, theta)
    store(run.block, 0, (theta * run.last_h + run.last_t_low + run.last_t) * run.direction)
    predict(run, run.dense_weights, run.y_spare, run.f, run.direction * run.last_h, READS_BOTH)


@kernel
def place_now(run: Run) -> None:
    """Fill every lane with the present state."""
    store(run.block, 0, splat(run.direction * run.t))
    for column in range(run.width):
        slot = run.slots[column]
        store(run.block, lanes_of(run, slot), splat(run.y[slot]))


@kernel
def evaluate_now(run: Run) -> bool:
    """Put F at the present state in every lane of `f_spare`; say whether it is finite."""
    place_now(run)
    evaluate(run, run.f_spare)
    count_round(run, 1)
    poison = 0.0
    for row in range(run.rows):
        poison += 0.0 * run.f_spare[LANES * row]
    return poison == 0.0


@kernel
def read_lane(run: Run, lane: int, sample: Doubles) -> None:
    for column in range(run.width):
        sample[column] = run.block[lanes_of(run, run.slots[column]) + lane]


@kernel
def read_state(run: Run, sample: Doubles) -> None:
    for column in range(run.width):
        sample[column] = run.y[run.slots[column]]


@inlined
def move_time(run: Run, by: float) -> None:
    """From the last step's start. The sum is compensated: equal steps would round the same way for ever."""
    by += run.last_t_low
    run.t = run.last_t + by
    run.t_low = by - (run.t - run.last_t)


@inlined
def accept(run: Run, basis: Doubles, h: float) -> None:
    """Make the step in `y_spare` and `f_spare` the last step."""
    run.y, run.y_spare = run.y_spare, run.y
    run.f, run.f_spare = run.f_spare, run.f
    run.basis, run.last_h, run.last_t, run.last_t_low = basis, h, run.t, run.t_low
    move_time(run, h)
    run.steps += 1


@inlined
def since_break(run: Run) -> float:
    return (run.t - run.break_t) + (run.t_low - run.break_t_low)


@inlined
def next_stop(run: Run) -> float:
    return min(run.end, run.stops[run.member * run.stops_stride + run.next_stop])
