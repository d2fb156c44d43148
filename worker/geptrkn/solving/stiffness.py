"""Tell whether a crawling solve is stiff: held back by a mode that decays fast, not one that oscillates."""

import math
from time import perf_counter

import numpy as np

from geptrkn.model.model import X
from geptrkn.solving.batch import Batch
from geptrkn.solving.effort import Effort
from geptrkn.solving.workspace import Workspace
from geptrkn_common.errors import SolveFailed, StepTooSmall, Stiff

_POWER_ITERATIONS = 8
_KRYLOV_SIZE = 10
_NUDGE = 1e-7
_NEAR_STABILITY_LIMIT = 0.1
"""Of h·|λ|; the methods' limits on the real axis are about 0.4."""
_DAMPED = 0.2
"""The least -Re λ / |λ|."""
_HOPPING = 0.01
_LONGER_THAN_ANY_GROWTH = 100_000
"""Steps: even a mode with h·λ = 0.01 grows through the whole range of doubles in about this many."""
_PATIENCE_SECONDS = 60.0
"""What counts as in time when there is no time limit."""


class StiffnessWatch:
    def __init__(self, batch: Batch, workspace: Workspace, effort: Effort) -> None:
        self._batch, self._workspace, self._effort = batch, workspace, effort
        self._last_look = (-1, 0, 0.0)
        self._unstable_looks = 0

    def look(self, method: str, may_hand_over: bool) -> SolveFailed | None:
        """The failure, if the open member should be given up."""
        run, now = self._workspace.run, perf_counter()
        (member, steps, then), self._last_look = self._last_look, (run.member, run.steps, now)
        seen_before = member == run.member and run.steps > steps
        largest, fastest_growth = _extreme_eigenvalues(self._workspace)
        where = f"{self._batch.problem.system.independent} = {float(self._batch.user_time(run.t)):.6g}"

        # A mode that grows so fast would soon move the solution, unless the steps hop to and fro over a pole.
        is_unstable = largest.real > 0.99 * abs(largest) and abs(largest) * run.h > _HOPPING
        self._unstable_looks = is_unstable + (self._unstable_looks if seen_before else 0)
        if self._unstable_looks >= 3 and run.steps > _LONGER_THAN_ANY_GROWTH:
            return StepTooSmall(
                f"Near {where} the solution is caught at a singular point, and steps of {run.h:.2g} get no "
                "further. Tighten the tolerance to see what happens there, or stop with an event."
            )

        is_damped = -largest.real > _DAMPED * abs(largest) > fastest_growth
        if not is_damped or abs(largest) * run.h < _NEAR_STABILITY_LIMIT:
            return None
        steps_left = (run.end - run.t) / run.h
        found = (
            f"The problem is stiff at {where}: a mode that decays at a rate of {-largest.real:.3g} holds "
            f"{method} to steps of {run.h:.2g}, and {steps_left:.2g} more would be needed."
        )
        if may_hand_over:
            return Stiff(found)
        seconds_left = self._effort.seconds_left()
        in_time = _PATIENCE_SECONDS if seconds_left == math.inf else seconds_left
        if seen_before and steps_left * (now - then) / (run.steps - steps) > in_time:
            return Stiff(f'{found} Use the method "auto", "lsoda" or "radau".')
        return None


def _extreme_eigenvalues(workspace: Workspace) -> tuple[complex, float]:
    """The Jacobian's largest eigenvalue and the greatest real part among the large ones, after Arnoldi."""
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
        return 0j, 0.0
    eigenvalues = np.linalg.eigvals(projected)
    return complex(eigenvalues[np.abs(eigenvalues).argmax()]), float(eigenvalues.real.max())
