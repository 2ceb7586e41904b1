"""What the author of a method or a validator needs."""

from typing import TYPE_CHECKING

from slframe._exports import on_first_use

if TYPE_CHECKING:
    from slframe._analysis.analysis import Analysis as Analysis
    from slframe._analysis.domain import Domain as Domain
    from slframe._analysis.end import End as End
    from slframe._analysis.panels import Panels as Panels
    from slframe._analysis.start import Start as Start
    from slframe._arrays import Floats as Floats
    from slframe._arrays import Numbers as Numbers
    from slframe._pipeline.converters import count_between as count_between
    from slframe._pipeline.converters import positive as positive
    from slframe._pipeline.hookspecs import hookimpl as hookimpl
    from slframe._pipeline.matrix.pencil import Forms as Forms
    from slframe._pipeline.matrix.pencil import Pencil as Pencil
    from slframe._pipeline.method import Method as Method
    from slframe._pipeline.method import Option as Option
    from slframe._pipeline.stages import Discretization as Discretization
    from slframe._pipeline.stages import Eigenpairs as Eigenpairs
    from slframe._pipeline.task import Task as Task
    from slframe._problem.coefficients import Coefficient as Coefficient
    from slframe._problem.conditions import Bracket as Bracket
    from slframe._solution.check import Check as Check
    from slframe._solution.eigenfunction import Shape as Shape

_HOMES = {
    "Analysis": "_analysis.analysis",
    "Bracket": "_problem.conditions",
    "Check": "_solution.check",
    "Coefficient": "_problem.coefficients",
    "Discretization": "_pipeline.stages",
    "Domain": "_analysis.domain",
    "Eigenpairs": "_pipeline.stages",
    "End": "_analysis.end",
    "Floats": "_arrays",
    "Forms": "_pipeline.matrix.pencil",
    "Method": "_pipeline.method",
    "Numbers": "_arrays",
    "Option": "_pipeline.method",
    "Panels": "_analysis.panels",
    "Pencil": "_pipeline.matrix.pencil",
    "Shape": "_solution.eigenfunction",
    "Start": "_analysis.start",
    "Task": "_pipeline.task",
    "count_between": "_pipeline.converters",
    "hookimpl": "_pipeline.hookspecs",
    "positive": "_pipeline.converters",
}

if not TYPE_CHECKING:
    __all__ = list(_HOMES)
    __getattr__ = on_first_use(__name__, _HOMES)

    def __dir__() -> list[str]:
        return __all__
