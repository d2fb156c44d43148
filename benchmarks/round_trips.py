"""Requests to a real server by httpx, against SciPy's DOP853 in process at equal measured error."""

import statistics
from collections.abc import Callable, Sequence
from itertools import count
from time import perf_counter

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks import contestants
from benchmarks.contestants import best_tolerance
from benchmarks.measure import print_header, print_row, seconds, shown
from benchmarks.problems import Request, van_der_pol
from benchmarks.translate import Translation
from tests.servers import Server, running_server, wait_for


def _medians(calls: Sequence[Callable[[], object]], repeats: int) -> list[float]:
    """The calls take turns, ten at a time."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(max(3, repeats // 10)):
        for own, call in zip(times, calls, strict=True):
            own += [seconds(call) for _ in range(min(10, repeats))]
    return [statistics.median(own) for own in times]


def _compare(server: Server, name: str, request: Callable[[], Request], repeats: int) -> None:
    """SciPy gets the tolerance that matches our error at the end, and returns the same 201 samples."""

    def post() -> dict:
        return server.http.post("/v1/solve", json=request()).raise_for_status().json()

    case, reply = Translation(van_der_pol(request()["t_span"][1])), post()
    error = case.error(case.end_state(reply["solution"]))
    tolerance = best_tolerance(contestants.scipy(case), case, error, least=1e-15)
    f, options = case.python_function(in_place=False), {"rtol": tolerance, "atol": tolerance * case.sizes}
    times = np.array(reply["t"])
    ours, theirs = _medians(
        [post, lambda: solve_ivp(f, case.span, case.initial, "DOP853", times, **options)], repeats
    )
    ratios = f"{ours / theirs:.2g}", f"{theirs / ours:.3g}"
    print_row(name, reply["stats"]["engine"], f"{error:.0e}", shown(ours), shown(theirs), *ratios)


def _seconds_to_ready() -> float:
    before = perf_counter()
    with running_server(workers=2):
        return perf_counter() - before


def main() -> None:
    numbers = count()

    def never_seen() -> Request:
        """A new constant in the text, too small to change the answer, misses every cache."""
        return van_der_pol(10) | {"equations": f"y'' = mu*({1 + next(numbers) * 2**-52!r} - y^2)*y' - y"}

    print_header(
        "Default requests by HTTP, against DOP853 in process (medians)",
        *("request", "engine", "error", "round trip", "DOP853", "ours / DOP853", "times faster"),
    )
    with running_server(workers=2) as server:
        wait_for(lambda: server.metric("geptrkn_workers_warm") == 4)
        _compare(server, "VAND", lambda: van_der_pol(10), 300)
        _compare(server, "VAND, never seen before", never_seen, 300)
        _compare(server, "Van der Pol, t=2000", lambda: van_der_pol(2000), 2)
        print(f"\nGET /healthz takes {shown(_medians([lambda: server.http.get('/healthz')], 300)[0])}.")
    ready = statistics.median(_seconds_to_ready() for _ in range(3))
    print(f"`geptrkn serve --workers 2` is ready in {shown(ready)}.")
