"""Deciding between candidates for the minimum whose values have overlapping balls.

Exact algebra may show two to be equal, and more precision may show one to be higher. Both have an
allowance of their own. What neither settles stays in the list, as an unproven tie.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import reduce
from typing import NamedTuple

from flint import arb, ctx

from lipbench.loader.balls import precision, sign
from lipbench.loader.expression.tree import Node
from lipbench.prover.arithmetic import exact, exact_points, forms
from lipbench.prover.arithmetic.effort import OutOfWorkError, StuckError, side_budget
from lipbench.prover.arithmetic.exact_points import Point, closed_value, is_zero_at
from lipbench.prover.arithmetic.forms import Form
from lipbench.prover.arithmetic.taylor import smooth

_PRECISIONS = (1024, 4096, 16384)
_ALLOWANCE, _ALLOWANCE_EACH = 1_000_000, 3_000
_MOST_TRIES = 8


class Value(NamedTuple):
    formula: Node
    point: Point


def _is_image(first: Value, second: Value, image: Form, ball: arb) -> bool:
    """Whether a map of x, which takes the first point into `ball`, shows the values to be equal."""
    ours, theirs = first.point.root_of, second.point.root_of
    assert ours and theirs
    # If theirs(image(x)) is a multiple of ours(x), the first point's image is a root of theirs.
    # That is monotone from there to the second point, so the image is the second point.
    return (
        forms.monic(exact.substituted(theirs, image)) == forms.monic(exact.form_of(ours))
        and sign(smooth(theirs).derivative(ball.union(second.point.ball), 1)) != 0
        and exact.substituted(second.formula, image) == exact.form_of(first.formula)
    )


def _symmetric(first: Value, second: Value) -> bool:
    """Whether a shift or a reflection takes one point to the other and leaves f as it is."""
    if not (first.point.root_of and second.point.root_of):
        return False
    p, q = first.point.ball, second.point.ball
    for slope, intercept in exact_points.lines(first.formula):
        for turn in (1, -1):
            # On the line u = slope*x + intercept, the map is u -> turn*u + a simple number.
            rest = forms.scale(intercept, 1 - turn)
            distance = forms.value(slope) * (q - turn * p) + forms.value(rest)
            for move in exact_points.simple_forms(distance):
                shift = forms.multiply(forms.subtract(move, rest), forms.inverse(slope))
                image = forms.add(forms.scale(exact.variable(), turn), shift)
                if _is_image(first, second, image, turn * p + forms.value(shift)):
                    return True
    return False


def _equal(first: Value, second: Value) -> bool:
    ours, theirs = closed_value(*first), closed_value(*second)
    if forms.varies(ours) or forms.varies(theirs):
        return _symmetric(first, second)
    return is_zero_at(forms.subtract(ours, theirs), first.point)


def _leaders(values: Sequence[Value]) -> list[int]:
    """For each value, the index of the first that is proven to equal it."""
    leaders = list(range(len(values)))
    by_form: dict[Form, int] = {}
    allowance = side_budget(_ALLOWANCE + _ALLOWANCE_EACH * len(values))
    with suppress(OutOfWorkError, StuckError, ZeroDivisionError), allowance:
        distinct: list[int] = []
        for index, value in enumerate(values):
            form = closed_value(*value)
            # An x that stays in the form stands for this point alone.
            leader = index if forms.varies(form) else by_form.get(form, index)
            if leader == index:
                tries = (k for k in distinct[:_MOST_TRIES] if _equal(values[k], value))
                leader = by_form[form] = next(tries, index)
            if leader == index:
                distinct.append(index)
            leaders[index] = leader
    return leaders


def _peeled(formulas: list[Node]) -> tuple[list[Node], int]:
    """The formulas without their common outer steps, and whether the order is kept (1) or reversed.

    Beside such a step, as beside a large added constant, a small difference would be lost.
    """
    direction = 1
    while True:
        first = formulas[0]
        inner = [k for k, arg in enumerate(first.args) if not arg.constant]
        if len(inner) != 1:
            return formulas, direction
        (k,) = inner
        others = first.args[:k] + first.args[k + 1 :]
        if first.op == "*" or (first.op, k) == ("/", 0):
            turn = sign(smooth(others[0]).value(arb(0)))
        elif first.op == "-":
            turn = -1 if k else 1
        else:
            turn = {"+": 1, "neg": -1, "exp": 1, "log": 1, "sqrt": 1}.get(first.op, 0)
        outer_steps = {(f.op, f.args[:k] + f.args[k + 1 :]) for f in formulas}
        if not turn or outer_steps != {(first.op, others)}:
            return formulas, direction
        formulas, direction = [f.args[k] for f in formulas], direction * turn


def _unbeaten(values: dict[int, Value]) -> dict[int, Value]:
    formulas, direction = _peeled([value.formula for value in values.values()])
    sharper = {k: Value(v.formula, exact_points.sharpened(v.point)) for k, v in values.items()}
    heights = {
        k: direction * smooth(formula).value(value.point.ball)
        for (k, value), formula in zip(sharper.items(), formulas, strict=True)
    }
    least = reduce(arb.min, heights.values())
    return {k: value for k, value in sharper.items() if not heights[k] > least}


def groups(values: Sequence[Value]) -> list[int | None]:
    """A number for each value, shared by those that are proven equal; None if proven not least."""
    leaders = _leaders(values) if len(values) > 1 else [0]
    left = {leader: values[leader] for leader in leaders}
    with suppress(OutOfWorkError, StuckError), side_budget(_ALLOWANCE):
        for bits in _PRECISIONS:
            if len(left) > 1 and bits > ctx.prec:
                with precision(bits):
                    left = _unbeaten(left)
    return [leader if leader in left else None for leader in leaders]
