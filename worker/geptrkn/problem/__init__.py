"""A checked request to a problem that is ready to solve."""

from geptrkn.problem.build import build_problem
from geptrkn.problem.inspection import inspect_equations
from geptrkn.problem.problem import Problem
from geptrkn.problem.sweep import sweep_values

__all__ = ["Problem", "build_problem", "inspect_equations", "sweep_values"]
