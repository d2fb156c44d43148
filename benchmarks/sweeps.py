"""20,000 Van der Pol members by HTTP, against a SciPy loop and heyoka's batch mode, at equal error."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

import heyoka
import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.measure import best_times, print_header, print_row, shown
from benchmarks.problems import van_der_pol
from tests.servers import Server, running_server, wait_for

_MUS = np.linspace(0.5, 2, 20_000)
_EVERY = 500
"""Errors, and SciPy's time, come from one member in this many."""
_END = 100.0


def _by_http(server: Server, **options: object) -> np.ndarray:
    problem = van_der_pol(_END) | {"samples": 2} | options
    body = {"problem": problem, "vary": {"mu": f"linspace({_MUS[0]}, {_MUS[-1]}, {len(_MUS)})"}}
    reply = server.http.post("/v1/sweep", json=body).raise_for_status().json()
    return np.array(reply["solution"]["y"])[:, -1]


def _scipy_loop(tolerance: float, mus: np.ndarray) -> np.ndarray:
    def f(t: float, state: np.ndarray, mu: float) -> list[float]:
        y, v = state.tolist()
        return [v, mu * (1 - y * y) * v - y]

    options = {"rtol": tolerance, "atol": tolerance}
    return np.array([solve_ivp(f, (0, _END), [2, 0], "DOP853", args=(mu,), **options).y[0, -1] for mu in mus])


def _heyoka_batches(tolerance: float) -> Callable[[np.ndarray], np.ndarray]:
    y, v = heyoka.make_vars("y", "v")
    lanes = 8
    start = np.repeat([[2.0], [0.0]], lanes, axis=1)
    solver = heyoka.taylor_adaptive_batch(
        [(y, v), (v, heyoka.par[0] * (1 - y * y) * v - y)], start, tol=tolerance
    )

    def solve(mus: np.ndarray) -> np.ndarray:
        ends = np.empty((len(mus) // lanes, lanes))
        for number, batch in enumerate(mus.reshape(-1, lanes)):
            solver.set_time(0.0)
            solver.state[:], solver.pars[0] = start, batch
            solver.propagate_until(_END)
            ends[number] = solver.state[0]
        return ends.ravel()

    return solve


def main() -> None:
    some = _MUS[::_EVERY]
    reference, ladder = _heyoka_batches(1e-16)(some), 10.0 ** -np.arange(6, 14, 0.25)

    def error(ends: np.ndarray) -> float:
        return float(np.abs(ends - reference).max())

    with ExitStack() as stack:
        one, two = (stack.enter_context(running_server(workers=workers)) for workers in (1, 2))
        wait_for(lambda: one.metric("geptrkn_workers_warm") + two.metric("geptrkn_workers_warm") == 7)
        ours = error(_by_http(two)[::_EVERY])
        for_scipy = next(t for t in ladder[8:] if error(_scipy_loop(t, some)) <= ours)
        batches = next(solve for solve in map(_heyoka_batches, ladder) if error(solve(some)) <= ours)
        solves = {
            "SciPy DOP853 in a loop, one core (scaled up)": partial(_scipy_loop, for_scipy, some),
            "heyoka's batch mode in process, one core": partial(batches, _MUS),
            "ours, 1 worker, no estimate": partial(_by_http, one, estimate_error=False),
            "ours, 2 workers, no estimate": partial(_by_http, two, estimate_error=False),
            "ours, 1 worker": partial(_by_http, one),
            "ours, 2 workers": partial(_by_http, two),
        }
        times = best_times(list(solves.values()), budget=0, rounds=4)
    times[0] *= _EVERY
    title = f"{len(_MUS):,} Van der Pol members to t={_END:g}, two samples each, error {ours:.0e}"
    print_header(title, "solver", "time", "times the SciPy loop", "times one worker")
    for number, name in enumerate(solves):
        gain = f"{times[number - 1] / times[number]:.2f}" if "2 workers" in name else ""
        print_row(name, shown(times[number]), f"{times[0] / times[number]:.0f}", gain)
