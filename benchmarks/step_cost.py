"""The time of a step, against one vector evaluation of f and against a step with no safeguards.

The bare step has SciPy's error norm, and no magnitudes, allowance for rounding, compensated time, check for
values that are not finite, samples or periodic checks. It shares the prediction and the step rule with ours.
"""

import ctypes
from functools import partial

from benchmarks.measure import Prepared, best_times, print_header, print_row
from benchmarks.problems import driven_pendulum, kepler, outer_solar_system, pleiades, van_der_pol
from geptrkn.engines import PARTS_SHIFT
from geptrkn.engines.machine_code import LoadedCode, assemble
from geptrkn.engines.target import host
from geptrkn.integrate import layout
from geptrkn.integrate.layout import (
    END_V,
    END_X,
    LEAST_RATIO,
    NODES,
    ROW,
    ROWS_A_VECTOR,
    WEIGHTS_SIZE,
    Command,
)
from geptrkn.integrate.machine.compiling import as_llvm_text, inlined, kernel, run_at
from geptrkn.integrate.machine.memory import Doubles
from geptrkn.integrate.machine.vectors import (
    Pairs,
    call_program,
    dots,
    half,
    larger,
    largest,
    load,
    load_like,
    offset,
    pair,
    pairs_in,
    repeated,
    splat,
    store,
    swapped,
)
from geptrkn.integrate.polynomial import predict_rows
from geptrkn.integrate.run import Run
from geptrkn.integrate.two_step import next_ratio, prepare_weights, shrink_after_rejection
from geptrkn.model.program import LANES

_WHOLE_TASK = 1 << PARTS_SHIFT
_CALLS = 2000
_PROBLEMS = {
    "Van der Pol": van_der_pol(2000),
    "driven pendulum": driven_pendulum(2000),
    "Kepler": kepler(1000),
    "Pleiades": pleiades(),
    "outer planets": outer_solar_system(2e5),
}


@inlined
def _bare_update(run: Run, first: int, stop: int, weights: Doubles, scale: Pairs) -> float:
    y, y_new, f, f_old, limits, rtol = run.y, run.y_spare, run.f_spare, run.f, run.limits, run.rtol
    b, d = load(run.method_basis, END_X), load(run.method_basis, END_V)
    predicted_b, predicted_d, worst = load(weights, END_X), load(weights, END_V), repeated(scale, 0.0, 0.0)
    for row in range(first, stop, pairs_in(scale)):
        old = load_like(scale, y, ROW * row)
        expected = scale * dots(scale, predicted_b, predicted_d, offset(f_old, LANES * row))
        inverse = repeated(scale, 1.0, 1.0) / (abs(old) * rtol + load_like(scale, limits, ROW * row))
        gain = scale * dots(scale, b, d, offset(f, LANES * row))
        store(y_new, ROW * row, old + (gain + swapped(old) * repeated(scale, half(scale, 1), 0.0)))
        worst = larger(abs(gain - expected) * inverse, worst)
    return largest(worst)


@kernel
def _bare_steps(run: Run) -> int:
    """Go on to the end from the present step. Returns the rounds taken."""
    t, h, rounds, rest = run.t, run.h, 0, run.rows & -ROWS_A_VECTOR
    prepare_weights(run, h)
    weights, y, origin, unit = run.weights, run.y, t, h
    while t < run.end:
        rounds += 1
        store(run.block, 0, load(weights, NODES) * unit + origin)
        predict_rows(run, 0, run.rows, weights, y, run.f, unit, run.halves_read)
        call_program(run.rhs, run.block, run.f_spare, _WHOLE_TASK)
        error = _bare_update(run, 0, rest, weights, repeated(splat(0.0), h * h, h)) if rest else 0.0
        error = max(error, _bare_update(run, rest, run.rows, weights, pair(h * h, h)))
        if error <= 1.0:
            entry = next_ratio(run, error) - LEAST_RATIO
            run.y, run.y_spare, run.f, run.f_spare = run.y_spare, run.y, run.f_spare, run.f
            y, origin, unit, run.last_h = run.y_spare, t, h, h
            t, h, weights = t + h, h * run.ratios[entry], offset(run.ratio_weights, WEIGHTS_SIZE * entry)
        else:
            run.h = h
            shrink_after_rejection(run, error)
            prepare_weights(run, run.h)
            weights, y, origin, unit, h = run.weights, run.y, t, run.h, run.h
    return rounds


def _entry(address: int, calls: int) -> int:
    """Call f so many times, or with none, take bare steps."""
    run = run_at(address)
    for _ in range(calls):
        call_program(run.rhs, run.block, run.f_spare, _WHOLE_TASK)
    return calls or _bare_steps(run)


def main() -> None:
    code = LoadedCode(assemble(as_llvm_text(_entry, "entry"), host(), 3))
    entry = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 3)(code.address("entry"))

    def bare(prepared: Prepared, atols: object) -> int:
        workspace = prepared.workspace
        workspace.run.member = 0
        workspace.command(Command.OPEN_MEMBER)
        while workspace.run.needs_start:
            workspace.command(Command.TRY_STEP)
        workspace.arrays["limits"][workspace.arrays["slots"]] = atols
        return workspace.run.rounds + entry(ctypes.addressof(workspace.run), 0)

    print_header("Nanoseconds a step", "problem", "f", "step", "step / f", "bare step", "step / bare step")
    for name, request in _PROBLEMS.items():
        prepared = Prepared(request | {"samples": 2, "tolerance": 1e-11})
        prepared.solve()
        workspace = prepared.workspace
        atols = workspace.by_column(workspace.peaks()) * workspace.run.rtol
        counts = [_CALLS, prepared.reports[0, layout.ROUNDS], bare(prepared, atols)]
        calls = [partial(entry, ctypes.addressof(workspace.run), _CALLS), prepared.solve]
        times = best_times([*calls, partial(bare, prepared, atols)], budget=2, rounds=20)
        f, step, plain = (1e9 * time / count for time, count in zip(times, counts, strict=True))
        print_row(name, f"{f:.1f}", f"{step:.1f}", f"{step / f:.2f}", f"{plain:.1f}", f"{step / plain:.2f}")
