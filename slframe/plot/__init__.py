"""Pictures of results. Each function draws on the axes given, or on new ones, and returns them.

This module needs matplotlib, which the extra ``plot`` installs.
"""

from importlib.util import find_spec

if find_spec("matplotlib") is None:
    raise ImportError(
        'pictures need matplotlib; run pip install matplotlib, or ".[plot]" in a clone'
    )

from slframe.plot._solutions import coefficients, eigenfunctions, levels
from slframe.plot._studies import comparison, drift, sweep

__all__ = ["coefficients", "comparison", "drift", "eigenfunctions", "levels", "sweep"]
