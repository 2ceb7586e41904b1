"""Running the kernel, on several threads if the job is large."""

from __future__ import annotations

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from slframe import Refusal
from slframe.plugin import Eigenpairs, Floats, Numbers, Task
from slframe_cpm._errors import bound
from slframe_cpm._mesh import Mesh
from slframe_cpm._roots import counts, find

_STEPS_PER_THREAD = 40_000  # eigenvalues times sectors


def eigenpairs(task: Task, mesh: Mesh) -> Eigenpairs:
    """The eigenvalues with their errors. The core integrates the eigenfunctions when asked."""
    indices = task.indices if task.analysis.bounded_below else task.indices - _offset(task, mesh)

    def solve(part: Numbers) -> tuple[Floats, Floats, Floats]:
        values, widths = find(*mesh.shot, part, mesh.bounds, min(task.tol / 100, 1e-13))
        return values, *bound(*mesh.shot, values, widths)

    threads = min(len(indices) * mesh.size // _STEPS_PER_THREAD, len(indices))
    if threads > 1 and (threads := min(threads, task.options["threads"] or _available())) > 1:
        with ThreadPoolExecutor(threads) as pool:
            values, errors, floor = np.hstack(
                list(pool.map(solve, np.array_split(indices, 8 * threads)))
            )
    else:
        values, errors, floor = solve(indices)
    if mesh.uncertainty:
        floor = floor + mesh.uncertainty * task.scale(values)
    return Eigenpairs(values, errors=errors, floor=floor)


def _offset(task: Task, mesh: Mesh) -> int:
    """With no lowest eigenvalue, the core's numbering less the count from the cuts."""
    offsets = {
        task.count_below(energy) - int(own)
        for energy, own in zip(mesh.bounds, counts(*mesh.shot, mesh.bounds), strict=True)
    }
    if len(offsets) > 1:
        raise Refusal("its count does not match the core's numbering; use prufer")
    return offsets.pop()


def _available() -> int:
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        if os.environ.get(name, "").isdigit():
            return int(os.environ[name])
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
