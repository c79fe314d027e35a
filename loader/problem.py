"""A problem: its document, with the formulas as callables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from lipbench.loader.formats.base import Pair
from lipbench.loader.formats.certificate import Certificate, FunctionCertificate
from lipbench.loader.formats.document import Document, Erratum, Published, Solution
from lipbench.loader.function import Formula, Function
from lipbench.loader.inner_pieces import Ends, ExactSpans, PieceLayout
from lipbench.loader.scales import Scales


class Ordered(NamedTuple):
    """The result of evaluating g1, g2, ... and f in order, until a constraint is violated.

    `name` and `value` are those of the last function that was evaluated. `level` is its number: j
    for gj, and m + 1 for f, as in the paper.
    """

    level: int
    name: str
    value: float


ScalarFunction = Callable[[float], float]


def evaluate_in_order(
    objective: ScalarFunction, constraints: Sequence[ScalarFunction], x: float
) -> Ordered:
    for level, constraint in enumerate(constraints, 1):
        value = constraint(x)
        if not value <= 0:  # NaN counts as violated
            return Ordered(level, f"g{level}", value)
    return Ordered(len(constraints) + 1, "f", objective(x))


def _inner_breaks(proof: FunctionCertificate, spans: ExactSpans) -> tuple[float, ...]:
    """The breakpoints of a function that lie inside its domain.

    The certificate may also list a breakpoint at an end, if its pieces are not proven to meet
    exactly. Such a breakpoint is left out.
    """

    def is_at_an_end(place: Ends) -> bool:
        from lipbench.loader.expression.precise import may_coincide

        return any(may_coincide(place, end) for span in spans for end in span)

    inner = (each for each in proof.breakpoints if each.jump == "0" or not is_at_an_end(each.x))
    return tuple(float(each.x[0]) for each in inner)


def _domain_and_layout(document: Document, k: int) -> tuple[tuple[Pair, ...], PieceLayout]:
    """The domain of function number k as intervals of doubles, and the layout of its pieces."""
    stored_function, proof = document.functions[k], document.certificate.functions[k]
    (a, b), (left, right) = document.interval, document.interval_exact
    if stored_function.domain is None or proof.domain is None:
        whole_interval = (((left, left), (right, right)),)
        return ((a, b),), PieceLayout(
            ((a, b),), whole_interval, _inner_breaks(proof, whole_interval), b - a
        )
    # A later function's domain may have an isolated point. That is stored as the nearest double,
    # which may lie just outside this function's domain, so it is added.
    later_functions = (*document.constraints[k:], document.objective) if k else ()
    points = {lo for function in later_functions for lo, hi in function.domain or () if lo == hi}
    extra_points = [
        (x, x) for x in points if not any(lo <= x <= hi for lo, hi in stored_function.domain)
    ]
    exact = tuple((span.lower, span.upper) for span in proof.domain)
    piece_layout = PieceLayout(stored_function.domain, exact, _inner_breaks(proof, exact), b - a)
    return tuple(sorted([*stored_function.domain, *extra_points])), piece_layout


@dataclass(frozen=True, repr=False)
class Problem:
    """A problem with its proven answers.

    Minimise `objective` on `interval`, with g(x) <= 0 for each of `constraints`. It is immutable,
    and it pickles.

    Attributes:
        id: Its name in submissions.
        interval: The pair (a, b).
        objective: f, which has a `name`, an `expr`, a `lipschitz` constant, and a `derivative` that
            is another such function or None. A number gives a float, and an array gives an array of
            its shape and mask. Outside the domain, values are NaN or infinite, with no warning.
        constraints: A tuple of such functions.
        functions: f, and then the constraints.
        subregions: The feasible set, as pairs of ends.
        solution: Its `x`, `f` and `minimizers`; None unless the problem is `feasible`.
        partial: Whether a function holds only where the constraints before it do.
        document: All the stored fields, such as the `certificate` and the `errata`.
    """

    document: Document
    # True for the 22 problems, whose rounding errors are known to be negligible.
    _tame: bool = field(default=False, compare=False)

    @cached_property
    def _formulas(self) -> tuple[Formula, ...]:
        formulas = []
        for k, f in enumerate(self.document.functions):
            domain, piece_layout = (
                ((), None) if self._tame else _domain_and_layout(self.document, k)
            )
            slope = None
            if d := f.derivative:
                slope = Formula(f"{f.name}'", d.expr, d.lipschitz, domain, None, piece_layout)
            formulas.append(Formula(f.name, f.expr, f.lipschitz, domain, slope, piece_layout))
        return tuple(formulas)

    @cached_property
    def _scales(self) -> Scales:
        return Scales(self.document, self._formulas)

    @cached_property
    def functions(self) -> tuple[Function, ...]:
        """The objective, then the constraints."""
        return tuple(formula.evaluate for formula in self._formulas)

    @cached_property
    def objective(self) -> Function:
        return self.functions[0]

    @cached_property
    def constraints(self) -> tuple[Function, ...]:
        return self.functions[1:]

    @property
    def id(self) -> str:
        return self.document.id

    @property
    def description(self) -> str:
        return self.document.description

    @property
    def differentiable(self) -> bool:
        return self.document.differentiable

    @property
    def partial(self) -> bool:
        return bool(self.document.partial)

    @property
    def interval(self) -> tuple[float, float]:
        return self.document.interval

    @property
    def feasible(self) -> bool:
        return self.document.feasible

    @property
    def subregions(self) -> tuple[tuple[float, float], ...]:
        return self.document.subregions

    @property
    def subregion_count(self) -> int:
        return self.document.subregion_count

    @property
    def solution(self) -> Solution | None:
        return self.document.solution

    @property
    def certificate(self) -> Certificate:
        return self.document.certificate

    @property
    def published(self) -> Published | None:
        return self.document.published

    @property
    def errata(self) -> tuple[Erratum, ...]:
        return self.document.errata

    def evaluate_ordered(self, x: float) -> Ordered:
        """The first violated constraint and its value, or f when there is none."""
        return evaluate_in_order(self.objective, self.constraints, x)

    def to_json(self) -> str:
        """The document, as `load` reads it."""
        return self.document.to_json()

    def __reduce__(self) -> tuple[type["Problem"], tuple[Document, bool]]:
        return Problem, (self.document, self._tame)

    def __repr__(self) -> str:
        return f"<Problem {self.id!r}>"

    def _repr_markdown_(self) -> str:
        """The formulas and the solution as Markdown, which a notebook displays."""
        from lipbench.loader.display import to_markdown

        return to_markdown(self.document)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Print the short repr.

        Without this, Hypothesis would print every field of the dataclass.
        """
        printer.text(repr(self))


def scales_of(problem: Problem) -> Scales:
    return problem._scales


def formulas_of(problem: Problem) -> tuple[Formula, ...]:
    return problem._formulas
