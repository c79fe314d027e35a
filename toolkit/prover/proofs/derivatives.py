"""A function's derivative as a formula, with a proven Lipschitz constant.

This work is optional and has its own budget. If it fails, the document has no derivative.
"""

from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from lipbench.loader.errors import LipbenchError
from lipbench.loader.expression.differentiation import written_derivative
from lipbench.loader.expression.hyperbolic import from_textbook_form
from lipbench.loader.expression.infix import to_text
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.tree import Node, X, make, walk
from lipbench.prover.arithmetic import exact
from lipbench.prover.arithmetic.derivative import derivative
from lipbench.prover.arithmetic.effort import OutOfWorkError, StuckError, side_budget
from lipbench.prover.arithmetic.exact_points import Point, closed_form, simple_forms
from lipbench.prover.arithmetic.expansions import is_singular
from lipbench.prover.arithmetic.forms import Form
from lipbench.prover.arithmetic.numerators import tree_of
from lipbench.prover.arithmetic.taylor import SmoothDerivative, smooth
from lipbench.prover.proofs.lipschitz import Slope, least_constant
from lipbench.prover.proofs.pieces import Piece, Piecewise, on_segments

_LEAST_ALLOWANCE = 150_000
_MOST_PIECES = 40


class Derivative(NamedTuple):
    expr: str
    slope: Slope


def _has_a_singular_end(piece: Piece) -> bool:
    return is_singular(piece.formula, piece.lo) or is_singular(piece.formula, piece.hi)


def piecewise_derivative(function: Piecewise) -> Piecewise:
    return Piecewise([p._replace(formula=derivative(p.formula)) for p in function.pieces], ())


def slope_of_derivative(function: Piecewise, ceiling: Fraction | None = None) -> Slope:
    """Bounds on the least Lipschitz constant of a function's derivative.

    Raises RefusedError if the derivative is not Lipschitz.
    """
    slopes = piecewise_derivative(function)
    # Reuse the function's cached Taylor series, which also give those of its derivative.
    views = {}
    if not any(map(_has_a_singular_end, function.pieces)):
        pairs = zip(slopes.pieces, function.pieces, strict=True)
        views = {
            derived_piece.formula: SmoothDerivative(smooth(piece.formula))
            for derived_piece, piece in pairs
        }
    return least_constant(slopes, ceiling, lambda root: views.get(root) or smooth(root))


def _in_the_gap(p: Point, q: Point) -> Form | None:
    third = (q.ball - p.ball) / 3
    return next(simple_forms((p.ball + third).union(q.ball - third)), None)


def _by_pieces(function: Piecewise) -> Node | None:
    """The derivative as a chain of ifelse; None unless the pieces meet at points with
    closed forms.
    """
    chain, next_start = None, function.pieces[-1].hi
    for piece in reversed(function.pieces if len(function.pieces) <= _MOST_PIECES else ()):
        # The plain derivative of x^2*sqrt(x) divides by zero at 0, but its simplified form does
        # not.
        if _has_a_singular_end(piece):
            branch: Node | None = tree_of(exact.form_of(derivative(piece.formula)))
        else:
            branch = written_derivative(from_textbook_form(piece.formula))
        if branch is None:
            return None
        if chain is not None and chain is not branch:
            # In a gap of the domain, the threshold is put near the middle, where rounding cannot
            # matter.
            is_a_gap = piece.hi is not next_start
            end = _in_the_gap(piece.hi, next_start) if is_a_gap else closed_form(piece.hi)
            if end is None:
                return None
            branch = make("ifelse", make("<=", X, tree_of(end)), branch, chain)
        chain, next_start = branch, piece.lo
    return chain


def formula_of_derivative(tree: Node, function: Piecewise) -> str | None:
    """The derivative of a differentiable function as text that is proven to be defined on the
    domain, or None.
    """
    # Only the rules for roots and powers add new divisions, so only then must the result be
    # checked. The whole formula is searched, since a root may have been simplified away in a piece.
    needs_a_check = any(
        node.op == "sqrt" or (node.op == "^" and not node.args[1].literal.isdigit())
        for node in walk(tree, lambda node: node.constant)
        if not node.constant
    )
    for write in (partial(written_derivative, tree), partial(_by_pieces, function)):
        # the text is too long, or is not defined
        with suppress(LipbenchError, StuckError, ZeroDivisionError):
            if derivative_tree := write():
                derivative_tree = parse(text := to_text(derivative_tree))
                if needs_a_check:
                    on_segments(derivative_tree, function.segments)
                return text
    return None


def prove_derivative(tree: Node, function: Piecewise, work: int) -> Derivative | None:
    """A function's derivative with its proven constant, or None.

    The budget grows with `work`, the operations that the function's constant or the optimum took.
    """
    failures = ArithmeticError, ValueError, OutOfWorkError, StuckError, RecursionError
    with suppress(*failures), side_budget(_LEAST_ALLOWANCE + 3 * work):
        # A function has no derivative at an isolated point of its domain.
        if function.pieces and all(lo is not hi for lo, hi, _ in function.pieces):
            expr = formula_of_derivative(tree, function)
            slope = slope_of_derivative(function) if expr else None
            if expr and slope and not 0 < slope.upper < 1e-300:
                return Derivative(expr, slope)
    return None
