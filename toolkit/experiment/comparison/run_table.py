"""The runs of a comparison by solver and problem, with their costs."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import cached_property

from lipbench.experiment.comparison.costs import COUNTED, Measure, RunCosts, costs_of, measures
from lipbench.experiment.comparison.runs import Rules, Run
from lipbench.experiment.comparison.shared_draws import shares_its_draws
from lipbench.loader import shipped
from lipbench.loader.catalogue import Catalogue
from lipbench.loader.problem import Problem
from lipbench.oracle.guarantee.fewest_trials import FewestTrials, fewest_trials
from lipbench.oracle.tolerances import limits_for


def series_of(problem: Problem) -> str:
    """The series of a problem: D for D01 and its variants, and hansen for hansen-01."""
    original = re.sub(r"(-v\d+)+$", "", problem.certificate.derived_from or problem.id)
    if original in shipped.ids_of("pitfalls"):
        return "pitfalls"
    return re.sub(r"[\W_]*\d+$", "", original)


class RunTable:
    """The runs of all solvers, by solver and problem.

    The solvers are in the order of their files. The problems are the chosen set, or else those that
    were run.
    """

    def __init__(self, runs: Iterable[Run], catalogue: Catalogue, rules: Rules) -> None:
        self.rules = rules
        self.runs: dict[str, dict[str, list[Run]]] = {}
        by_id = {problem.id: problem for problem in catalogue.only or ()}
        for run in runs:
            self.runs.setdefault(run.solver, {}).setdefault(run.problem.id, []).append(run)
            by_id[run.problem.id] = run.problem
        for repeats in self.groups():
            repeats.sort(key=lambda run: run.result.seed or 0)
        order = dict.fromkeys([*catalogue.ids, *sorted(by_id)])
        problems = [by_id[id] for id in order if id in by_id]
        self.feasible = [problem for problem in problems if problem.feasible]
        self.problems = problems if rules.at is None else self.feasible

    def groups(self) -> list[list[Run]]:
        """One list of runs for each solver and problem."""
        return [repeats for by_id in self.runs.values() for repeats in by_id.values()]

    def of(self, solver: str, problems: Iterable[Problem] | None = None) -> list[Run]:
        chosen = self.problems if problems is None else problems
        return [run for problem in chosen for run in self.runs[solver].get(problem.id, ())]

    @cached_property
    def costs(self) -> dict[Measure, dict[str, dict[str, RunCosts]]]:
        """The costs by measure, solver and problem.

        A solver with no cost of some measure is left out there.
        """
        by_measure: dict[Measure, dict[str, dict[str, RunCosts]]] = {}
        for measure in measures(self.rules.cost, self.rules.unit):
            for solver, runs in self.runs.items():
                if any(measure.spent(run) is not None for run in self.of(solver)):
                    ids = (problem.id for problem in self.problems if problem.id in runs)
                    by_id = {id: costs_of(runs[id], measure) for id in ids}
                    by_measure.setdefault(measure, {})[solver] = by_id
        return by_measure

    @cached_property
    def measure(self) -> Measure:
        """The most reliable kind of cost that any solver has.

        The ranking and the exports use it.
        """
        return next(iter(self.costs or measures(self.rules.cost, self.rules.unit)))

    @cached_property
    def unit(self) -> str:
        """The unit of the curves of progress.

        It is trials if the solvers reported their own traces.
        """
        return self.rules.unit or (self.measure.unit if self.measure.title == COUNTED else "trials")

    @cached_property
    def fewest(self) -> dict[str, FewestTrials]:
        """The fewest trials for a guarantee on each problem.

        It is empty unless the cost is "guarantee".
        """
        if self.rules.cost != "guarantee":
            return {}
        counts = (fewest_trials(p, limits_for(p, self.rules.tolerances)) for p in self.problems)
        return {p.id: count for p, count in zip(self.problems, counts, strict=True) if count}

    def distinct_runs(self, solver: str) -> int:
        """The number of the solver's runs, where repeats with the same trials and x count once."""
        return len(
            {
                (run.problem.id, run.signs.trials or number, run.result.x)
                for number, run in enumerate(self.of(solver))
            }
        )

    def _with_the_same_function(self, solver: str) -> list[str]:
        """The solvers whose runs differ from this one's only in their names and seeds."""

        def function_of(name: str) -> list[object]:
            settings = next(iter(self.runs[name].values()))[0].settings
            return [settings.get(key) for key in ("solver", "parameters", "code", "budget")]

        if not any(function := function_of(solver)):
            return [solver]
        return [other for other in self.runs if function_of(other) == function]

    def _shares_its_draws(self, solvers: list[str]) -> bool:
        positions = []
        for problem in self.problems:
            runs = enumerate(run for solver in solvers for run in self.of(solver, [problem]))
            by_seed = {(run.result.seed, run.result.seed is None and k): run for k, run in runs}
            positions.append([run.early_positions for run in by_seed.values()])
        return shares_its_draws(positions)

    @cached_property
    def with_shared_draws(self) -> list[str]:
        """The solvers that seem to draw the same random numbers on every problem.

        Without repeats, that shows if the same function was also run with another seed.
        """
        return [s for s in self.runs if self._shares_its_draws(self._with_the_same_function(s))]

    def by_series(self) -> dict[str, list[Problem]]:
        names = [series_of(problem) for problem in self.problems]
        sizes = Counter(names)
        groups: dict[str, list[Problem]] = {}
        for name, problem in zip(names, self.problems, strict=True):
            is_series = name and (sizes[name] > 1 or len(sizes) <= 8)
            groups.setdefault(name if is_series else "others", []).append(problem)
        return groups

    def by_constraints(self) -> dict[str, list[Problem]]:
        groups: dict[int, list[Problem]] = {}
        for problem in self.problems:
            groups.setdefault(len(problem.document.constraints), []).append(problem)
        return {f"m = {count}": groups[count] for count in sorted(groups)}
