"""A one-step method for where the two-step one cannot go: the start, after a jump, and up to a stop.

It is collocation on eight Gauss nodes, solved by iteration, so it too fills the lanes. It calls f neither
at the step's start, where f may be singular, nor past the last node.
"""

import math

from geptrkn.integrate.layout import CHECK_1, CHECK_2, END_V, END_X, NODES
from geptrkn.integrate.machine.compiling import kernel
from geptrkn.integrate.machine.memory import Doubles
from geptrkn.integrate.machine.vectors import load, splat, store
from geptrkn.integrate.polynomial import fill_ahead, fill_inside
from geptrkn.integrate.run import Run
from geptrkn.integrate.stages import count_round, evaluate_stages
from geptrkn.integrate.team import update
from geptrkn.model.program import LANES

_CONVERGED = 0.02
"""The change in an iteration, over what is allowed."""
_MOST_ROUNDS = 40
_PATIENCE = 3
_NEAR_ROUNDING = 1e3
_LEAST_RELAXATION = 1 / 64


@kernel
def _round(run: Run, weights: Doubles, h: float) -> None:
    evaluate_stages(run, weights, run.y, run.t, run.t_low, h)
    count_round(run, LANES)


@kernel
def _compare(run: Run, basis: Doubles, f_old: Doubles, h: float) -> float:
    return update(run, basis, run.own_weights, run.f_spare, f_old, run.direction * h)


@kernel
def _iterate(run: Run, basis: Doubles, h: float, relaxation: float) -> float:
    """Improve F from the guess in `f`, leaving it in `f_spare`. Returns the last change."""
    best, stalled, change = math.inf, 0, math.inf
    for count in range(int(_MOST_ROUNDS / relaxation**2)):
        if count:
            run.f, run.f_spare = run.f_spare, run.f
        _round(run, run.own_weights, h)
        if relaxation < 1.0:
            for at in range(0, LANES * run.rows, LANES):
                store(
                    run.f_spare, at, (load(run.f_spare, at) - load(run.f, at)) * relaxation + load(run.f, at)
                )
        change = _compare(run, basis, run.f, h) / relaxation**3
        if change != change or (count and change <= _CONVERGED):
            break
        stalled = 0 if count < 2 or change < 0.8 * best else stalled + 1
        best = change if count < 2 else min(best, change)
        # A fixed step has no smaller one to fall back on, so it gives up only at the level of rounding.
        if stalled * relaxation >= _PATIENCE and (change < _NEAR_ROUNDING or not run.fixed_step):
            break
    return change


@kernel
def _clear_guess(run: Run) -> None:
    for row in range(run.rows):
        store(run.f, LANES * row, splat(0.0))


@kernel
def collocate(run: Run, basis: Doubles, h: float) -> float:
    """Try a step, leaving it in `y_spare` and `f_spare`.

    Returns its error over what is allowed: infinite if the iteration fails, NaN if f is not finite.
    """
    weights = run.own_weights
    if run.needs_start:
        _clear_guess(run)
    else:
        fill_ahead(weights, run.basis, basis, h / run.last_h)
        _round(run, weights, h)
        run.f, run.f_spare = run.f_spare, run.f
    run.needs_start, run.weights_are_for = 1, 0.0
    fill_inside(weights, basis, load(basis, NODES))
    store(weights, END_X, load(basis, END_X))
    store(weights, END_V, load(basis, END_V))

    # At a singular point such as y'' = -a·y'/t, no step is small enough for plain iteration to converge.
    # Its eigenvalues lie in [-a, 0], so moving only 1/(1 + a) of the way each time does converge.
    relaxation = 0.5 if run.is_singular else 1.0
    change = _iterate(run, basis, h, relaxation)
    enough = _NEAR_ROUNDING if run.fixed_step else 1.0
    while run.is_singular and change > enough * relaxation**-3 and relaxation > _LEAST_RELAXATION:
        relaxation *= 0.5
        _clear_guess(run)
        change = _iterate(run, basis, h, relaxation)
    if change != change:
        return change
    if run.fixed_step:
        return 0.0
    if change > relaxation**-3:
        return math.inf

    # One Legendre term can vanish by symmetry, so the top two stand for those left out.
    error = 0.0
    for check in (CHECK_1, CHECK_2):
        store(weights, END_X, load(basis, END_X) - load(basis, check) * 0.25)
        store(weights, END_V, load(basis, END_V) - load(basis, check))
        error = max(error, _compare(run, basis, run.f_spare, h))
    return error
