"""The speed targets, each measured beside its yardstick in this one run. See docs/speed.md.

The yardsticks for calls are first checked to give the same values. `lambdify` runs with `cse=True`,
and numexpr's expression is compiled beforehand. A counted call is timed over a whole run of 50,000
calls, up to its finished row. A trace reaches the target only at its last point, so that all of it
is judged. Whole processes start from byte-compiled modules, as after `pip install`.
"""

import compileall
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np

import handwritten
import lipbench
import maingo
import rivals
from lipbench.cli.terminal import print_table
from lipbench.experiment.harness.single_runs import single_runs
from lipbench.experiment.harness.task import Job
from lipbench.experiment.solvers.index_bb import index_bb
from lipbench.loader.expression.parser import parse
from lipbench.oracle.baselines import BUILT_IN
from lipbench.oracle.submission import SubmissionRow
from lipbench.oracle.tolerances import choose_tolerances
from lipbench.prover.documents.certify import definition_of
from lipbench.testing import drawing
from lipbench.testing.explaining import JudgedRun
from lipbench.testing.falsifying import drawn_problems, search

# A row of the results: what is measured, what it is compared with, the number, the target and the
# unit.
Row = tuple[str, str, float, float | None, str]

POINTS = 10**6
RANDOM = np.random.default_rng(0)
LIPBENCH = str(Path(sys.executable).with_name("lipbench"))


