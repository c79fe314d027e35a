"""The cells of a table, for both the page and LaTeX, and the formatting of their numbers."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lipbench.experiment.comparison.costs import CostOrBound
from lipbench.experiment.comparison.names import SolverInfo

UNKNOWN = "–"
FOOTNOTES = {
    "†": "lead not significant",
    "‡": "the next is significantly cheaper",
    "d": "uses derivatives",
    "L": "uses known constants",
    "L?": "not recorded whether it uses known constants",
    "*": "stated by the solver",
    "valid": "not above f* by more than a hundredth of the gap tolerance",
    ">": "lower bound, as some runs failed",
    "≥": "lower bound, as some costs are unknown",
    "(2/5)": "2 runs of 5 passed; the number is the cost of all 5, divided by 2",
    "bold": "the least in its row",
    "none": "half of the runs or more have no feasible trial",
}


class TableCell(NamedTuple):
    text: str
    detail: str = ""  # shown smaller, and only on the page
    kind: str = ""  # a CSS class of the page; "best" is bold in LaTeX too
    hint: str = ""  # the tooltip on the page
    marks: Sequence[str] = ()  # superscripts, which are explained below the table
    short: str = ""  # a shorter text to use in LaTeX
    notes: Sequence[str] = ()  # the symbols in the text that need a footnote too

    @property
    def is_best(self) -> bool:
        return self.kind == "best"


class Table(NamedTuple):
    heads: list[str]
    rows: list[list[TableCell]]
    keys: int = 1  # how many columns at the left identify a row
    foot: list[TableCell] | None = None
    has_solvers_as_heads: bool = False
    meanings: Mapping[str, str] = FOOTNOTES
    # the columns to leave out, in this order, if the table is too wide
    optional: Sequence[str] = ()
    remarks: Sequence[str] = ()  # caveats to print below the table

    @property
    def all_rows(self) -> list[list[TableCell]]:
        return [*self.rows, self.foot] if self.foot else self.rows

    @property
    def footnotes(self) -> list[tuple[str, str]]:
        used_signs = {sign for row in self.all_rows for c in row for sign in (*c.marks, *c.notes)}
        return [item for item in self.meanings.items() if item[0] in used_signs]


NOT_RUN = TableCell("not run", kind="absent")


def meanings_under(until: str, at: int | None) -> dict[str, str]:
    """The footnotes, worded for the kind of cost (`until`) and for the option `at`."""
    if until == "guarantee":
        failed, passed = "were not guaranteed", "were guaranteed"
    elif at is not None:
        failed, passed = "had not reached the target", "had reached the target"
    else:
        return dict(FOOTNOTES)
    within_budget = "" if at is None else " within the budget"
    return FOOTNOTES | {
        ">": f"lower bound, as some runs {failed}{within_budget}",
        "(2/5)": (
            f"2 runs of 5 {passed}{within_budget}; the number is the cost of all 5, divided by 2"
        ),
    }


def marks_of(solver: SolverInfo) -> list[str]:
    knows = solver.knows_the_constants
    applies = {"d": solver.uses_derivatives, "L": knows, "L?": knows is None}
    return [mark for mark in applies if applies[mark]]


def solver_cell(solver: SolverInfo) -> TableCell:
    return TableCell(solver.label, marks=marks_of(solver))


def number(value: float | None) -> str:
    """A count, or a mean of counts, as text."""
    if value is None:
        return UNKNOWN
    return f"{value:,.0f}" if value >= 1000 or value == round(value) else f"{value:.1f}"


def rounded_text(value: float | None) -> str:
    """A number of any size as text, with two or three significant digits."""
    if value is None or value == math.inf:
        return UNKNOWN if value is None else "infinite"
    if 100 <= value < 1e6:
        return f"{value:,.0f}"
    return f"{value:.2g}" if value < 10 else f"{value:.3g}"


def gap_text(value: float) -> str:
    """A gap as text, with two digits and a power of ten."""
    if value == math.inf:
        return "none"
    digits, _, power = f"{value:.1e}".partition("e")
    return f"{digits}e{int(power)}" if value else "0"


def cost_cell(cost: CostOrBound | None) -> TableCell:
    if cost is None or (cost.is_unknown and not cost.value):
        return TableCell("unknown")
    if not cost.is_bound:
        return TableCell(number(cost.value))
    sign = "≥" if cost.is_unknown else ">"
    return TableCell(f"{sign} {number(cost.value)}", notes=[sign])


def outcome_class(passed: int, runs: int) -> str:
    return "pass" if passed == runs else "mixed" if passed else "fail"


def count_cell(part: int, whole: int) -> TableCell:
    if not whole:
        return TableCell(UNKNOWN)
    return TableCell(
        f"{part:,} of {whole:,}", kind=outcome_class(part, whole), short=f"{part}/{whole}"
    )
