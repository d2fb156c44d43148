"""Search for geptrkn10's nodes: python -m benchmarks.search_nodes [GENERATIONS]

Five nodes are free and the paper's three superconvergence conditions give the other three. A set is scored
by what it costs the real stepper to reach errors of 1e-6 and 1e-10, by the least error that rounding
leaves it, and by its steps on two problems that stability limits.
"""

import math
import sys

import numpy as np
from numpy.polynomial import polynomial
from scipy.optimize import differential_evolution

import geptrkn
from benchmarks import problems
from benchmarks.translate import Translation
from geptrkn.methods.coefficients import superconvergence_residuals

_TOLERANCES = 10.0 ** -np.arange(3.0, 13.1, 1.0)
_TARGETS = (1e-6, 1e-10)
_WORST = 20.0
_ACCURATE = [
    problems.van_der_pol(60),
    problems.driven_pendulum(60),
    problems.kepler(60),
    problems.kepler(20, 0.9),
    problems.arenstorf(),
    problems.pleiades(),
    problems.outer_solar_system(2e4),
]
_LIMITED_BY_STABILITY = [
    {"equations": "y'' = -100*y - 0.2*y'; z'' = -z + y", "t_span": [0, 200], "initial": {"y": 1e-3, "z": 1}},
    {"equations": "y'' = -20*y' - y; z'' = -z + y", "t_span": [0, 50], "initial": {"y": 1, "z": 1}},
]


def completed(free: np.ndarray) -> np.ndarray | None:
    """All eight nodes. The conditions are linear in the cubic whose roots are the missing three."""
    residuals = np.array([superconvergence_residuals([*free, *[0.0] * power]) for power in range(4)]).T
    roots = polynomial.polyroots([*np.linalg.solve(residuals[:, :3], -residuals[:, 3]), 1.0])
    nodes = np.sort([*free, *roots.real])
    return nodes if np.isreal(roots).all() and nodes[0] >= 0 and np.diff(nodes).min() > 0.06 else None


class Score:
    def __init__(self) -> None:
        self.cases = []
        for request in _ACCURATE:
            translation = Translation(request)
            times = np.linspace(*translation.span, 7)[1:].tolist()
            self.cases.append((request | {"t_eval": times}, translation, translation.exact(times)))

    def parts(self, method: object) -> list[float]:
        """Logarithms: of the rounds for each target, of the least error, and of the rounds at the limit."""
        options = {"method": method, "engine": "native", "estimate_error": False, "time_limit": 2}
        costs, floors = [], []
        for request, translation, reference in self.cases:
            results = [geptrkn.solve(**request, **options, tolerance=tolerance) for tolerance in _TOLERANCES]
            states = [np.column_stack([result[name] for name in translation.names]) for result in results]
            errors = np.log([_error(state, reference) for state in states])
            rounds = np.log([result.stats.nfe_sequential for result in results])
            costs.append([_rounds_for(math.log(target), errors, rounds) for target in _TARGETS])
            floors.append(errors[-2:].mean())
        limited = [
            geptrkn.solve(**r | {"initial": r["initial"] | {"y'": 0, "z'": 0}}, **options, tolerance=1e-4)
            for r in _LIMITED_BY_STABILITY
        ]
        return [
            *np.mean(costs, axis=0),
            np.mean(floors),
            *(math.log(r.stats.nfe_sequential) for r in limited),
        ]

    def total(self, method: object) -> float:
        try:
            return float(np.dot(self.parts(method), [0.42, 0.42, 0.03, 0.08, 0.08]))
        except geptrkn.GeptrknError:
            return _WORST

    def __call__(self, free: np.ndarray) -> float:
        nodes = completed(free)
        return _WORST if nodes is None else self.total({"nodes": nodes})


def _error(states: np.ndarray, reference: np.ndarray) -> float:
    """The largest error of a position or a velocity, over the largest of its kind."""
    halves = zip(np.hsplit(states, 2), np.hsplit(reference, 2), strict=True)
    return max(float(np.abs(ours - exact).max() / np.abs(exact).max()) for ours, exact in halves)


def _rounds_for(target: float, errors: np.ndarray, rounds: np.ndarray) -> float:
    """Move each run along the slope of order 10, and average those near the target, to smooth out luck."""
    weights = np.exp(-(((errors - target) / 3) ** 2))
    return float(np.average(rounds + (errors - target) / 10, weights=weights + 1e-300))


def main() -> None:
    score, random, population = Score(), np.random.default_rng(0), []
    bounds = [(0.0, 0.2), (0.1, 0.6), (0.6, 1.3), (0.9, 1.8), (1.2, 2.4)]
    while len(population) < 30:
        free = random.uniform(*np.transpose(bounds))
        if completed(free) is not None:
            population.append(free)

    def report(best: np.ndarray, convergence: float) -> None:
        print(f"{score(best):.4f}", tuple(completed(best).tolist()), flush=True)

    generations = int(sys.argv[1]) if len(sys.argv) > 1 else 40
    differential_evolution(
        score, bounds, init=population, maxiter=generations, tol=0, seed=0, polish=False, callback=report
    )


if __name__ == "__main__":
    main()
