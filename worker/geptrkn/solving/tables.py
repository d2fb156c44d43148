"""A method's nodes, turned into the tables and constants that the stepper reads."""

import ctypes
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev, legendre

from geptrkn.integrate import layout
from geptrkn.integrate.loading import stepper
from geptrkn.integrate.run import RunStruct
from geptrkn.methods.catalogue import Method
from geptrkn.methods.coefficients import dropped_node
from geptrkn.methods.polynomials import integral, lagrange_basis, shifted, value
from geptrkn.model.program import LANES
from geptrkn_common.result import Array

GAUSS_NODES = (legendre.leggauss(LANES)[0] + 1) / 2
_LOBATTO_POINTS = -np.cos(np.pi * np.arange(LANES) / (LANES - 1))
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_LOBATTO_POINTS, LANES - 1))
WINDOW_TABLES = np.concatenate([(_LOBATTO_POINTS + 1) / 2, _TO_CHEBYSHEV.T.ravel()])

# The error in a collocation step's samples for each unit of the last Legendre term, and of the one before.
_LEGENDRE_WEIGHTS = (0.03, 0.001)
# The step rule is q = (target/error)^(gain/order). A PI rule measured no better, and a target nearer 1 loses
# more to rejected steps than it gains.
_TARGET, _GAIN = 0.06, 0.75


def address_of(array: np.ndarray) -> int:
    """Several times quicker than `array.ctypes.data`, which matters to a solve of some microseconds."""
    return ctypes.addressof(ctypes.c_char.from_buffer(array)) if array.size else 0  # type: ignore[arg-type]


def aligned(count: int) -> Array:
    """Zeros that begin a cache line, so that no vector straddles two."""
    room = np.zeros(count + LANES)
    skip = -room.ctypes.data % (8 * LANES) // 8
    return room[skip : skip + count]


class MethodTables:
    def __init__(self, method: Method) -> None:
        nodes, order = method.nodes, len(method.nodes) + 1
        reach = max(1.0, *nodes)
        powers = np.arange(layout.LEAST_RATIO, layout.GREATEST_RATIO + 1)
        self._arrays = {
            "method_basis": _method_basis(method),
            "start_basis": _gauss_basis(reach),
            "finish_basis": _gauss_basis(1.0),
            "ratios": 2.0 ** (powers / layout.RATIOS_PER_OCTAVE),
            "ratio_weights": aligned(len(powers) * layout.WEIGHTS_SIZE),
            "window_tables": WINDOW_TABLES,
        }
        one = 2**layout.GAIN_BITS
        unit = one * layout.RATIOS_PER_OCTAVE / layout.LEVELS_PER_OCTAVE / order
        gain = round(_GAIN * unit)
        target = round(math.log2(_TARGET) * layout.LEVELS_PER_OCTAVE)
        self.fields: dict[str, float] = {
            **{name: array.ctypes.data for name, array in self._arrays.items()},
            "stages": len(nodes),
            "reach": reach * (1 + 1e-9),
            "look_back": -min(0.0, *nodes),
            "gain": gain,
            "bias": gain * target + one // 2,
        }
        """The method's part of a `Run`."""
        run = RunStruct(**self.fields)
        stepper()(ctypes.addressof(run), layout.Command.FILL_RATIO_TABLE)
        same_size = self._arrays["ratio_weights"].reshape(len(powers), -1)[-layout.LEAST_RATIO]
        self.noise_gain = float(np.abs(same_size[layout.END_V : layout.END_V + LANES]).sum())
        """How many times the error estimate magnifies rounding in F."""
        self.least_tolerance = max(1e-14, 0.05 * self.noise_gain * layout.EPSILON)
        self.estimate_order = order


@lru_cache(maxsize=64)
def tables_for(method: Method) -> MethodTables:
    return MethodTables(method)


def _method_basis(method: Method) -> Array:
    basis = _basis(method.nodes)
    dropped = dropped_node(method.nodes)
    kept = [k for k in range(len(method.nodes)) if k != dropped]
    embedded = _basis([method.nodes[k] for k in kept])
    for check, end in ((layout.CHECK_1, layout.END_X), (layout.CHECK_2, layout.END_V)):
        basis[check : check + LANES] = basis[end : end + LANES]
        basis[check + np.array(kept)] -= embedded[end : end + len(kept)]
    return basis


@lru_cache(maxsize=64)
def _gauss_basis(reach: float) -> Array:
    basis = _basis((GAUSS_NODES * reach).tolist())
    to_legendre = np.linalg.inv(legendre.legvander(2 * GAUSS_NODES - 1, LANES - 1))
    for check, row, weight in zip((layout.CHECK_1, layout.CHECK_2), (-1, -2), _LEGENDRE_WEIGHTS, strict=True):
        basis[check : check + LANES] = weight * reach * to_legendre[row]
    return basis


def _basis(nodes: Sequence[float]) -> Array:
    """The series are in θ - ½: about 0, their terms would be large and cancel."""
    basis = aligned(layout.BASIS_SIZE)
    basis[layout.NODES : layout.NODES + LANES] = [*nodes, *[nodes[0]] * (LANES - len(nodes))]
    for node, polynomial in enumerate(lagrange_basis(nodes)):
        basis[layout.END_V + node] = value(integral(polynomial), 1)
        basis[layout.END_X + node] = value(integral(integral(polynomial)), 1)
        for start, origin in ((layout.INSIDE, 0), (layout.AHEAD, 1)):
            once = integral(shifted(polynomial, origin))
            for first, series in ((start, once[1:]), (start + layout.SERIES_X, integral(once)[2:])):
                basis[first + node :: LANES][: len(nodes)] = shifted(series, Fraction(1, 2))
    return basis
