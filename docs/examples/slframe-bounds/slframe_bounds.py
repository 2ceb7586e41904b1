"""A validator: between Dirichlet ends, no eigenvalue lies below the least value of q/r."""

from slframe import Robin
from slframe.plugin import Check, hookimpl


@hookimpl
def slframe_validate(task, solution):
    import numpy as np

    fixed = all(end.condition == Robin(1, 0) for end in task.analysis.ends)
    if not (fixed and task.analysis.smooth and task.analysis.definite):
        return None
    _, Q, R = task.domain().panels.sample(np.linspace(-0.99, 0.99, 50))
    least = (Q / R).min()
    return Check("bounds", solution.indices[solution.values < least], f"q/r >= {least:.6g}")
