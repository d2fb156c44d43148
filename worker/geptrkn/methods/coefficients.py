"""A collocation GEPTRKN method's coefficients and order, derived from its nodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np

from geptrkn.methods.polynomials import from_roots, integral, lagrange_basis, shifted, value
from geptrkn_common.result import Array

# Nodes are doubles, given to 15 digits in the paper, so a condition can only hold to about that.
_CONDITION_HOLDS_BELOW = 1e-13


@dataclass(frozen=True)
class Coefficients:
    c: Array
    A: Array
    B: Array
    b: Array
    d: Array


@lru_cache(maxsize=64)
def coefficients(nodes: tuple[float, ...]) -> Coefficients:
    """With L_j the Lagrange basis: d_j and b_j are its single and double integrals over [0, 1], and
    B_ij and A_ij those over [1, 1 + c_i]."""
    basis = lagrange_basis(nodes)
    ahead = [integral(shifted(polynomial, 1)) for polynomial in basis]
    return Coefficients(
        c=np.array(nodes),
        A=np.array([[float(value(integral(p), Fraction(node))) for p in ahead] for node in nodes]),
        B=np.array([[float(value(p, Fraction(node))) for p in ahead] for node in nodes]),
        b=np.array([float(value(integral(integral(p)), 1)) for p in basis]),
        d=np.array([float(value(integral(p), 1)) for p in basis]),
    )


def superconvergence_residuals(nodes: Sequence[float]) -> tuple[float, float, float]:
    """With P(x) = ∏(x - c_i): ∫₀¹ P, ∫₀¹ xP, and ∫₀¹ ∫₀^(1+t) P. All vanish for order s + 2."""
    product = from_roots(Fraction(node) for node in nodes)
    twice = integral(integral(product))
    return (
        float(value(integral(product), 1)),
        float(value(integral([Fraction(0), *product]), 1)),
        float(value(twice, 2) - value(twice, 1)),
    )


def step_order(nodes: Sequence[float]) -> int:
    """The order with a fixed step on y'' = f(t, y, y')."""
    holds = [abs(residual) < _CONDITION_HOLDS_BELOW for residual in superconvergence_residuals(nodes)]
    return len(nodes) + (2 if all(holds) else 1 if holds[0] else 0)


def slopes_from_values(points: Sequence[float], at: Sequence[float]) -> Array:
    """The matrix from a polynomial's values at `points` to its slopes `at` other places."""
    slopes = [[power * c for power, c in enumerate(polynomial)][1:] for polynomial in lagrange_basis(points)]
    return np.array([[float(value(slope, Fraction(x))) for slope in slopes] for x in at])


def dropped_node(nodes: Sequence[float]) -> int:
    """The node that the paper's embedded method leaves out: the one that makes its estimate largest.

    Without node k, the estimates of y' and y are ∫₀¹ Q and ∫₀¹ (1 - x)Q times the same divided difference
    of f, with Q = P/(x - c_k). Some choices make one of them vanish, and the estimate blind.
    """

    def sensitivity(k: int) -> Fraction:
        once = integral(from_roots(Fraction(node) for node in (*nodes[:k], *nodes[k + 1 :])))
        return min(abs(value(once, 1)), abs(value(integral(once), 1)))

    return max(range(len(nodes)), key=sensitivity)
