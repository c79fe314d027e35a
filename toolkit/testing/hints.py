"""Hints on a failed test: the `tolerance=` or the `noise=` that would explain it."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable
from decimal import ROUND_UP, Context, Decimal

from lipbench.testing import searching
from lipbench.testing.allowances import Margin, Stated

Test = Callable[[Stated], str | None]  # returns a failure message, or None

_FULL_DIGITS = 13  # a number with this many digits is taken as exact, and not as rounded
_LARGEST_NOISE = 1e-5  # as a fraction of the function's scale


def _rounding_of(number: float) -> float:
    """Half a unit in the last digit of a number as it is written; 0 if it has `_FULL_DIGITS` or
    more.
    """
    as_decimal = Decimal(repr(float(number))).as_tuple()
    return 0.5 * 10.0 ** int(as_decimal.exponent) if len(as_decimal.digits) < _FULL_DIGITS else 0.0


def about_tolerance(
    test: Test, noise: float, given: Iterable[float], margin_for: Callable[[float], Margin]
) -> str:
    """A clause that suggests a tolerance, if the given numbers may only have been rounded; else
    ''.
    """
    one_digit = Context(prec=1, rounding=ROUND_UP)
    needed = {one_digit.create_decimal(f"{_rounding_of(n) / max(1, abs(n)):.9g}") for n in given}
    with searching.without_hypothesis():
        if not any(needed) or test(Stated(_rounding_of, noise)):
            return ""
        for tolerance in sorted(map(float, filter(None, needed))):
            if not test(Stated(margin_for(tolerance), noise)):
                return f"; that is within the rounding of the digits given, so try {tolerance=:g}"
    return ""


def about_noise(test: Test, margin: Margin, scale: float) -> str:
    """A clause that suggests a noise, if one that is small beside `scale` would
    explain the failure; else ''.
    """
    if not 1e-290 < scale < math.inf:
        return ""
    largest = math.ceil(math.log10(_LARGEST_NOISE * scale))
    noises = [float(f"1e{exponent}") for exponent in range(largest - 15, largest + 1)]

    def explains(noise: float) -> bool:
        # Half of it must do, since the scan may not have met the largest error.
        return not test(Stated(margin, noise / 2))

    with searching.without_hypothesis():
        if not explains(noises[-1]):
            return ""
        noise = noises[bisect_left(noises, True, key=explains)]
    return (
        "; the failure is small enough to be noise, so if the function loses digits, "
        f"say so with {noise=:g}"
    )
