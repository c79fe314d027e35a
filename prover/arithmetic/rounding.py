"""What double-precision code can compute for a formula: a forward error bound, in balls.

The model: literals and + - * / sqrt round to nearest; sin, cos, exp, log and pow are within 4 units
in the last place; a whole power may instead be multiplied out. Each step's ball holds the exact
value and every value that such code can reach where it is defined.
"""

from collections.abc import Sequence
from typing import Any

from flint import arb

from lipbench.loader.balls import ball, from_zero, whole_power
from lipbench.loader.expression.constants import BASIC, COMPARE, literal_value
from lipbench.loader.expression.tree import Node, fold, walk
from lipbench.prover.arithmetic.effort import remembered

_ROUNDOFF, _LEAST = arb(2.0**-53), arb(5e-324)
_LIBRARY_ROUNDOFFS = 8
_OPPOSITE = {"<=": ">", "<": ">=", ">=": "<", ">": "<="}


def _rounded(value: arb, roundoffs: int = 1) -> arb:
    if value.is_exact() and (value.is_zero() or (roundoffs == 1 and value == arb(float(value)))):
        return value
    # The second term covers underflow.
    return value + arb(0, ((value.abs_upper() * _ROUNDOFF + _LEAST) * roundoffs).upper())


def _power(base: arb, exponent: arb) -> arb:
    if not (exponent.is_exact() and exponent.is_integer() and abs(exponent) < 4096):
        value = base**exponent if base > 0 else from_zero(base, exponent)
        return _rounded(value, _LIBRARY_ROUNDOFFS)
    whole = int(float(exponent))
    value = whole_power(base, abs(whole)) if whole else arb(1)
    return _rounded(value if whole >= 0 else 1 / value, max(_LIBRARY_ROUNDOFFS, abs(whole) + 1))


@remembered
def _constants() -> dict[Node, arb]:
    return {}


@remembered
def _steps(root: Node) -> list[Node]:
    return list(walk(root, lambda node: node.constant))


def reachable(root: Node, x: float) -> arb:
    """A ball that holds the exact value at `x`, and any double-precision evaluation of it."""

    def visit(node: Node, args: Sequence[Any]) -> Any:
        match node.op:
            case "x":
                return arb(x)
            case "number":
                return _rounded(ball(literal_value(node.literal)))
            case "pi":
                return _rounded(arb.pi())
            case "neg":
                return -args[0]
            case "abs":
                return abs(args[0])
            case "min" | "max":
                return getattr(args[0], node.op)(args[1])
            case "^":
                return _power(*args)
            case "sqrt":
                return _rounded(args[0].sqrt())
            case "ifelse":
                holds, fails = args[0]
                return args[1] if holds else args[2] if fails else args[1].union(args[2])
            case op if op in COMPARE:
                return COMPARE[op](*args), COMPARE[_OPPOSITE[op]](*args)
            case op if op in BASIC:
                return _rounded(BASIC[op](*args))
        return _rounded(getattr(args[0], node.op)(), _LIBRARY_ROUNDOFFS)

    known = _constants()
    values: dict[Node, Any] = {}
    for node in _steps(root):
        if node.constant and node not in known:
            known[node] = fold(node, visit)
        values[node] = (
            known[node] if node.constant else visit(node, [values[arg] for arg in node.args])
        )
    result: arb = values[root]
    return result
