"""How far a tested number may be off. docs/testing.md states the rule for users.

An allowance for rounding depends on the number under test, on the interval, and on the values at
the witness and the doubles next to it. Nothing that a function does elsewhere can widen it.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from lipbench.loader.formats.document import accuracy
from lipbench.testing.python_function import PythonFunction
from lipbench.testing.subject import Subject, TestedFunction
from lipbench.testing.unproven import SPACINGS, Span, resolution

Margin = Callable[[float], float]  # gives the allowed error of a tested number

_DOUBLE_ERROR = 256 * 2.0**-52  # the relative error of a double that has been computed
_SINGLE_ERROR = 16 * 2.0**-23
_SINGLE_EPSILON = 2.0**-23
_LARGEST_ERROR_NEAR_ZERO = 1e-12


class Stated(NamedTuple):
    """The errors that the user has stated: in the tested number, and in a Python function's
    values.
    """

    margin: Margin
    noise: float = 0.0

    def noise_of(self, function: TestedFunction) -> float:
        """The stated error of this function's values. A formula's values are exact."""
        return self.noise if isinstance(function, PythonFunction) else 0.0


EXACT = Stated(lambda number: 0.0)


def _is_single(function: TestedFunction, x: float) -> bool:
    return isinstance(function, PythonFunction) and function.is_single_at(x)


def has_a_single_value(subject: Subject, x: float) -> bool:
    """Whether any of the functions returns a value of single precision at x."""
    return any(_is_single(function, x) for function in subject.functions)


def _relative_error(function: TestedFunction, x: float) -> float:
    return _SINGLE_ERROR if _is_single(function, x) else _DOUBLE_ERROR


def _error_in_x(function: PythonFunction, x: float) -> float:
    """How far from x the point may be whose true value the function returns."""
    in_single = SPACINGS * _SINGLE_EPSILON * abs(x) if function.is_single_at(x) else 0.0
    return max(resolution(x, function.interval), in_single)


def for_a_rise(function: PythonFunction, constant: float, pair: Span, noise: float) -> Fraction:
    """How far |f(u) - f(v)| may be above what the constant allows."""
    allowance = Fraction(constant) * Fraction(max(_error_in_x(function, x) for x in pair))
    for x in pair:
        size = abs(Fraction(function.true_value(x)))
        allowance += Fraction(_relative_error(function, x)) * size + Fraction(noise)
    return allowance


def for_an_end(subject: Subject, x: float) -> float:
    """How far a stated point, such as the end of a subregion, may be from the true one."""
    a, b = subject.interval
    in_python = [g for g in subject.constraints if isinstance(g, PythonFunction)]
    return max([accuracy(x, b - a), *(_error_in_x(g, x) for g in in_python)])


def for_a_minimum(subject: Subject, minimum: float, x: float, small_size: float) -> float:
    """How far the minimum of a definition may be from f(x), on either side.

    A minimum near 0 is often a difference of larger numbers, so it gets a small absolute allowance.
    That is at most a millionth of the minimum. For 0 itself, it is at most a millionth of
    `small_size`, a size that |f| seldom falls below, which can thus only narrow it.
    """
    near_zero = min(_LARGEST_ERROR_NEAR_ZERO, 1e-6 * (abs(minimum) or small_size))
    return max(_relative_error(subject.objective, x) * abs(minimum), near_zero)


def step_beside(subject: Subject, x: float) -> Fraction:
    """How much f changes over the few doubles beside x, on the side where that is less.

    The true minimizer may lie between two doubles, and be lower by this much. A side on which f
    jumps is left out, so that a jump or a wall counts for nothing, even if x has one on each side.
    """
    spacing = math.ulp(x)
    if has_a_single_value(subject, x):
        spacing = max(spacing, _SINGLE_EPSILON * abs(x))
    steps, value = [], Fraction(subject.objective.true_value(x))
    for side in (-1, 1):
        near = subject.objective.true_value(x + side * spacing)
        far = subject.objective.true_value(x + side * (1 + SPACINGS) * spacing)
        if isinstance(near, Fraction) and isinstance(far, Fraction):
            is_a_jump = abs(near - value) > 2 * abs(far - near)
            steps += [] if is_a_jump else [abs(far - near)]
    return min(steps, default=Fraction(0))
