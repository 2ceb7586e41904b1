"""Writing files so that a failure leaves the old content whole."""

from __future__ import annotations

import os
import secrets
import shutil
from pathlib import Path

from slframe._errors import InputError


def require_writable(path: str | os.PathLike[str]) -> None:
    """Raise now, before any long work, if a file could not be written there."""
    target = Path(path)
    if os.path.isdir(target):
        raise InputError(f"{path} is a folder; give a file name")
    if not os.path.isdir(target.parent):
        raise InputError(f"the folder {target.parent} does not exist; create it first")
    if not os.access(target if os.path.exists(target) else target.parent, os.W_OK):
        raise InputError(f"{path} cannot be written; choose another place")


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write to a new file beside the target, and then rename it."""
    require_writable(path)
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe
            Path(path).write_bytes(data)
        else:
            _replace(Path(path).resolve(), data)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".slframe-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
