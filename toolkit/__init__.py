"""Proven test problems and an oracle for univariate Lipschitz global optimisation.

The names in `__all__`, and those of `lipbench.testing`, are the public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lipbench.loader.errors import (
    ExpressionError,
    LipbenchError,
    ProofError,
    RefusedError,
    UndecidedError,
)
from lipbench.loader.release import VERSION

if TYPE_CHECKING:
    from lipbench.certifying import certify, check_claims
    from lipbench.experiment.harness.ledger import BudgetError
    from lipbench.experiment.harness.running import run
    from lipbench.experiment.harness.task import Task
    from lipbench.experiment.plotting.answers import plot
    from lipbench.experiment.report.comparison import Comparison, compare
    from lipbench.exporter import export
    from lipbench.generating import generate
    from lipbench.loader.catalogue import load, problems
    from lipbench.loader.problem import Problem
    from lipbench.oracle.checking import check, check_submission
    from lipbench.oracle.report import Report, Result
    from lipbench.oracle.submission import Submission

__version__ = VERSION

# The module of each public name. A name is imported when it is first used, so that a command loads
# only the libraries that it needs.
_NAMES_BY_MODULE = {
    "certifying": ("certify", "check_claims"),
    "experiment.harness.running": ("run",),
    "experiment.report.comparison": ("Comparison", "compare"),
    "experiment.plotting.answers": ("plot",),
    "experiment.harness.ledger": ("BudgetError",),
    "experiment.harness.task": ("Task",),
    "generating": ("generate",),
    "loader.catalogue": ("load", "problems"),
    "exporter": ("export",),
    "loader.problem": ("Problem",),
    "oracle.checking": ("check", "check_submission"),
    "oracle.report": ("Report", "Result"),
    "oracle.submission": ("Submission",),
}

__all__ = [
    "BudgetError",
    "Comparison",
    "ExpressionError",
    "LipbenchError",
    "Problem",
    "ProofError",
    "RefusedError",
    "Report",
    "Result",
    "Submission",
    "Task",
    "UndecidedError",
    "certify",
    "check",
    "check_claims",
    "check_submission",
    "compare",
    "export",
    "generate",
    "load",
    "plot",
    "problems",
    "run",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                globals()[name] = getattr(import_module(f"lipbench.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'lipbench' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
