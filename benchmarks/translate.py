"""Give other solvers the same equations: a scalar request as heyoka expressions, or as a Python function."""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.problems import Request
from geptrkn.language.graph import Node, in_order
from geptrkn.limits import Limits
from geptrkn.problem import build_problem
from geptrkn.spec import parse_solve

_OPERATORS = {
    "add": (operator.add, "{} + {}"),
    "sub": (operator.sub, "{} - {}"),
    "mul": (operator.mul, "{} * {}"),
    "div": (operator.truediv, "{} / {}"),
    "pow": (operator.pow, "{} ** {}"),
    "neg": (operator.neg, "-{}"),
}


class Translation:
    """The state lists all the unknowns, then all their derivatives. Every equation is of second order."""

    def __init__(self, request: Request) -> None:
        self.problem = problem = build_problem(parse_solve(request), Limits())
        unknowns = problem.system.unknowns
        self.names = [unknown.name + primes for primes in ("", "'") for unknown in unknowns]
        self.initial = np.array([problem.initial[name][0] for name in self.names])
        self.span = (problem.start, problem.end)
        self._roots = [unknown.derivative for unknown in unknowns]

    def _walk(self, leaf: Callable[[Node], Any], combine: Callable[[Node, list[Any]], Any]) -> list[Any]:
        values: dict[Node, Any] = {}
        for node in in_order(self._roots):
            args = [values[arg] for arg in node.args]
            if node.op in ("number", "parameter"):
                values[node] = node.data if node.op == "number" else float(self.problem.parameters[node.data][0])
            elif node.is_constant:
                values[node] = _OPERATORS[node.op][0](*args)
            else:
                values[node] = combine(node, args) if args else leaf(node)
        return [values[root] for root in self._roots]

    def heyoka_system(self, heyoka: Any) -> list[tuple[Any, Any]]:
        states = list(heyoka.make_vars(*(f"s{k}" for k in range(len(self.names)))))

        def combine(node: Node, args: list[Any]) -> Any:
            return _OPERATORS[node.op][0](*args) if node.op in _OPERATORS else getattr(heyoka, node.op)(*args)

        forces = self._walk(lambda n: heyoka.time if n.op == "time" else states[self.names.index(n.data)], combine)
        return list(zip(states, [*states[len(forces) :], *forces], strict=True))

    def python_function(self, style: str) -> Callable[..., Any]:
        """Scalar code, which for systems this small beats NumPy.

        `first_order` is f(t, y); `in_place` is f(out, t, y) for Numba; `forces` is f(t, x) for a Nyström pair.
        """
        lines: list[str] = []

        def combine(node: Node, args: list[Any]) -> str:
            template = _OPERATORS[node.op][1] if node.op in _OPERATORS else f"math.{node.op}({{}})"
            if node.op == "pow" and args[1] == 2:
                template = "{0} * {0}"
            lines.append(f"v{node.index} = " + template.format(*(f"({arg})" for arg in args)))
            return f"v{node.index}"

        forces = self._walk(lambda n: "t" if n.op == "time" else f"y[{self.names.index(n.data)}]", combine)
        rates = [*(f"y[{len(forces) + k}]" for k in range(len(forces))), *forces]
        if style == "in_place":
            lines = ["def f(out, t, y):", *lines, *(f"out[{k}] = {rate}" for k, rate in enumerate(rates))]
        else:
            lines = ["def f(t, y):", "y = y.tolist()", *lines, f"return [{', '.join(rates)}]"]
        scope: dict[str, Any] = {"math": math}
        exec("\n    ".join(lines), scope)  # noqa: S102 (text made above, from the benchmarks' own problems)
        return scope["f"]

    def reference(self, times: list[float]) -> np.ndarray:
        """The state at these times, from heyoka in extended precision."""
        import heyoka

        wide = np.longdouble
        solver = heyoka.taylor_adaptive(
            self.heyoka_system(heyoka), self.initial.astype(wide), fp_type=wide, compact_mode=True
        )
        return solver.propagate_grid(np.array([self.span[0], *times], wide))[-1][1:].astype(float)

    def error(self, state: np.ndarray, reference: np.ndarray) -> float:
        """The largest error of a position or a velocity, over the largest of its kind."""
        half = len(self.names) // 2
        parts = (slice(half), slice(half, None))
        return max(float(np.abs(state - reference)[..., p].max() / np.abs(reference[..., p]).max()) for p in parts)
