"""Deciding between candidates for the minimum whose values have overlapping balls.

Exact algebra may prove two values equal, and a higher precision may prove one of them higher. Each
method has its own budget. Candidates that neither decides are all kept, as an unproven tie.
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
_OPERATIONS_FOR_TIES, _OPERATIONS_PER_VALUE = 1_000_000, 3_000
_MOST_TRIES = 8


class Value(NamedTuple):
    formula: Node
    point: Point


def _is_image(first: Value, second: Value, image: Form, ball: arb) -> bool:
    """Whether the map x -> `image` proves the two values equal.

    It takes the first point into `ball`.
    """
    first_equation, second_equation = first.point.root_of, second.point.root_of
    assert first_equation and second_equation
    # If second_equation(image(x)) is a multiple of first_equation(x), the image of the first point
    # is a root of the second equation. That is monotone from there to the second point, so the two
    # are the same point.
    return (
        forms.monic(exact.substituted(second_equation, image))
        == forms.monic(exact.form_of(first_equation))
        and sign(smooth(second_equation).derivative(ball.union(second.point.ball), 1)) != 0
        and exact.substituted(second.formula, image) == exact.form_of(first.formula)
    )


def _symmetric(first: Value, second: Value) -> bool:
    """Whether a shift or a reflection of x maps one point to the other, and does not change f."""
    if not (first.point.root_of and second.point.root_of):
        return False
    p, q = first.point.ball, second.point.ball
    for slope, intercept in exact_points.linear_parts(first.formula):
        for turn in (1, -1):
            # In terms of u = slope*x + intercept, the map is u -> turn*u + c for a simple number c.
            rest = forms.scale(intercept, 1 - turn)
            distance = forms.value(slope) * (q - turn * p) + forms.value(rest)
            for move in exact_points.simple_forms(distance):
                shift = forms.multiply(forms.subtract(move, rest), forms.inverse(slope))
                image = forms.add(forms.scale(exact.variable(), turn), shift)
                if _is_image(first, second, image, turn * p + forms.value(shift)):
                    return True
    return False


def _are_proven_equal(first: Value, second: Value) -> bool:
    first_form, second_form = closed_value(*first), closed_value(*second)
    if forms.varies(first_form) or forms.varies(second_form):
        return _symmetric(first, second)
    return is_zero_at(forms.subtract(first_form, second_form), first.point)


def _first_equal_indices(values: Sequence[Value]) -> list[int]:
    """For each value, the index of the first value that is proven to be equal to it."""
    leaders = list(range(len(values)))
    by_form: dict[Form, int] = {}
    allowance = side_budget(_OPERATIONS_FOR_TIES + _OPERATIONS_PER_VALUE * len(values))
    with suppress(OutOfWorkError, StuckError, ZeroDivisionError), allowance:
        distinct: list[int] = []
        for index, value in enumerate(values):
            form = closed_value(*value)
            # In a form, x means that value's own point, so forms with x cannot be compared.
            leader = index if forms.varies(form) else by_form.get(form, index)
            if leader == index:
                tries = (k for k in distinct[:_MOST_TRIES] if _are_proven_equal(values[k], value))
                leader = by_form[form] = next(tries, index)
            if leader == index:
                distinct.append(index)
            leaders[index] = leader
    return leaders


def _without_shared_operations(formulas: list[Node]) -> tuple[list[Node], int]:
    """The formulas without the outer operations that they share, and 1 or -1 if that keeps or
    reverses their order.

    An outer operation, such as adding a large constant, could hide a small difference.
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


def _possibly_least(values: dict[int, Value]) -> dict[int, Value]:
    formulas, direction = _without_shared_operations([value.formula for value in values.values()])
    sharper = {k: Value(v.formula, exact_points.sharpened(v.point)) for k, v in values.items()}
    heights = {
        k: direction * smooth(formula).value(value.point.ball)
        for (k, value), formula in zip(sharper.items(), formulas, strict=True)
    }
    least = reduce(arb.min, heights.values())
    return {k: value for k, value in sharper.items() if not heights[k] > least}


def groups(values: Sequence[Value]) -> list[int | None]:
    """A group number for each value. Values that are proven equal have the same number.

    A value that is proven not to be the least gets None.
    """
    leaders = _first_equal_indices(values) if len(values) > 1 else [0]
    remaining = {leader: values[leader] for leader in leaders}
    with suppress(OutOfWorkError, StuckError), side_budget(_OPERATIONS_FOR_TIES):
        for bits in _PRECISIONS:
            if len(remaining) > 1 and bits > ctx.prec:
                with precision(bits):
                    remaining = _possibly_least(remaining)
    return [leader if leader in remaining else None for leader in leaders]
