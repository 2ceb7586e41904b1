"""Compiling with Numba, with a cache wherever one can be kept."""

from __future__ import annotations

import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

_F = TypeVar("_F", bound=Callable[..., Any])
_FINGERPRINT = zlib.crc32(
    b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py"))))
)
_SETTINGS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def entry(function: _F) -> _F:
    """Compile on first use. If the package is read-only, Numba caches in the user's folder."""
    # Numba would not notice that a kernel in another file has changed.
    function.__qualname__ += f"_{_FINGERPRINT:08x}"
    try:
        return numba.njit(cache=True, **_SETTINGS)(function)
    except RuntimeError:  # no folder is writable
        return numba.njit(**_SETTINGS)(function)


def kernel(function: _F) -> _F:
    """Compile a function that allocates nothing, so that its views need no reference counts."""
    return numba.njit(_nrt=False, no_cpython_wrapper=True, **_SETTINGS)(function)


def summing(function: _F) -> _F:
    """The same, for sums whose order does not matter."""
    settings = _SETTINGS | {"fastmath": {"contract", "reassoc"}}
    return numba.njit(_nrt=False, no_cpython_wrapper=True, **settings)(function)


def inlined(function: _F) -> _F:
    """Compile into the callers, whose loops can then use vector instructions."""
    return numba.njit(forceinline=True, _nrt=False, no_cpython_wrapper=True, **_SETTINGS)(function)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says why the first solve is slow."""

    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith(__package__):
            self.said = True
            print(
                "cpm: compiling its kernel, which takes some seconds and is then cached",
                file=sys.stderr,
            )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