def best_times(
    works: Sequence[Callable[[], Any]], rounds: int, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """The shortest time of each piece of work.

    They take turns, so a slow period affects them all equally.
    """
    best = [float("inf")] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            start = clock()
            work()
            best[index] = min(best[index], clock() - start)
    return best


def ratios(times: list[list[float]]) -> list[float]:
    """For each rival, the geometric mean of lipbench's time (the first) over the rival's."""
    return [geometric_mean(row[0] / row[k] for row in times) for k in range(1, len(times[0]))]


def scalar_loop(function: Callable[[float], float], xs: list[float]) -> Callable[[], None]:
    # Each function gets its own loop, since CPython specialises a call for the function that it
    # calls.
    def loop(function: Callable[[float], float] = function, xs: list[float] = xs) -> None:
        for x in xs:
            function(x)

    loop.__code__ = loop.__code__.replace()
    return loop


def agreeing(functions: list[Any], x: Any) -> list[Any]:
    for function in functions[1:]:
        np.testing.assert_allclose(function(x), functions[0](x), atol=1e-11)
    return functions


def scalar_calls() -> Iterator[Row]:
    times = []
    for problem in lipbench.problems():
        xs = RANDOM.uniform(*problem.interval, 5000).tolist()
        for ours, written in zip(problem.functions, handwritten.SCALAR[problem.id], strict=True):
            functions = agreeing([ours, written, rivals.lambdified(ours.expr, "math")], xs[0])
            times.append(best_times([scalar_loop(f, xs) for f in functions], 15))
    by_hand, lambdify = ratios(times)
    yield "scalar call", "hand-written math", by_hand, 1.0, "×"
    yield "scalar call", "lambdify", lambdify, None, "×"


def counted_calls() -> Iterator[Row]:
    """A whole run, so that turning the calls into a row is included."""
    times = []
    for problem in lipbench.problems():
        xs = RANDOM.uniform(*problem.interval, 50_000).tolist()

        def ours(problem: lipbench.Problem = problem, xs: list[float] = xs) -> None:
            lipbench.run(lambda task: scalar_loop(task.objective, xs)(), problem)

        def local(problem: lipbench.Problem = problem, xs: list[float] = xs) -> None:
            count = rivals.LocalCount(problem.objective, len(xs))
            scalar_loop(count, xs)()
            trace, totals = tuple(count.trials), tuple(count.trials.values())
            SubmissionRow(problem=problem.id, trace=trace, trace_evaluations=totals)

        times.append(best_times([ours, local], 3))
    yield "counted scalar call", "a count within one process", ratios(times)[0], 1.5, "×"


def array_calls(order: str) -> Iterator[Row]:
    times = []
    for problem in lipbench.problems():
        x = np.linspace(*problem.interval, POINTS)
        x = RANDOM.permutation(x) if order == "shuffled" else x
        for ours, written in zip(problem.functions, handwritten.ARRAY[problem.id], strict=True):
            others = [
                written,
                rivals.lambdified(ours.expr, "numpy"),
                rivals.with_numexpr(ours.expr),
            ]
            functions = agreeing([ours, *others], x[::1000].copy())
            times.append(best_times([partial(f, x) for f in functions], 3))
    names, targets = ("hand-written NumPy", "lambdify", "numexpr, one thread"), (0.7, 1.0, 1.0)
    for name, ratio, target in zip(names, ratios(times), targets, strict=True):
        yield f"10^6 points, {order}", name, ratio, target, "×"


def evaluate_all(functions: Sequence[Callable[[Any], Any]], x: Any) -> list[Any]:
    return [function(x) for function in functions]


def traces() -> Iterator[Row]:
    times: dict[str, list[list[float]]] = {"an array": [], "a list": []}
    for problem in lipbench.problems():
        if problem.solution is None:
            continue
        # The worst case: no trial but the last reaches the target, so all must be looked at.
        x = RANDOM.uniform(*problem.interval, 2 * POINTS)
        gap = np.abs(problem.objective(x) - problem.solution.f)
        x = np.append(
            x[gap > 1e-3 * max(1, abs(problem.solution.f))][: POINTS - 1], problem.solution.x
        )
        assert lipbench.check(problem, trace=x).trials_to_target == POINTS
        as_array, as_list, yardstick = best_times(
            [
                partial(lipbench.check, problem, trace=x),
                partial(lipbench.check, problem, trace=x.tolist()),
                partial(evaluate_all, handwritten.ARRAY[problem.id], x),
            ],
            3,
        )
        times["an array"].append([as_array, yardstick])
        times["a list"].append([as_list, yardstick])
    for kind, own in times.items():
        yield f"trace of 10^6, {kind}", "its functions in NumPy", ratios(own)[0], 2.0, "×"


def execute(*command: str) -> None:
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def peak_megabytes(*command: str) -> float:
    # Start it from a small parent, since a child inherits its parent's peak memory.
    probe = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = int(subprocess.check_output([sys.executable, "-c", probe, *command]))
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def commands(folder: Path) -> Iterator[Row]:
    # pip byte-compiles what it installs, NumPy included, but not an editable install.
    compileall.compile_dir(Path(lipbench.__file__).parent, quiet=1)
    answers = [
        f"{p.id},solution,{p.solution.x!r}" if p.solution else f"{p.id},infeasible,"
        for p in lipbench.problems()
    ]

    def check(rows: int) -> tuple[str, ...]:
        path = folder / f"{rows}.csv"
        lines = ["problem,status,x", *(answers[k % len(answers)] for k in range(rows))]
        path.write_text("\n".join(lines) + "\n")
        return LIPBENCH, "check", str(path)

    imports = partial(execute, sys.executable, "-c", "import numpy, pydantic")
    ours, yardstick = best_times([partial(execute, *check(22)), imports], 15)
    yield "check, 22 rows, whole process", "import numpy, pydantic", ours / yardstick, 2.5, "×"
    many, few = best_times([partial(execute, *check(10**k)) for k in (5, 4)], 3)
    yield "check, 10^5 rows", "10^4 rows", many / few, 11, "×"
    peak = max(peak_megabytes(*check(10**5), *flag) for flag in ([], ["--json"]))
    yield "check, 10^5 rows, peak memory", "", peak, 500, " MB"
    yield "verify", "", best_times([partial(execute, LIPBENCH, "verify")], 2)[0], 10, " s"


def sweep(task: lipbench.Task) -> float:
    x = np.sort(task.rng.uniform(*task.interval, 5000))
    violation = np.max([g(x) for g in task.constraints], axis=0)
    return float(x[np.lexsort((task.objective(x), violation > 0))[0]])


def studies(folder: Path) -> Iterator[Row]:
    lipbench.run(sweep, repeat=10, output=(path := folder / "study.json"))
    comparing = partial(lipbench.compare, path)
    ours, checking = best_times([comparing, partial(lipbench.check_submission, path)], 2)
    yield "compare, 220 runs of 5,000 trials", "check_submission", ours / checking, 2.0, "×"
    problem = lipbench.load("D10")
    assert problem.solution
    trace = RANDOM.uniform(*problem.interval, POINTS)
    judging = partial(lipbench.check, problem, problem.solution.x, trace=trace, guaranteed=True)
    yield "the guarantee of 10^6 trials", "", best_times([judging], 2)[0], 4, " s"


def falsifying() -> Iterator[Row]:
    """A search in which all pass, beside its proofs and runs alone; and one that must shrink."""
    kind, tolerances = drawing.KindOfProblem.of(None, None, 0.02), choose_tolerances()
    problems = [problem for problem, _ in islice(drawn_problems(kind, 0), 200)]
    definitions = [definition_of(problem.document).model_dump() for problem in problems]

    def searched(solver: Any) -> None:
        parse.cache_clear()
        drawing._proven_and_fair.cache_clear()
        with single_runs(solver, {}, 100_000, 60) as run:
            list(search(lambda p: JudgedRun.of(p, run(Job(p, 0)).row, tolerances), kind, 200, 0))

    def proofs_and_runs() -> None:
        parse.cache_clear()
        lipbench.run(index_bb, [lipbench.certify(definition) for definition in definitions])

    named = partial(searched, BUILT_IN["index-bb"])  # by this name, it runs in a worker
    ours, yardstick = best_times([named, proofs_and_runs], 2)
    yield "falsify, 200 passing problems", "their proofs and runs", ours / yardstick, 2.0, "×"
    shrinking = partial(
        searched, lambda task: task.objective(0.0) if task.constraints[4:] else index_bb(task)
    )
    yield "falsify, with shrinking", "", best_times([shrinking], 2)[0], 30, " s"


def certify_afresh(definition: dict[str, Any]) -> None:
    parse.cache_clear()
    lipbench.certify(definition)


def beside_maingo() -> Iterator[Row]:
    plain = [p for p in lipbench.problems() if not any("ifelse" in f.expr for f in p.functions)]
    generated = lipbench.generate("smooth", count=48)
    for name, problems, target in (("of the 22", plain, 1.0), ("generated", generated, 2.0)):
        times = []
        for problem in problems:
            x = maingo.solve(problem)
            assert lipbench.check(
                problem, x, status="infeasible" if x is None else "solution"
            ).passed
            definition = definition_of(problem.document).model_dump()
            ours, theirs = partial(certify_afresh, definition), partial(maingo.solve, problem)
            times.append(best_times([ours, theirs], 5, time.process_time))
        yield f"certify, {len(times)} {name}, CPU time", "MAiNGO", ratios(times)[0], target, "×"


def proofs(folder: Path) -> Iterator[Row]:
    path = folder / "definition.json"
    for objective, constraints, end, target in (
        ("sin(x) + sin(10/3*x)", ["cos(x) - 1/2"], "2*pi", 1.0),
        ("sin(1000*x) + x/10", [], "10", None),
        ("sin(1000*x)", ["cos(999*x)"], "10", None),
    ):
        formulas = {"objective": objective, "constraints": constraints}
        path.write_text(json.dumps({"id": "mine", "interval": [0, end], **formulas}))
        seconds = best_times([partial(execute, LIPBENCH, "certify", str(path))], 2)[0]
        yield f"certify {'; '.join([objective, *constraints])}", "", seconds, target, " s"
    for family in ("smooth", "nonsmooth"):
        seconds = best_times([partial(execute, LIPBENCH, "generate", family)], 2)[0]
        yield f"generate {family}, 100 problems", "", seconds, 30, " s"


def main() -> None:
    print(
        f"Python {platform.python_version()}, NumPy {np.__version__}, "
        f"{platform.machine()}, {os.cpu_count()} cores"
    )
    table = []
    with tempfile.TemporaryDirectory() as folder:
        parts = (
            beside_maingo(),
            scalar_calls(),
            counted_calls(),
            *map(array_calls, ("sorted", "shuffled")),
            traces(),
            falsifying(),
        )
        for part in (*parts, commands(Path(folder)), studies(Path(folder)), proofs(Path(folder))):
            for work, beside, measured, target, unit in part:
                print(f"measured {work}", file=sys.stderr)
                goal = "" if target is None else f"<= {target:g}{unit}"
                outcome = "" if target is None else "met" if measured <= target else "MISSED"
                table.append([work, beside, f"{measured:.3g}{unit}", goal, outcome])
    print_table(["work", "beside", "measured", "target", ""], table, right=["measured"])


if __name__ == "__main__":
    main()
