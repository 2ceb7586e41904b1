"""Eigenvalues of Sturm-Liouville problems, ``-(p u')' + q u = lambda r u``."""

from typing import TYPE_CHECKING

from slframe._exports import on_first_use

if TYPE_CHECKING:
    from slframe._errors import InputError as InputError
    from slframe._errors import PluginError as PluginError
    from slframe._errors import Refusal as Refusal
    from slframe._errors import SlframeError as SlframeError
    from slframe._pipeline.inspection import Inspection as Inspection
    from slframe._pipeline.inspection import inspect as inspect
    from slframe._pipeline.solve import solve as solve
    from slframe._problem.problem import Problem as Problem
    from slframe._solution.eigenfunction import Eigenfunction as Eigenfunction
    from slframe._solution.solution import Solution as Solution

__version__ = "0.1.0"

_HOMES = {
    "Eigenfunction": "_solution.eigenfunction",
    "InputError": "_errors",
    "Inspection": "_pipeline.inspection",
    "PluginError": "_errors",
    "Problem": "_problem.problem",
    "Refusal": "_errors",
    "SlframeError": "_errors",
    "Solution": "_solution.solution",
    "inspect": "_pipeline.inspection",
    "solve": "_pipeline.solve",
}

if not TYPE_CHECKING:
    __all__ = list(_HOMES)
    __getattr__ = on_first_use(__name__, _HOMES)

    def __dir__() -> list[str]:
        return __all__
