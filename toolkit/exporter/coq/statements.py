"""The statements that Coq is asked to prove about a document.

Every number in them is the document's.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from lipbench.exporter.coq.slack import Slack
from lipbench.exporter.coq.terms import conditions, digits, term, tree_for_coq
from lipbench.loader.expression.tree import Node
from lipbench.loader.formats.document import Document, FunctionDocument

SLIGHTLY_MORE, SLIGHTLY_LESS = "(1 + 1e-15)", "(1 - 1e-9)"


class StatedFunction(NamedTuple):
    """A function or a derivative, with what the statements say about it."""

    name: str
    tree: Node
    lipschitz: str
    level: int  # the number of constraints that define its domain
    domain: str
    printed: str | None = None  # the paper's constant, if an erratum says that it is too small
    spans: Sequence[tuple[float, float]] | None = None  # its stored domain, in a partial problem


class Statement(NamedTuple):
    name: str
    kind: str
    text: str
    function: StatedFunction | None = None
    is_empty: bool = False  # true if doubles are too coarse for it to mean anything


def coq_number(value: float) -> str:
    return digits(repr(value))


def coq_spans(spans: Sequence[tuple[float, float]]) -> str:
    return "[" + "; ".join(f"({coq_number(lo)}, {coq_number(hi)})" for lo, hi in spans) + "]"


def _called_too_small(document: Document, function: FunctionDocument) -> str | None:
    errata = (e for e in document.errata if e.field == f"{function.name}.lipschitz")
    numbers = ((float(e.printed), e.witness) for e in errata if not isinstance(e.printed, str))
    printed = [
        constant for constant, witness in numbers if witness or constant < function.lipschitz
    ]
    return coq_number(max(printed)) if printed else None


def functions(document: Document) -> Iterator[StatedFunction]:
    for k, function in enumerate(document.functions):
        level = (k - 1 if k else len(document.constraints)) if document.partial else 0
        domain = "range" if not level else f"domain_{function.name}" if k else "feasible"
        constant, printed = coq_number(function.lipschitz), _called_too_small(document, function)
        tree = tree_for_coq(function.expr)
        yield StatedFunction(function.name, tree, constant, level, domain, printed, function.domain)
        if slope := function.derivative:
            tree, constant = tree_for_coq(slope.expr), coq_number(slope.lipschitz)
            yield StatedFunction(f"{function.name}'", tree, constant, level, domain)


def _first_constraints_hold(count: int) -> str:
    return " /\\ ".join(["range x", *(f"g{j} x <= 0" for j in range(1, count + 1))])


def definitions(document: Document, slack: Slack) -> Iterator[str]:
    """The Coq definitions of the formulas, the stored numbers and the tolerances."""
    stated_functions = list(functions(document))
    for name, end in zip("ab", document.interval_exact, strict=True):
        yield f"Definition {name} := {term(tree_for_coq(end))}."
    for h in sorted(stated_functions, key=lambda h: h.name.endswith("'")):
        yield f"Definition {h.name} (x : R) := {term(h.tree)}."
    yield "Definition range x := a <= x <= b."
    domains = {h.domain: h.level for h in stated_functions if h.domain.startswith("domain")}
    for name, level in (domains | {"feasible": len(document.constraints)}).items():
        yield f"Definition {name} x := {_first_constraints_hold(level)}."
    yield ""
    for h in stated_functions:
        yield f"Definition L_{h.name} := {h.lipschitz}."
        if h.printed:
            yield f"Definition printed_L_{h.name} := {h.printed}."
        if h.spans is not None:
            yield f"Definition stored_domain_{h.name} : list (R * R) := {coq_spans(h.spans)}."
    if solution := document.solution:
        yield f"Definition subregions := {coq_spans(document.subregions)}."
        yield f"Definition x_star := {coq_number(solution.x)}."
        yield f"Definition f_star := {coq_number(solution.f)}."
        yield f"Definition tolerance := {digits(slack.value)}."
    cap = digits(slack.points)
    yield f"Definition accuracy (x : R) := Rmin {cap} (1e-12 * Rmax 1 (Rabs x))."


def _of_a_function(h: StatedFunction, needs_more: bool, slack: Slack) -> Iterator[Statement]:
    def statement(kind: str, text: str, is_empty: bool = False) -> Statement:
        return Statement(f"{h.name}_{kind}", kind, text, h, is_empty)

    name, domain_and_name = h.name, f"{h.domain} {h.name}"
    defined_if = " /\\ ".join(map(str, dict.fromkeys(conditions(h.tree)))) or "True"
    if h.spans is not None:
        text = f"ConsistsOf accuracy {h.domain} stored_domain_{name}"
        yield statement("domain", text, slack.are_points_coarse)
    yield statement("defined", f"forall x, {h.domain} x -> {defined_if}")
    if name.endswith("'"):
        yield statement("derivative", f"Derivative {domain_and_name[:-1]} {name}")
    constant = f"(L_{name} * {SLIGHTLY_MORE})" if needs_more else f"L_{name}"
    yield statement("lipschitz", f"Lipschitz {domain_and_name} {constant}")
    if float(h.lipschitz):
        yield statement("least", f"~ Lipschitz {domain_and_name} (L_{name} * {SLIGHTLY_LESS})")
    if h.printed:
        yield statement("erratum", f"~ Lipschitz {domain_and_name} printed_L_{name}")


def statements(
    document: Document, slack: Slack, needing_more: Collection[str] = ()
) -> Iterator[Statement]:
    ends = (
        f"Rabs ({name} - ({coq_number(end)})) <= {digits(within)}"
        for name, end, within in zip("ab", document.interval, slack.ends, strict=True)
    )
    yield Statement("interval_ends", "interval_ends", " /\\ ".join(ends))
    for h in functions(document):
        yield from _of_a_function(h, h.name in needing_more, slack)
    if not document.solution:
        yield Statement("infeasible", "infeasible", "forall x, ~ feasible x")
        return
    text = "ConsistsOf accuracy feasible subregions"
    yield Statement("feasible_set", "feasible_set", text, None, slack.are_points_coarse)
    text = "Minimum accuracy tolerance feasible f f_star x_star"
    is_empty = slack.are_points_coarse or slack.is_value_coarse
    yield Statement("minimum", "minimum", text, None, is_empty)
