"""The GEPTRKN step, which is the hot loop, and the two rules that control its size."""

import math

from geptrkn.integrate.layout import (
    CHECK_1,
    CHECK_2,
    GAIN_BITS,
    GREATEST_RATIO,
    LEAST_RATIO,
    LEVELS_PER_OCTAVE,
    NODES,
    ROW,
    WEIGHTS_SIZE,
)
from geptrkn.integrate.machine.compiling import inlined, kernel
from geptrkn.integrate.machine.vectors import bits, dots, half, keep_branch, load, offset, pair
from geptrkn.integrate.polynomial import fill_ahead, fill_inside
from geptrkn.integrate.run import Run
from geptrkn.integrate.stages import accept, evaluate_stages
from geptrkn.integrate.team import update
from geptrkn.model.program import LANES

_SAFETY = 0.8


@kernel
def fill_ratio_table(run: Run) -> None:
    for entry in range(GREATEST_RATIO - LEAST_RATIO + 1):
        weights = offset(run.ratio_weights, WEIGHTS_SIZE * entry)
        fill_ahead(weights, run.method_basis, run.method_basis, run.ratios[entry])
        # Stages counted from the last step's start need not wait for its end to be worked out.
        fill_inside(weights, run.method_basis, load(run.method_basis, NODES) * run.ratios[entry] + 1.0)


@inlined
def next_ratio(run: Run, error: float) -> int:
    """The next step over this one, as a power of 2^(1/16), from q = (target/error)^(gain/order).

    Waiting for the error would hold up the next stages for as long again as they take. So a ratio forecast
    a step ago is used unless this error says otherwise, and the processor runs ahead on that guess.
    """
    level = (bits(error) >> 44) - 1023 * LEVELS_PER_OCTAVE  # A double's top bits are its logarithm.
    wanted = max(LEAST_RATIO, min(GREATEST_RATIO, (run.bias - run.gain * level) >> GAIN_BITS))
    ratio = run.forecast
    if abs(wanted - 1 - ratio) > run.leeway:
        keep_branch()
        ratio = wanted
    run.forecast = max(LEAST_RATIO, min(GREATEST_RATIO, (10 * wanted - 5 * ratio + 4) >> 3))
    return ratio


@kernel
def _embedded_error(run: Run, h: float) -> float:
    """The paper's estimate ‖y - ỹ‖₂ over TOL. A first-order row's y is its v."""
    total, scale, basis = 0.0, pair(h * h, h), run.method_basis
    for row in range(run.rows):
        sums = dots(scale, load(basis, CHECK_1), load(basis, CHECK_2), offset(run.f_spare, LANES * row))
        difference = half(scale * sums, 1 if run.limits[ROW * row] == math.inf else 0)
        total += (difference / run.rtol) ** 2
    return math.sqrt(total)


@kernel
def prepare_weights(run: Run, h: float) -> bool:
    """Says whether they are from the table. A failed step has overwritten the state that those count from."""
    if run.weights_are_for == h and not run.failures:
        return True
    run.weights = run.own_weights
    fill_ahead(run.own_weights, run.basis, run.method_basis, h / run.last_h)
    return False


@kernel
def take_steps(
    run: Run, h: float, most: int, wake: float, lead: float, barrier: float, least_h: float
) -> float:
    """Take steps until one is rejected, or passes `wake`, or the next would have t + lead·h past `barrier`.

    Returns the last error over what is allowed (above 1 or NaN if rejected), and leaves the next size in
    `run.h`, or that of the rejected step.
    """
    y, t, t_low, unit = run.y, run.t, run.t_low, h
    if prepare_weights(run, h):
        y, t, t_low, unit = run.y_spare, run.last_t, run.last_t_low, run.last_h
    weights, basis, error, rounds = run.weights, run.method_basis, 0.0, 0
    while True:
        rounds += 1
        evaluate_stages(run, weights, y, t, t_low, unit)
        error = update(run, basis, weights, run.f_spare, run.f, run.direction * h)
        if error != error:
            break
        if run.paper_control:
            error = _embedded_error(run, h)
        if run.fixed_step:
            error, entry = 0.0, -LEAST_RATIO
        elif error <= 1.0:
            entry = next_ratio(run, error) - LEAST_RATIO
        else:
            break
        accept(run, basis, h)
        y, t, t_low, unit = run.y_spare, run.last_t, run.last_t_low, h
        run.local_error = max(run.local_error, error)
        h *= run.ratios[entry]
        weights = offset(run.ratio_weights, WEIGHTS_SIZE * entry)
        if rounds >= most or run.t >= wake or run.t + lead * h > barrier or not least_h <= h <= run.max_step:
            break
    run.h = run.weights_are_for = h
    run.weights = weights
    run.calls += rounds
    run.rounds += rounds
    run.evaluations += rounds * run.stages
    if run.paper_control and error <= 1.0:
        run.h = run.last_h * min(2.0, max(0.5, _SAFETY * error ** (-1.0 / run.stages)))
    return error


@kernel
def shrink_after_rejection(run: Run, error: float) -> None:
    if run.paper_control:
        run.h *= 0.5
    elif error == error:
        run.h *= max(0.2, _SAFETY * error ** (-1.0 / (run.stages + 1)))
    else:
        run.h *= 0.25
