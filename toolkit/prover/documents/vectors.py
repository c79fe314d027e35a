"""Test vectors: correctly rounded function values, and the error that a port may have.

There are vectors for each problem, and also for each operator, since the problems do not use them
all.
"""

import math
from fractions import Fraction

from flint import arb

from lipbench.loader.balls import bounds, from_enclosure, nearest_double
from lipbench.loader.expression.constants import to_double
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.precise import true_value
from lipbench.loader.expression.prefix import to_prefix
from lipbench.loader.expression.tree import COMPARISONS, Node
from lipbench.loader.formats import dataset
from lipbench.loader.formats.base import SCHEMA_VERSION
from lipbench.loader.formats.dataset import FunctionVectors, Values, Vectors
from lipbench.loader.formats.document import Document
from lipbench.loader.numerals import decimal
from lipbench.prover.arithmetic import forms
from lipbench.prover.arithmetic.effort import StuckError, explaining, proving
from lipbench.prover.arithmetic.exact_points import Point, exact_at
from lipbench.prover.arithmetic.rounding import computable_values
from lipbench.prover.arithmetic.taylor import smooth
from lipbench.prover.documents.certify import definition_of
from lipbench.prover.proofs.facts import functions_of, trees
from lipbench.prover.proofs.pieces import Piecewise, on_segments

_SPREAD_POINTS = 24
# The multiples of this fraction spread evenly, and do not match the period of any function.
_GOLDEN = Fraction(987, 1597)

_OF_ANY_SIGN = (-2.5, -0.75, 0.0, 0.5, 1.0, 3.0)
_POSITIVE = (0.125, 0.5, 1.0, 3.0, 10.0)
# The threshold, the doubles next to it, and two points further away.
_AROUND_A_HALF = (-1.0, 0.49999999999999994, 0.5, 0.5000000000000001, 2.0)
_CASES = {
    **dict.fromkeys(("x", "pi", "-x", "x + 0.3", "x - 3", "3*x", "x/4", "7/2"), _OF_ANY_SIGN),
    **dict.fromkeys(("x^3", "x^2", "2^x", "sin(x)", "cos(x)", "exp(x)", "abs(x)"), _OF_ANY_SIGN),
    **dict.fromkeys(("x^-2", "x^1.5", "log(x)"), _POSITIVE),
    "sqrt(x)": (0.0, *_POSITIVE),
    **dict.fromkeys(("min(x, 0.5)", "max(x, 0.5)"), _AROUND_A_HALF),
    **{f"ifelse(x {comparison} 0.5, 1, 2)": _AROUND_A_HALF for comparison in COMPARISONS},
    "ifelse(x > 0, log(x), 0)": _OF_ANY_SIGN,  # the branch that is not taken may be undefined
}


def _correctly_rounded(formula: Node, point: Point) -> float:
    lower, upper = map(float, bounds(smooth(formula).value(point.ball)))
    if lower == upper:
        # Rounding is monotone, so everything in the ball rounds to this double.
        return lower + 0.0
    rational = forms.as_fraction(exact_at(formula, point))
    if rational is None:
        raise StuckError(point.ball, "the value is too close to halfway between two doubles")
    return float(rational)


def _places(document: Document, index: int) -> list[float]:
    a, b = document.interval
    proof = document.certificate.functions[index]
    places = {a, b, proof.steepest, *(end for span in document.subregions for end in span)}
    places.update(document.solution.minimizers if document.solution else ())
    width = Fraction(b) - Fraction(a)
    places.update(
        float(Fraction(a) + width * (k * _GOLDEN % 1)) for k in range(1, _SPREAD_POINTS + 1)
    )
    for breakpoint in proof.breakpoints:
        x = nearest_double(from_enclosure(breakpoint.x))
        # The neighbouring doubles test the threshold. The farther points show if a port takes the
        # wrong piece.
        for offset in (0, math.ulp(max(abs(x), 1)), (b - a) / 1024):
            places.update((x - offset, x + offset))
    domain = document.functions[index].domain
    spans = [(a, b)] if domain is None else domain
    return sorted(x for x in places if any(lo <= x <= hi for lo, hi in spans))


def _values(expr: str, function: Piecewise, places: list[float]) -> Values:
    points, tolerance = [], Fraction(0)
    for x in places:
        point = Point(arb(x))
        value = _correctly_rounded(function.formula_at(point), point)
        points.append((x, value))
        tolerance = max(tolerance, bounds(abs(computable_values(parse(expr), x) - value))[1])
    return Values(tolerance=float(decimal(tolerance, 1, True)), points=tuple(points))


def vectors_of(document: Document) -> Vectors:
    definition = definition_of(document)
    all_vectors = []
    with proving(trees(definition)), explaining("a test vector"):
        functions = functions_of(definition).by_name.values()
        for index, (function_document, function) in enumerate(
            zip(document.functions, functions, strict=True)
        ):
            places, slope = _places(document, index), None
            if function_document.derivative:
                pieces = on_segments(parse(function_document.derivative.expr), function.segments)
                slope = _values(function_document.derivative.expr, pieces, places)
            values = _values(function_document.expr, function, places)
            all_vectors.append(
                FunctionVectors(name=function_document.name, **vars(values), derivative=slope)
            )
    return Vectors(schema_version=SCHEMA_VERSION, id=document.id, functions=tuple(all_vectors))


def _case(expr: str, places: tuple[float, ...]) -> dataset.OperatorCase:
    root = parse(expr)
    points = tuple((x, to_double(true_value(root, x, False, 1.0))) for x in places)
    with proving():
        error = max(bounds(abs(computable_values(root, x) - value))[1] for x, value in points)
    tolerance = float(decimal(error, 1, True))
    return dataset.OperatorCase(expr=expr, tree=to_prefix(root), tolerance=tolerance, points=points)


def operator_vectors() -> dataset.Operators:
    cases = tuple(_case(*item) for item in _CASES.items())
    return dataset.Operators(schema_version=SCHEMA_VERSION, cases=cases)
