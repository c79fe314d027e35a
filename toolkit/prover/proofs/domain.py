"""Proving that an operation is defined all along a segment."""

from lipbench.loader.errors import RefusedError, quote
from lipbench.loader.expression.hyperbolic import from_textbook_form, with_hyperbolic_names
from lipbench.loader.expression.infix import to_text
from lipbench.loader.expression.tree import Node, make, rational, unknown_operator
from lipbench.prover.arithmetic import exact
from lipbench.prover.arithmetic.effort import StuckError, place_text
from lipbench.prover.arithmetic.exact_points import Point, between, sign_at
from lipbench.prover.arithmetic.taylor import smooth
from lipbench.prover.proofs.signs import Stretch, signs

ENTIRE = ("+", "-", "*", "neg", "sin", "cos", "exp")


def _first_root(stretches: list[Stretch]) -> Point | None:
    marks = (mark for stretch in stretches for mark in (stretch.left, stretch.right))
    return next((mark.point for mark in marks if mark.sign == 0), None)


def _where_negative(stretches: list[Stretch]) -> str | None:
    for left, right, proven_sign in stretches:
        if proven_sign == -1:
            if between(left.point, right.point) is None:
                return f"at {place_text(left.point.ball)}"
            return f"between {place_text(left.point.ball)} and {place_text(right.point.ball)}"
    return None


def defined_parts(
    node: Node, written: Node, lo: Point, hi: Point
) -> list[tuple[Point, Point, Node]]:
    """Prove that an operation is defined on [lo, hi], and split that where a root's argument is
    zero.

    The operation is analytic inside each part. `node` must be smooth, with arguments that are
    defined on [lo, hi]. `written` is the same operation as the user wrote it, for error messages.
    """

    def refuse(reason: str) -> RefusedError:
        return RefusedError(
            f"{quote(to_text(with_hyperbolic_names(from_textbook_form(written))))} {reason}"
        )

    whole_exponent = exact.whole_number(node.args[1]) if node.op == "^" else None
    divisor = (
        node.args[1]
        if node.op == "/"
        else node.args[0]
        if whole_exponent and whole_exponent < 0
        else None
    )
    is_clear = not divisor or (divisor.constant and sign_at(divisor, lo))
    if divisor and not is_clear and (zero := _first_root(signs(divisor, lo, hi))):
        raise refuse(f"divides by zero at {place_text(zero.ball)}")
    if node.op in (*ENTIRE, "/") or whole_exponent is not None:
        return [(lo, hi, node)]
    if node.op not in ("log", "sqrt", "^"):
        unknown_operator(node.op)
    base = node.args[0]
    exponent = node.args[1] if node.op == "^" else make("/", rational(1), rational(2))
    stretches = signs(base, lo, hi)
    if place := _where_negative(stretches):
        is_a_fixed_power = node.op == "^" and exponent.constant
        if is_a_fixed_power and smooth(exponent).value(lo.ball).contains_integer():
            raise StuckError(lo.ball, "could not prove whether an exponent is a whole number")
        operand = "base" if node.op == "^" else "argument"
        raise refuse(f"is not defined {place}, where its {operand} is negative")
    zero = _first_root(stretches)
    if zero is None:
        return [(lo, hi, node)]
    if node.op == "^" and not exponent.constant:
        raise StuckError(zero.ball, "a power whose exponent varies needs a positive base")
    if node.op == "log" or sign_at(exponent, lo) == -1:
        raise refuse(f"is not defined at {place_text(zero.ball)}, where its argument is zero")
    if sign_at(exponent, lo) != 1:
        raise StuckError(zero.ball, "could not prove that an exponent is not zero")
    return [
        (p.point, q.point, node if proven_sign else rational(0)) for p, q, proven_sign in stretches
    ]
