"""That an operation is defined, with a bounded slope, all along a segment."""

from lipbench.loader.balls import sign
from lipbench.loader.errors import RefusedError, quote
from lipbench.loader.expression.infix import to_text
from lipbench.loader.expression.tree import Node, make, rational
from lipbench.prover.arithmetic import exact
from lipbench.prover.arithmetic.effort import StuckError, where
from lipbench.prover.arithmetic.points import Point, between, sign_at
from lipbench.prover.arithmetic.taylor import smooth
from lipbench.prover.proofs.signs import Stretch, signs


def _zero(stretches: list[Stretch]) -> Point | None:
    marks = (mark for stretch in stretches for mark in (stretch.left, stretch.right))
    return next((mark.point for mark in marks if mark.sign == 0), None)


def _negative(stretches: list[Stretch]) -> str | None:
    for left, right, known in stretches:
        if known == -1:
            if between(left.point, right.point) is None:
                return f"at {where(left.point.ball)}"
            return f"between {where(left.point.ball)} and {where(right.point.ball)}"
    return None


def check_defined(node: Node, written: Node, lo: Point, hi: Point) -> None:
    """Raise unless smooth `node`, whose arguments are defined on [lo, hi], is so too.

    `written` is the same operation as the user wrote it.
    """

    def refuse(reason: str) -> RefusedError:
        return RefusedError(f"{quote(to_text(written))} {reason}")

    whole = exact.whole_number(node.args[1]) if node.op == "^" else None
    divisor = node.args[1] if node.op == "/" else node.args[0] if whole and whole < 0 else None
    if divisor and (zero := _zero(signs(divisor, lo, hi))):
        raise refuse(f"divides by zero at {where(zero.ball)}")
    if node.op not in ("log", "sqrt", "^") or whole is not None:
        return
    base = node.args[0]
    exponent = node.args[1] if node.op == "^" else make("/", rational(1), rational(2))
    stretches = signs(base, lo, hi)
    if place := _negative(stretches):
        if (
            node.op == "^"
            and exponent.constant
            and smooth(exponent).value(lo.ball).contains_integer()
        ):
            raise StuckError(lo.ball, "an exponent can be proven neither whole nor fractional")
        what = "base" if node.op == "^" else "argument"
        raise refuse(f"is not defined {place}, where its {what} is negative")
    zero = _zero(stretches)
    if zero is None:
        return
    if node.op == "^" and not exponent.constant:
        raise StuckError(zero.ball, "a power whose exponent varies needs a positive base")
    if node.op == "log" or sign_at(exponent, lo) == -1:
        raise refuse(f"is not defined at {where(zero.ball)}, where its argument is zero")
    size = smooth(exponent).value(lo.ball)
    if size > 1 or lo is hi or (base.constant and size > 0):
        return
    if size < 1 and sign(smooth(base).derivative(zero.ball, 1)):
        raise refuse(f"has an unbounded slope at {where(zero.ball)}, so it is not Lipschitz")
    raise StuckError(zero.ball, f"{quote(to_text(written))} takes a root of zero")
