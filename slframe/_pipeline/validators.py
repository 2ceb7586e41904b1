"""The core's checks of a solution, other than the oscillation count.

Each is a plugin of its own. All but the drift need eigenfunctions, and run in a thorough solve.
An eigenfunction is only as good as the square root of its eigenvalue, which sets their limits.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import attrs
import numpy as np

from slframe._arrays import Floats, Integers
from slframe._pipeline import defects
from slframe._pipeline.hookspecs import hookimpl
from slframe._pipeline.task import Task
from slframe._solution.check import Check
from slframe._solution.solution import Solution


class Drift:
    """A value that moves by far more than its error, and ever faster, has not converged."""

    @hookimpl
    def slframe_validate(self, solution: Solution) -> Check | None:
        if len(solution.history) < 2:
            return None
        moves = np.abs(np.diff([values for _, values in solution.history[-3:]], axis=0))
        moved, allowed = moves[-1], 100 * np.maximum(solution.errors, solution.tol * solution.scale)
        unfounded = (moved > allowed) & (moved >= moves[0]) & (len(moves) > 1)
        largest = np.nan_to_num(moved / solution.scale).max()
        detail = f"the last refinement moved a value by a relative {largest:.1e}"
        return Check("drift", solution.indices[solution.converged & unfounded], detail)


@attrs.frozen
class Defect:
    """A check that holds one number for each converged eigenfunction below a limit."""

    name: str
    meaning: str
    measure: Callable[[Task, Solution, Integers], Floats | None]

    @hookimpl
    def slframe_validate(self, task: Task, solution: Solution) -> Check | None:
        if not task.thorough or not solution.converged.any():
            return None
        indices = solution.indices[solution.converged]
        sizes = self.measure(task, solution, indices)
        if sizes is None:
            return None
        failed = indices[~(sizes <= min(100 * math.sqrt(max(task.tol, 1e-10)), 0.5))]
        return Check(self.name, failed, f"{self.meaning} is at most {sizes.max():.1e}")


VALIDATORS = (
    Drift(),
    Defect(
        "coefficient decay", "the relative size of the last coefficients", defects.coefficient_decay
    ),
    Defect("residual", "the relative residual of the equation", defects.residual),
    Defect("boundary conditions", "the relative misfit", defects.boundary),
    Defect("zero count", "the number of zeros too many or too few", defects.zero_count),
    Defect("orthogonality", "the distance from an orthonormal set", defects.orthogonality),
)
