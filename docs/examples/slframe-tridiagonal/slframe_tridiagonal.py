"""Another eigensolver: bisection, for any method whose pencil is tridiagonal."""

from slframe.plugin import Eigenpairs, Pencil, hookimpl


@hookimpl
def slframe_solve(task, discretization):
    import numpy as np
    from scipy import linalg, sparse

    if not (isinstance(discretization, Pencil) and sparse.issparse(discretization.stiffness)):
        return None  # leave it to the core
    A, B = discretization.stiffness, discretization.mass
    if sparse.triu(A, 2).nnz or sparse.triu(B, 1).nnz or np.iscomplexobj(A):
        return None
    root = np.sqrt(B.diagonal())
    diagonal, beside = A.diagonal() / root**2, A.diagonal(1) / (root[1:] * root[:-1])
    wanted = (0, task.indices[-1])
    values = linalg.eigvalsh_tridiagonal(diagonal, beside, select="i", select_range=wanted)
    floor = 2e-15 * np.abs(diagonal).max() + discretization.uncertainty * np.abs(values).max()
    return Eigenpairs(values[task.indices], floor=floor, notes=("Solved by bisection.",))
