"""Spread a step over threads by blocks of rows.

A row's arithmetic is the same whoever does it, and errors combine by their maximum, so results do not
depend on the number of threads. Helpers spin between tasks, which are too short to sleep through.
"""

from geptrkn.engines import PART_SHIFT, PARTS_SHIFT
from geptrkn.integrate.layout import CACHE_LINE, ROWS_A_VECTOR
from geptrkn.integrate.machine.compiling import inlined, kernel
from geptrkn.integrate.machine.memory import Doubles
from geptrkn.integrate.machine.vectors import acquire, call_procedure, call_program, release
from geptrkn.integrate.polynomial import predict_rows, update_rows
from geptrkn.integrate.run import Run

_PREDICT, _EVALUATE, _UPDATE, _LEAVE = range(4)
_SPINS_BEFORE_GIVING_WAY = 2000


@kernel
def _wait_for(run: Run, thread: int, task_number: int) -> None:
    spins = 0
    while acquire(run.flags, CACHE_LINE * thread) < task_number:
        spins += 1
        if spins > _SPINS_BEFORE_GIVING_WAY:
            call_procedure(run.give_way)


@inlined
def _first_row(run: Run, thread: int) -> int:
    """Shares are whole vectors, so that a row is in the same lanes for any number of threads."""
    return min(run.rows, (run.rows * thread // run.threads + ROWS_A_VECTOR - 1) & -ROWS_A_VECTOR)


@kernel
def _do_share(run: Run, thread: int) -> None:
    first, stop = _first_row(run, thread), _first_row(run, thread + 1)
    if run.task == _PREDICT:
        predict_rows(run, first, stop, run.task_weights, run.task_y, run.task_f, run.task_h, run.task_detail)
    elif run.task == _EVALUATE:
        task = run.task_detail + (thread << PART_SHIFT) + (run.threads << PARTS_SHIFT)
        call_program(run.rhs, run.block, run.task_f, task)
    elif run.task == _UPDATE:
        run.shares[CACHE_LINE * thread] = update_rows(
            run, first, stop, run.task_basis, run.task_weights, run.task_f, run.task_f_old, run.task_h
        )


@kernel
def _together(run: Run, task: int) -> None:
    """Each thread's flag counts tasks: for the leader those given out, for a helper those done."""
    run.task = task
    number = run.flags[0] + 1
    release(run.flags, 0, number)
    _do_share(run, 0)
    for thread in range(1, run.threads):
        _wait_for(run, thread, number)


@kernel
def help_out(run: Run, thread: int) -> None:
    number, leaving = 0, False
    while not leaving:
        number += 1
        _wait_for(run, 0, number)
        leaving = run.task == _LEAVE
        _do_share(run, thread)
        release(run.flags, CACHE_LINE * thread, number)


@kernel
def dismiss_helpers(run: Run) -> None:
    _together(run, _LEAVE)


@inlined
def predict(run: Run, weights: Doubles, y: Doubles, f: Doubles, h: float, halves: int) -> None:
    if run.threads == 1:
        predict_rows(run, 0, run.rows, weights, y, f, h, halves)
    else:
        run.task_weights, run.task_y, run.task_f, run.task_h, run.task_detail = weights, y, f, h, halves
        _together(run, _PREDICT)


@inlined
def evaluate(run: Run, f: Doubles) -> None:
    """F at the stages in the block."""
    for phase in range(run.rhs_phases):
        if run.threads == 1:
            call_program(run.rhs, run.block, f, phase + (1 << PARTS_SHIFT))
        else:
            run.task_f, run.task_detail = f, phase
            _together(run, _EVALUATE)


@inlined
def update(run: Run, basis: Doubles, weights: Doubles, f: Doubles, f_old: Doubles, h: float) -> float:
    if run.threads == 1:
        return update_rows(run, 0, run.rows, basis, weights, f, f_old, h)
    run.task_basis, run.task_weights, run.task_f, run.task_f_old, run.task_h = basis, weights, f, f_old, h
    _together(run, _UPDATE)
    worst = 0.0
    for thread in range(run.threads):
        share = run.shares[CACHE_LINE * thread]
        if share > worst or share != share:
            worst = share
    return worst


@kernel
def run_alone(run: Run, program: int, phases: int) -> None:
    """Run one of the lesser programs into `values`."""
    run.calls += 1
    for phase in range(phases):
        call_program(program, run.block, run.values, phase + (1 << PARTS_SHIFT))
