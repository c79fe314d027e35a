"""A ball around every value that double-precision code can compute for a formula.

These assumptions are made. Literals and + - * / sqrt are rounded to the nearest double. sin, cos,
exp, log and pow are accurate to 4 units in the last place. A whole power may be computed by
multiplication. The ball of each step contains the exact value, and every value that such code can
compute.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from flint import arb

from lipbench.loader.balls import ball, power_of_positive_part, whole_power
from lipbench.loader.expression.constants import BASIC, COMPARE, literal_value
from lipbench.loader.expression.tree import OPPOSITE, Node, X, in_order, unknown_operator
from lipbench.prover.arithmetic.effort import cached_per_proof

_ROUNDOFF, _SMALLEST_DOUBLE = arb(2.0**-53), arb(5e-324)
_LIBRARY_ROUNDOFFS = 8


@cache
def _errors(roundoffs: int) -> tuple[arb, arb]:
    return arb(1, (_ROUNDOFF * roundoffs).upper()), arb(0, (_SMALLEST_DOUBLE * roundoffs).upper())


def _rounded(value: arb, roundoffs: int = 1) -> arb:
    if value.is_exact() and (value.is_zero() or (roundoffs == 1 and value == arb(float(value)))):
        return value
    share, underflow = _errors(roundoffs)
    return value * share + underflow


def _power(base: arb, exponent: arb) -> arb:
    if not (exponent.is_exact() and exponent.is_integer() and abs(exponent) < 4096):
        value = base**exponent if base > 0 else power_of_positive_part(base, exponent)
        return _rounded(value, _LIBRARY_ROUNDOFFS)
    whole_exponent = int(float(exponent))
    value = whole_power(base, abs(whole_exponent)) if whole_exponent else arb(1)
    return _rounded(
        value if whole_exponent >= 0 else 1 / value,
        max(_LIBRARY_ROUNDOFFS, abs(whole_exponent) + 1),
    )


def _branch(test: tuple[bool, bool], first: arb, second: arb) -> arb:
    return first if test[0] else second if test[1] else first.union(second)


def _operation(node: Node) -> Callable[..., Any]:
    match node.op:
        case "number":
            return lambda: _rounded(ball(literal_value(node.literal)))
        case "pi":
            return lambda: _rounded(arb.pi())
        case op if op in _OTHER_OPERATIONS:
            return _OTHER_OPERATIONS[op]
        case op if op in COMPARE:
            return lambda u, v: (COMPARE[op](u, v), COMPARE[OPPOSITE[op]](u, v))
        case op if op in BASIC:
            basic_operation = BASIC[op]
            return lambda u, v: _rounded(basic_operation(u, v))
        case "sqrt":
            return lambda u: _rounded(u.sqrt())
        case "sin" | "cos" | "exp" | "log":
            function = getattr(arb, node.op)
            return lambda u: _rounded(function(u), _LIBRARY_ROUNDOFFS)
    unknown_operator(node.op)


_OTHER_OPERATIONS: dict[str, Callable[..., Any]] = {
    "neg": BASIC["neg"],
    "abs": abs,
    "min": arb.min,
    "max": arb.max,
    "^": _power,
    "ifelse": _branch,
}


@cached_per_proof
def _program(root: Node) -> tuple[dict[Node, Any], list[tuple[Node, Callable[..., Any]]]]:
    """The values of the formula's constant parts, and the steps that have to be computed for each
    x.
    """
    constants, steps = dict[Node, Any](), []
    for node in in_order(root):
        if node.constant:
            constants[node] = _operation(node)(*map(constants.__getitem__, node.args))
        elif node is not X:
            steps.append((node, _operation(node)))
    return constants, steps


def computable_values(root: Node, x: float) -> arb:
    """A ball that contains the exact value at `x`, and the result of any evaluation in doubles."""
    constants, steps = _program(root)
    values = constants | {X: arb(x)}
    for node, operation in steps:
        values[node] = operation(*map(values.__getitem__, node.args))
    result: arb = values[root]
    return result
