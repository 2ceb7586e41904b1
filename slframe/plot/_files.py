"""Saving a picture for the command line, with no display."""

from __future__ import annotations

import io
from collections.abc import Callable
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from slframe._errors import InputError
from slframe._output.writing import require_writable, write_atomically

_KINDS = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg")


def require_picture_path(path: str) -> None:
    """Raise unless a picture can be saved under this name."""
    if Path(path).suffix.lower() not in _KINDS:
        raise InputError(f"the name of the picture {path} must end in one of {', '.join(_KINDS)}")
    require_writable(path)


def save_picture(path: str, draw: Callable[[Axes], object]) -> None:
    """Draw on a new figure, and write it."""
    figure, content = Figure(figsize=(7, 4.2), layout="constrained"), io.BytesIO()
    draw(figure.subplots())
    figure.savefig(content, format=Path(path).suffix[1:].lower(), dpi=130)
    write_atomically(path, content.getvalue())
