"""The paragraph that states the conditions of a comparison, for use in an article."""

import re
from collections.abc import Iterable, Iterator, Sequence
from inspect import signature
from typing import NamedTuple

from lipbench.experiment.comparison.names import Solvers
from lipbench.experiment.comparison.pairs import leaves_runs_out
from lipbench.experiment.comparison.run_table import RunTable
from lipbench.experiment.solvers.index import index
from lipbench.loader import shipped
from lipbench.loader.release import VERSION
from lipbench.oracle.tolerances import is_distance_limit_stricter, limits_for

_DEFAULT_R = ", ".join(map(str, signature(index).parameters["r"].default))
NOT_RUN_RULE = "a problem that was not run counts as unsolved, with no feasible trial"
_TARGETS = (
    "21 gaps for the best feasible trial, from the tolerance to $1e4$ times that, in equal ratios"
)
_AUTHORS = "Famularo, Sergeyev and Pugliese"


class Phrase(NamedTuple):
    text: str
    is_formula: bool = False


def _with_formulas(text: str) -> list[Phrase]:
    """Split one of lipbench's own texts into phrases.

    The parts between dollar signs are formulas.
    """
    return [Phrase(part, k % 2 == 1) for k, part in enumerate(text.split("$"))]


def range_text(values: Iterable[float]) -> str:
    """The range of the values as text, such as '5 to 7', or '5' if they are all equal."""
    ordered = sorted(set(values))
    return " to ".join(f"{value:,.10g}" for value in dict.fromkeys([ordered[0], ordered[-1]]))


def _series_phrases(table: RunTable) -> Iterator[str]:
    for name, problems in table.by_series().items():
        if len(problems) <= 3:
            yield ", ".join(problem.id for problem in problems)
        elif name == "others":
            yield f"{len(problems):,} others"
        elif len(problems) <= 25:
            yield f"{len(problems)} from {problems[0].id} to {problems[-1].id}"
        else:
            yield f"{len(problems):,} of the series {name}"


def _about_problems(table: RunTable) -> str:
    series, total = list(_series_phrases(table)), f"{len(table.problems):,}"
    series_text = "; ".join(series if len(series) <= 6 else [*series[:6], "and others"])
    text = series_text if series_text.startswith(f"{total} ") else f"{total} ({series_text})"
    if table.rules.at is not None:
        return f"{text}; infeasible problems are left out"
    infeasible = len(table.problems) - len(table.feasible)
    return f"{text}, of which {infeasible:,} infeasible" if infeasible else text


def _about_changed_limits(how: str, limits: Sequence[float], table: RunTable) -> str:
    """A phrase that says on how many problems the preset's limit was changed, and to
    what values.
    """
    ends = dict.fromkeys(f"${limit:.2g}$" for limit in (min(limits), max(limits)))
    where = f" on {len(limits):,} of the problems" if len(table.problems) > 1 else ""
    return f"{how} {'between ' if len(ends) > 1 else ''}{' and '.join(ends)}{where}"


def _about_tolerance(table: RunTable) -> str:
    tolerances = table.rules.tolerances
    limits = [limits_for(problem, tolerances) for problem in table.feasible]
    feasibility = re.sub(r"g\(x\).*|1e-4\*\(b - a\)", r"$\g<0>$", tolerances.feasibility)
    by_problem = zip(table.feasible, limits, strict=True)
    distances = [
        limit.distance or 0.0 for p, limit in by_problem if is_distance_limit_stricter(p, limit)
    ]
    if distances:
        tightened = _about_changed_limits(
            "tightened to a distance from a subregion of", distances, table
        )
        feasibility += f" ({tightened})"
    changes = {
        "tightened to": [limit.gap for limit in limits if limit.gap < limit.usual_gap],
        "raised to": [limit.gap for limit in limits if limit.gap > limit.usual_gap],
        "raised at the stored solution to": [
            lim.stored_gap for lim in limits if lim.stored_gap > lim.gap
        ],
    }
    gap = [
        f"${tolerances.gap}$",
        *(_about_changed_limits(*item, table) for item in changes.items() if item[1]),
    ]
    name = f"of {_AUTHORS}" if tolerances.preset == "paper" else tolerances.preset
    return f"Tolerance {name}: {feasibility}, and a gap of at most {', '.join(gap)}"


