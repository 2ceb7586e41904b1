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
    from slframe._pipeline.registry import methods as methods
    from slframe._pipeline.registry import register as register
    from slframe._pipeline.registry import unregister as unregister
    from slframe._pipeline.solve import solve as solve
    from slframe._problem.conditions import Robin as Robin
    from slframe._problem.files import load as load
    from slframe._problem.files import problems as problems
    from slframe._problem.problem import Problem as Problem
    from slframe._problem.table import Table as Table
    from slframe._solution.eigenfunction import Eigenfunction as Eigenfunction
    from slframe._solution.solution import Solution as Solution
    from slframe._solution.storage import load_solution as load_solution

__version__ = "0.1.0"

_HOMES = {
    "Eigenfunction": "_solution.eigenfunction",
    "InputError": "_errors",
    "Inspection": "_pipeline.inspection",
    "PluginError": "_errors",
    "Problem": "_problem.problem",
    "Refusal": "_errors",
    "Robin": "_problem.conditions",
    "SlframeError": "_errors",
    "Solution": "_solution.solution",
    "Table": "_problem.table",
    "inspect": "_pipeline.inspection",
    "load": "_problem.files",
    "load_solution": "_solution.storage",
    "methods": "_pipeline.registry",
    "problems": "_problem.files",
    "register": "_pipeline.registry",
    "solve": "_pipeline.solve",
    "unregister": "_pipeline.registry",
}

if not TYPE_CHECKING:
    __all__ = list(_HOMES)
    __getattr__ = on_first_use(__name__, _HOMES)

    def __dir__() -> list[str]:
        return __all__
