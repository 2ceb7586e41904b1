"""What ``solve`` and ``show`` can make of a solution besides its table."""

from __future__ import annotations

import argparse
import os
from typing import TYPE_CHECKING, Any

from slframe._cli import printing
from slframe._errors import InputError
from slframe._output.report import csv_text
from slframe._output.writing import require_writable, write_atomically

if TYPE_CHECKING:
    from slframe._solution.solution import Solution

_MOST_POINTS = 1_000_000
_PICTURES = {
    "eigenfunctions": "eigenfunctions",
    "potential": "levels",
    "coefficients": "coefficients",
}


def add_arguments(parser: argparse.ArgumentParser) -> Any:
    """The output arguments. Returns their group."""
    group = printing.add_output(parser, plot=True)
    group.add_argument("--plot-kind", choices=list(_PICTURES), default="eigenfunctions")
    group.add_argument("--functions", metavar="FILE", help="write sampled eigenfunctions as CSV")
    group.add_argument("--points", type=int, default=501, metavar="N", help="samples (default 501)")
    return group


def prepare(args: argparse.Namespace, source: str | None) -> None:
    """Check the places to write before any work."""
    printing.require_plottable(args.plot)
    if not 2 <= args.points <= _MOST_POINTS:
        raise InputError(f"--points must be from 2 to {_MOST_POINTS:,}")
    if args.functions is not None:
        require_writable(args.functions)
        if source and os.path.realpath(source) == os.path.realpath(args.functions):
            raise InputError(f"--functions would overwrite {source}; choose another name")


def finish(solution: Solution, args: argparse.Namespace) -> int:
    """Write the samples and the picture, and return the exit status."""
    if args.functions is not None:
        write_atomically(args.functions, _sampled(solution, args.points))
    printing.save_plot(args.plot, _PICTURES[args.plot_kind], solution)
    return int(not (solution.complete and solution.converged.all()))


def _sampled(solution: Solution, points: int) -> str:
    from slframe._solution.sampling import grid

    x = grid(solution, points)
    columns = {"x": x}
    for index in solution.indices.tolist():
        u = solution.function(index)(x)
        parts = {"_real": u.real, "_imaginary": u.imag} if u.dtype.kind == "c" else {"": u}
        columns |= {f"u{index}{suffix}": values for suffix, values in parts.items()}
    return csv_text([list(columns), *zip(*columns.values(), strict=True)])
