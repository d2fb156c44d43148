"""Tell whether a crawling solve is stiff: held back by a mode that decays fast, not one that oscillates."""

import math
from time import perf_counter

import numpy as np

from geptrkn.model.model import X
from geptrkn.solving.batch import Batch
from geptrkn.solving.effort import Effort
from geptrkn.solving.workspace import Workspace
from geptrkn_common.errors import Stiff

_POWER_ITERATIONS = 8
_KRYLOV_SIZE = 10
_NUDGE = 1e-7
_NEAR_STABILITY_LIMIT = 0.1
"""Of h·|λ|; the methods' limits on the real axis are about 0.4."""
_DAMPED = 0.2
"""The least -Re λ / |λ|."""
_PATIENCE_SECONDS = 60.0
"""What counts as in time when there is no time limit."""


class StiffnessWatch:
    def __init__(self, batch: Batch, workspace: Workspace, effort: Effort) -> None:
        self._batch, self._workspace, self._effort = batch, workspace, effort
        self._last_look = (-1, 0, 0.0)

    def look(self, method: str, may_hand_over: bool) -> Stiff | None:
        """The failure, if the open member is stiff and should be given up."""
        run, now = self._workspace.run, perf_counter()
        (member, steps, then), self._last_look = self._last_look, (run.member, run.steps, now)
        steps_left = (run.end - run.t) / run.h
        if not may_hand_over:
            if member != run.member or run.steps <= steps:
                return None
            seconds_left = self._effort.seconds_left()
            seconds_needed = steps_left * (now - then) / (run.steps - steps)
            if seconds_needed < (_PATIENCE_SECONDS if seconds_left == math.inf else seconds_left):
                return None
        rate = _fastest_decay(self._workspace)
        if rate * run.h < _NEAR_STABILITY_LIMIT:
            return None
        where = f"{self._batch.problem.system.independent} = {float(self._batch.user_time(run.t)):.6g}"
        found = (
            f"The problem is stiff at {where}: a mode that decays at a rate of {rate:.3g} holds {method} to "
            f"steps of {run.h:.2g}, and {steps_left:.2g} more would be needed."
        )
        return Stiff(found if may_hand_over else f'{found} Use the method "auto", "lsoda" or "radau".')


def _fastest_decay(workspace: Workspace) -> float:
    """|λ| for the Jacobian's largest eigenvalue if that one is damped, else 0. Arnoldi's method."""
    run, state, scale = workspace.run, workspace.state(), workspace.peaks()
    scale[scale == 0] = scale.max() or 1.0
    # With v measured by x/h, the fastest waves' Jacobian is close to normal, and its Ritz values are honest.
    for number, layout in enumerate(workspace.model.states.values()):
        if layout.half == X:
            scale[number] = min(scale[number], scale[number + 1] * run.h * 1e4)
            scale[number + 1] = scale[number] / run.h
    scale = _NUDGE * workspace.by_column(scale)
    here = workspace.derivative(run.t, state)

    def jacobian_times(direction: np.ndarray) -> np.ndarray:
        return np.asarray((workspace.derivative(run.t, state + scale * direction) - here) / scale)

    with np.errstate(all="ignore"):
        vector = np.random.default_rng(0).standard_normal(len(state))
        for _ in range(_POWER_ITERATIONS):
            vector = jacobian_times(vector / np.linalg.norm(vector))
        basis, images = [vector / np.linalg.norm(vector)], []
        while True:
            images.append(rest := jacobian_times(basis[-1]))
            for known in basis:
                rest = rest - (known @ rest) * known
            if len(basis) == _KRYLOV_SIZE or not np.linalg.norm(rest) > 1e-3 * np.linalg.norm(images[-1]):
                break
            basis.append(rest / np.linalg.norm(rest))
        projected = np.array(basis) @ np.array(images).T
    if not np.isfinite(projected).all():
        return 0.0
    eigenvalues = np.linalg.eigvals(projected)
    largest = eigenvalues[np.abs(eigenvalues).argmax()]
    damped = -largest.real > _DAMPED * abs(largest) > eigenvalues.real.max()
    return float(abs(largest)) if damped else 0.0
