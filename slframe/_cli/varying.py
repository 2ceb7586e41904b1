"""The ``--vary`` argument."""

from __future__ import annotations

import argparse
from typing import Any

from slframe._cli import stating
from slframe._errors import InputError


def add_vary(parser: argparse.ArgumentParser) -> None:
    """The argument."""
    parser.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="NAME=VALUES",
        help="a list A,B,C or a range START:STOP:POINTS",
    )


def vary_from(args: argparse.Namespace) -> dict[str, list[Any]]:
    """The values of each name: numbers for a range, and the user's own words for a list."""
    given = stating.assignments(args.vary, "--vary")
    return {name: _spaced(text) if ":" in text else text.split(",") for name, text in given.items()}


def _spaced(text: str) -> list[Any]:
    from slframe._studies.sweep import MOST_POINTS

    parts = [stating.number(part, "--vary") for part in text.split(":")]
    if len(parts) != 3 or not (parts[2].is_integer() and 2 <= parts[2] <= MOST_POINTS):
        raise InputError(
            f"a range is START:STOP:POINTS, with 2 to {MOST_POINTS:,} points, not {text!r}"
        )
    start, stop, last = parts[0], parts[1], int(parts[2]) - 1
    # Weighing the ends hits 0 exactly. Fifteen digits make 0.3 of 0.30000000000000004.
    inner = (float(f"{(start * (last - k) + stop * k) / last:.15g}") for k in range(1, last))
    return [start, *inner, stop]
