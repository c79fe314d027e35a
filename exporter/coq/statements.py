"""What Coq is asked to prove of a document. Every figure here is the document's own."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from lipbench.exporter.coq.terms import conditions, digits, prepared, term
from lipbench.loader.expression.tree import Node
from lipbench.loader.formats.document import Document

SLACK, LESS = "(1 + 1e-15)", "(1 - 1e-9)"


class Function(NamedTuple):
    """A function or its derivative."""

    name: str
    tree: Node
    lipschitz: str
    level: int  # how many constraints make its domain
    domain: str
    printed: str | None = None  # the paper's constant, if an erratum calls it too small


class Statement(NamedTuple):
    name: str
    kind: str
    text: str
    function: Function | None = None


def figure(value: float) -> str:
    return digits(repr(value))


def functions(document: Document) -> Iterator[Function]:
    printed = {
        e.field: figure(float(e.printed))
        for e in document.errata
        if e.witness and not isinstance(e.printed, str)
    }
    for k, own in enumerate(document.functions):
        level = (k - 1 if k else len(document.constraints)) if document.partial else 0
        domain = "range" if not level else f"domain_{own.name}" if k else "feasible"
        constant = figure(own.lipschitz)
        yield Function(
            own.name,
            prepared(own.expr),
            constant,
            level,
            domain,
            printed.get(f"{own.name}.lipschitz"),
        )
        if slope := own.derivative:
            yield Function(
                f"{own.name}'", prepared(slope.expr), figure(slope.lipschitz), level, domain
            )


def _holding(count: int) -> str:
    return " /\\ ".join(["range x", *(f"g{j} x <= 0" for j in range(1, count + 1))])


def definitions(document: Document) -> Iterator[str]:
    """The formulas, and then each figure."""
    own = list(functions(document))
    for name, end in zip("ab", document.interval_exact, strict=True):
        yield f"Definition {name} := {term(prepared(end))}."
    for h in sorted(own, key=lambda h: h.name.endswith("'")):
        yield f"Definition {h.name} (x : R) := {term(h.tree)}."
    yield "Definition range x := a <= x <= b."
    domains = {h.domain: h.level for h in own if h.domain.startswith("domain")}
    for name, level in (domains | {"feasible": len(document.constraints)}).items():
        yield f"Definition {name} x := {_holding(level)}."
    yield ""
    for h in own:
        yield f"Definition L_{h.name} := {h.lipschitz}."
        yield from [f"Definition printed_L_{h.name} := {h.printed}."] * bool(h.printed)
    if solution := document.solution:
        spans = "; ".join(f"({figure(lo)}, {figure(hi)})" for lo, hi in document.subregions)
        yield f"Definition subregions := [{spans}]."
        yield f"Definition x_star := {figure(solution.x)}."
        yield f"Definition f_star := {figure(solution.f)}."


def statements(document: Document, with_slack: Collection[str] = ()) -> Iterator[Statement]:
    for h in functions(document):
        name, about = h.name, f"{h.domain} {h.name}"
        needs = " /\\ ".join(map(str, dict.fromkeys(conditions(h.tree)))) or "True"
        constant = f"(L_{name} * {SLACK})" if name in with_slack else f"L_{name}"
        texts = {
            "defined": f"forall x, {h.domain} x -> {needs}",
            "derivative": f"Derivative {about[:-1]} {name}" * name.endswith("'"),
            "lipschitz": f"Lipschitz {about} {constant}",
            "least": f"~ Lipschitz {about} (L_{name} * {LESS})" * bool(float(h.lipschitz)),
            "erratum": f"~ Lipschitz {about} printed_L_{name}" * bool(h.printed),
        }
        yield from (
            Statement(f"{name}_{kind}", kind, text, h) for kind, text in texts.items() if text
        )
    if document.solution:
        yield Statement("feasible_set", "feasible_set", "ConsistsOf feasible subregions")
        yield Statement("minimum", "minimum", "Minimum feasible f f_star x_star")
    else:
        yield Statement("infeasible", "infeasible", "forall x, ~ feasible x")