def _about_ranking_by_targets(table: RunTable) -> Iterator[str]:
    yield (
        "Ranking: by the share of targets reached, with a 95% interval over the problems "
        f"(Student's, with one share of 0 and one of 1 added). Targets: {_TARGETS}. "
        "The median gap is relative to $max(1, |f*|)$"
    )
    limit = f"{table.rules.at:,} {table.unit}"
    yield f"Budget: the first {limit} of a run, whose answer is its best trial by then"


def _about_ranking_by_answers(table: RunTable) -> Iterator[str]:
    kind_of_answer, solved, failed = "right", "solved", "a failed run"
    if table.rules.cost == "guarantee":
        kind_of_answer, solved, failed = "guaranteed", "guaranteed", "a run that is not guaranteed"
    ties = f", then by the mean cost on the problems that all the tied solvers {solved}"
    yield f"Ranking: by the share of {kind_of_answer} answers{ties if table.costs else ''}"
    cost = f"{table.measure} ({table.measure.title})"
    if len(table.feasible) < len(table.problems) and table.measure.until == "target":
        cost += ", and to the stop on infeasible problems"
    if any(len(runs) > 1 for runs in table.groups()):
        cost += "; the mean of a problem's runs"
    yield (f"Cost: {cost}; {failed} pays all that it spent" if table.costs else "Cost: not stated")
    if table.costs and table.measure.until == "target":
        yield "A run reaches the target at its first trial that is optimal within the tolerance"
    if any(run.progress for runs in table.groups() for run in runs):
        yield f"The curve of targets reached is another measure, with {_TARGETS}"
    if table.fewest:
        yield (
            "The multiple of the fewest trials that the Lipschitz constants allow is a median, on "
            "the stated number of problems; that limit does not bind a solver with derivatives"
        )
    budgets = [run.budget for runs in table.groups() for run in runs]
    stated_budgets = [budget for budget in budgets if budget is not None]
    where = ", where stated" if None in budgets else ""
    yield (
        f"Budget: {range_text(stated_budgets)} evaluations a run{where}"
        if stated_budgets
        else "Budget: not stated"
    )


def _sentence_on_the_sign_tests(table: RunTable, count: int) -> str:
    text = "Tests: one sign test at 5%"
    if count > 1:
        text = f"Tests: sign tests at 5%, with Holm's correction for {count:,} tests"
    if leaves_runs_out(table):
        text += "; where repeats differ, the extra runs, last by seed, are left out of a test"
    return text


def as_sentences(caveats: Sequence[str]) -> list[Phrase]:
    """The caveats as sentences, to be added after the conditions."""
    return [Phrase(f" {caveat[0].upper()}{caveat[1:]}.") for caveat in caveats]


def conditions(
    table: RunTable, solvers: Solvers, shared: Sequence[str], tests: int
) -> list[Phrase]:
    """The conditions as a paragraph.

    `shared` lists the settings that the solvers' labels leave out.
    """
    ids = {problem.id for problem in table.problems}
    sentences = [
        f"lipbench {VERSION}, data set {shipped.index().version}",
        _about_tolerance(table),
        *(
            _about_ranking_by_answers(table)
            if table.rules.at is None
            else _about_ranking_by_targets(table)
        ),
        f"Repeats: {range_text(map(len, table.groups()))}",
    ]
    if any(len(by_id.keys() & ids) < len(ids) for by_id in table.runs.values()):
        about_tests = ", and no test covers it" if tests else ""
        sentences.append(NOT_RUN_RULE.capitalize() + about_tests)
    if tests:
        sentences.append(_sentence_on_the_sign_tests(table, tests))
    if any(info.baseline == "index" and "r" not in info.parameters for info in solvers.values()):
        sentences.append(
            f"Unless $r$ is given, index uses $r = {_DEFAULT_R}$ in turn, values chosen on the 22 "
            f"problems of {_AUTHORS}"
        )
    settings = [Phrase(f" Settings: {'; '.join(shared)}.")] if shared else []
    problems = Phrase(f"Problems: {_about_problems(table)}. ")
    return [problems, *_with_formulas(". ".join(sentences) + "."), *settings]
