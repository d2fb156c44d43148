"""Linear stability on y'' = μy' + λy, with z = λh² and ν = μh."""

import numpy as np
from numpy.typing import ArrayLike

from geptrkn.methods.coefficients import Coefficients
from geptrkn_common.result import Array


def spectral_radius(
    method: Coefficients, z: ArrayLike, nu: ArrayLike, first_order_form: bool = False
) -> Array:
    """The spectral radius of the paper's M(z, ν), for arrays of z and ν that broadcast together."""
    z, nu = np.broadcast_arrays(np.asarray(z, dtype=float), np.asarray(nu, dtype=float))
    if first_order_form:
        # Each root w of w² = νw + z is then an equation y' = (w/h)y of its own.
        spread = np.sqrt(nu**2 / 4 + z + 0j)
        return np.maximum(
            _radius(method, 0 * z, nu / 2 + spread, -1), _radius(method, 0 * z, nu / 2 - spread, -1)
        )
    return _radius(method, z, nu, None)


def _radius(method: Coefficients, z: np.ndarray, nu: np.ndarray, keep: int | None) -> Array:
    """M acts on the stages only through h²F = zY + νhY', so the smaller matrix on (h²F, hy', y) has the
    same non-zero eigenvalues. `keep=-1` leaves y out."""
    c, stages = method.c, len(method.c)
    z, nu = z[..., None, None], nu[..., None, None]
    ones, zeros = np.ones((stages, 1)), np.zeros((stages, 1))
    positions = np.hstack([method.b + np.outer(c, method.d) + method.A, 1 + c[:, None], ones])
    velocities = np.hstack([method.d + method.B, ones, zeros])
    update = np.broadcast_to([[*method.d, 1, 0], [*method.b, 1, 1]], (*z.shape[:-2], 2, stages + 2))
    matrix = np.concatenate([z * positions + nu * velocities, update], axis=-2)
    return np.asarray(np.abs(np.linalg.eigvals(matrix[..., :keep, :keep])).max(axis=-1))
