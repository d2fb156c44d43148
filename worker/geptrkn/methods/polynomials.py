"""Exact polynomials, lowest power first. The Vandermonde systems are too ill-conditioned for doubles."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import pairwise

Polynomial = list[Fraction]


def from_roots(roots: Iterable[Fraction]) -> Polynomial:
    product = [Fraction(1)]
    for root in roots:
        padded = [Fraction(0), *product, Fraction(0)]
        product = [low - root * same for low, same in pairwise(padded)]
    return product


def value(polynomial: Polynomial, x: Fraction | int) -> Fraction:
    total = Fraction(0)
    for coefficient in reversed(polynomial):
        total = total * x + coefficient
    return total


def integral(polynomial: Polynomial) -> Polynomial:
    """The integral from 0."""
    return [Fraction(0), *(coefficient / (power + 1) for power, coefficient in enumerate(polynomial))]


def shifted(polynomial: Polynomial, by: Fraction | int) -> Polynomial:
    """p(x + by)."""
    result = list(polynomial)
    for done in range(len(result)):
        for power in range(len(result) - 2, done - 1, -1):
            result[power] += by * result[power + 1]
    return result


def lagrange_basis(nodes: Sequence[float]) -> list[Polynomial]:
    """For each node, the polynomial that is 1 there and 0 at the others."""
    exact = [Fraction(node) for node in nodes]
    basis = []
    for node in exact:
        product = from_roots(other for other in exact if other != node)
        scale = value(product, node)
        basis.append([coefficient / scale for coefficient in product])
    return basis
