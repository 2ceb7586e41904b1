"""What the author of a method or a validator needs."""

from typing import TYPE_CHECKING

from slframe._exports import on_first_use

if TYPE_CHECKING:
    from slframe._analysis.analysis import Analysis as Analysis
    from slframe._analysis.domain import Domain as Domain
    from slframe._analysis.end import End as End
    from slframe._analysis.panels import Panels as Panels
    from slframe._analysis.start import Start as Start
    from slframe._pipeline.hookspecs import hookimpl as hookimpl
    from slframe._pipeline.method import Method as Method
    from slframe._pipeline.method import Option as Option
    from slframe._pipeline.stages import Discretization as Discretization
    from slframe._pipeline.stages import Eigenpairs as Eigenpairs
    from slframe._pipeline.task import Task as Task
    from slframe._problem.coefficients import Coefficient as Coefficient
    from slframe._problem.conditions import Bracket as Bracket
    from slframe._solution.check import Check as Check

_HOMES = {
    "Analysis": "_analysis.analysis",
    "Bracket": "_problem.conditions",
    "Check": "_solution.check",
    "Coefficient": "_problem.coefficients",
    "Discretization": "_pipeline.stages",
    "Domain": "_analysis.domain",
    "Eigenpairs": "_pipeline.stages",
    "End": "_analysis.end",
    "Method": "_pipeline.method",
    "Option": "_pipeline.method",
    "Panels": "_analysis.panels",
    "Start": "_analysis.start",
    "Task": "_pipeline.task",
    "hookimpl": "_pipeline.hookspecs",
}

if not TYPE_CHECKING:
    __all__ = list(_HOMES)
    __getattr__ = on_first_use(__name__, _HOMES)

    def __dir__() -> list[str]:
        return __all__
