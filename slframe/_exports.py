"""Public names that are imported on first use, which keeps start-up quick."""

import sys
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


def on_first_use(module: str, homes: Mapping[str, str]) -> Callable[[str], Any]:
    """Make the ``__getattr__`` of ``module``, given the private home of each public name."""

    def fetch(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        value = getattr(import_module(f"slframe.{homes[name]}"), name)
        setattr(sys.modules[module], name, value)
        return value

    return fetch
