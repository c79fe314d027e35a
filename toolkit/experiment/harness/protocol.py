"""The line protocol, which lets a program in any language be a solver. See docs/solvers.md."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from subprocess import PIPE
from typing import Any

from lipbench.experiment.harness.process import Child
from lipbench.experiment.harness.task import CountedFunction, Task, rng_seed
from lipbench.loader.errors import LipbenchError, quote
from lipbench.loader.numerals import program_number
from lipbench.processes.lifetime import supervised

# How each request is written.
_REQUEST_FORMS = {
    "eval": "eval X",
    "f": "f X",
    "g": "g J X",
    "ordered": "ordered X",
    "derivatives": "derivatives alone",
    "gap_tol": "gap_tol alone",
    "df": "df X",
    "dg": "dg J X",
    "known_constants": "known_constants true, or known_constants false",
    "solution": "solution X [F [LOWER_BOUND]]",
    "infeasible": "infeasible alone",
    "failed": "failed [REASON]",
}


def _number(word: str) -> float:
    return float(program_number(word))


def _greeting(task: Task, constants: Sequence[float]) -> str:
    values = [*task.interval, len(task.constraints), task.budget, *constants]
    return "problem " + " ".join(map(repr, values))


def _constraint(task: Task, word: str) -> CountedFunction:
    if _number(word) not in range(1, len(task.constraints) + 1):
        raise LipbenchError(
            f"there is no constraint {quote(word)}; they count from 1, and this problem has "
            f"{len(task.constraints)}"
        )
    return task.constraints[int(_number(word)) - 1]


def _derivative(function: CountedFunction) -> CountedFunction:
    if function.derivative is None:
        raise LipbenchError(
            f"{function.name} has no derivative; the request 'derivatives' says which do"
        )
    return function.derivative


def _respond(task: Task, words: list[str]) -> list[float] | dict[str, Any]:
    """Answer one request.

    The result is a list of numbers to send back, or a dict of the row's fields.
    """
    match words:
        case ["eval", x]:
            return [function(_number(x)) for function in (task.objective, *task.constraints)]
        case ["f", x]:
            return [task.objective(_number(x))]
        case ["g", j, x]:
            return [_constraint(task, j)(_number(x))]
        case ["df", x]:
            return [_derivative(task.objective)(_number(x))]
        case ["dg", j, x]:
            return [_derivative(_constraint(task, j))(_number(x))]
        case ["derivatives"]:
            slopes = (function.derivative for function in (task.objective, *task.constraints))
            return [slope.lipschitz if slope else -1 for slope in slopes]
        case ["gap_tol"]:
            return [task.gap_tol]
        case ["ordered", x]:
            level, _, value = task.evaluate_ordered(_number(x))
            return [level, value]
        case ["known_constants", "true" | "false" as word]:
            return {"known_constants": word == "true"}
        case ["solution", *values] if 1 <= len(values) <= 3:
            return dict(zip(("x", "f", "lower_bound"), map(_number, values), strict=False))
        case ["infeasible"]:
            return {"status": "infeasible"}
        case ["failed", *reason]:
            return {"status": "failed", "message": " ".join(reason)}
    if words[0] in _REQUEST_FORMS:
        raise LipbenchError(
            f"wrong arguments for {quote(words[0])}; write {_REQUEST_FORMS[words[0]]}"
        )
    raise LipbenchError(
        f"unknown request {quote(words[0])}; expected {', '.join(_REQUEST_FORMS)}, or a "
        "comment after #"
    )


@dataclass(frozen=True)
class Program:
    """A solver that is a separate program, with its command line and its time limit for one run."""

    command: tuple[str, ...]
    timeout: float

    def converse(self, task: Task, constants: Sequence[float]) -> tuple[dict[str, Any], float]:
        """Start the program for one task and serve its requests.

        Return its answer and the seconds it took. The Lipschitz constants are passed separately,
        because reading them from the task would be recorded as the solver's use of them.
        """
        start, fields = time.perf_counter(), dict[str, Any]()
        variables = {
            "LIPBENCH_SEED": str(task.seed),
            "LIPBENCH_RNG_SEED": str(rng_seed(task.seed, task.id)),
            "LIPBENCH_PARTIAL": str(int(task.partial)),
        }
        with supervised(self.command, variables, stdin=PIPE, stdout=PIPE, stderr=PIPE) as process:
            child = Child(process, self.timeout)
            child.send(_greeting(task, constants))
            while True:
                line = child.receive().strip()
                if not line or line.startswith("#"):
                    continue
                try:
                    response = _respond(task, line.split())
                except LipbenchError as error:
                    raise child.failure(f"the program printed {quote(line)}: {error}") from None
                if isinstance(response, list):
                    child.send(" ".join(map(repr, response)))
                    continue
                fields |= response
                if fields.keys() & {"x", "status"}:
                    seconds = time.perf_counter() - start
                    child.let_finish()
                    return fields, seconds
