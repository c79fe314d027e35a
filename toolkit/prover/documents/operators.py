"""Test vectors for every operator of the core language, since the problems do not use them all."""

from lipbench.loader.balls import bounds
from lipbench.loader.expression.constants import rounded
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.precise import true_value
from lipbench.loader.expression.prefix import to_prefix
from lipbench.loader.expression.tree import COMPARISONS
from lipbench.loader.formats.base import version_for
from lipbench.loader.formats.dataset import OperatorCase, Operators
from lipbench.loader.numerals import decimal
from lipbench.prover.arithmetic.effort import proving
from lipbench.prover.arithmetic.rounding import reachable

_ANY = (-2.5, -0.75, 0.0, 0.5, 1.0, 3.0)
_POSITIVE = (0.125, 0.5, 1.0, 3.0, 10.0)
# On the threshold, at the doubles next to it, and further off.
_AROUND_A_HALF = (-1.0, 0.49999999999999994, 0.5, 0.5000000000000001, 2.0)
_CASES = {
    **dict.fromkeys(("x", "pi", "-x", "x + 0.3", "x - 3", "3*x", "x/4", "7/2"), _ANY),
    **dict.fromkeys(("x^3", "x^2", "2^x", "sin(x)", "cos(x)", "exp(x)", "abs(x)"), _ANY),
    **dict.fromkeys(("x^-2", "x^1.5", "log(x)"), _POSITIVE),
    "sqrt(x)": (0.0, *_POSITIVE),
    **dict.fromkeys(("min(x, 0.5)", "max(x, 0.5)"), _AROUND_A_HALF),
    **{f"ifelse(x {comparison} 0.5, 1, 2)": _AROUND_A_HALF for comparison in COMPARISONS},
    "ifelse(x > 0, log(x), 0)": _ANY,  # the branch that is not taken may be undefined
}


def _case(expr: str, places: tuple[float, ...]) -> OperatorCase:
    root = parse(expr)
    points = tuple((x, rounded(true_value(root, x, False, 1.0))) for x in places)
    with proving():
        error = max(bounds(abs(reachable(root, x) - value))[1] for x, value in points)
    tolerance = float(decimal(error, 1, True))
    return OperatorCase(expr=expr, tree=to_prefix(root), tolerance=tolerance, points=points)


def operator_vectors() -> Operators:
    cases = tuple(_case(*item) for item in _CASES.items())
    return Operators(schema_version=version_for(False, True), cases=cases)
