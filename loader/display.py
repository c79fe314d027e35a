"""A problem as Markdown with LaTeX, for a notebook and for the manual's catalogues."""

from collections.abc import Iterator

from lipbench.loader.expression.latex import to_latex
from lipbench.loader.expression.parser import parse
from lipbench.loader.formats.document import Document

_MOST_LISTED = 10
_LONGEST_TYPESET = 5000  # in characters; a much longer formula would freeze the browser


def latex_lines(document: Document) -> Iterator[str]:
    """Lines of LaTeX: the objective with its interval, and then each constraint."""
    a, b = (to_latex(parse(end)) for end in document.interval_exact)
    for function in document.functions:
        is_long = len(function.expr) > _LONGEST_TYPESET
        formula = r"\ldots" if is_long else to_latex(parse(function.expr))
        if function.name == "f":
            yield rf"\min_{{x \in [{a}, {b}]}} f(x) = {formula}"
        else:
            yield rf"g_{{{function.name[1:]}}}(x) = {formula} \le 0"


def _solution_text(document: Document) -> str:
    if not (solution := document.solution):
        return "It is infeasible."
    places = [repr(lo) if lo == hi else f"[{lo!r}, {hi!r}]" for lo, hi in solution.spans]
    ellipsis = ", ..." if len(places) > _MOST_LISTED else ""
    places_text = ", ".join(places[:_MOST_LISTED]) + ellipsis
    return f"The minimum is {solution.f!r}, at x = {places_text} ({solution.location})."


def to_markdown(document: Document) -> str:
    """A problem's id, formulas and solution as Markdown."""
    # The id is written as HTML entities, so that nothing in it is read as Markdown, HTML or LaTeX.
    id = "".join(c if c.isalnum() else f"&#{ord(c)};" for c in document.id)
    formulas = (f"$${line}$$" for line in latex_lines(document))
    return "\n\n".join([f"**Problem** <code>{id}</code>", *formulas, _solution_text(document)])
