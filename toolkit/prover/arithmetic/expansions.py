"""Series expansions next to a point where a formula has no Taylor series, as sqrt(x) has none at 0.

Let d be the distance from the point, on one side of it. The formula is written as a sum of rational
powers of d with exact coefficients, plus a remainder, which is a ball times one more power. The
expansion holds for all d with 0 < d <= reach.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from flint import arb

from lipbench.loader.balls import ball, power_of_positive_part, sign
from lipbench.loader.expression.tree import Node, unknown_operator, walk
from lipbench.prover.arithmetic import exact, forms
from lipbench.prover.arithmetic.effort import cached_per_proof, spend
from lipbench.prover.arithmetic.exact_points import Point, closed_form, is_zero_at
from lipbench.prover.arithmetic.forms import ONE, Form
from lipbench.prover.arithmetic.taylor import smooth

_SERIES_LENGTHS = (4, 10)
_REACH_STEP = 4  # the reach is rounded up to a power of 2^4, so that results can be reused


class Term(NamedTuple):
    power: Fraction
    value: arb
    form: Form | None  # the exact coefficient; None for the remainder, which is the last term


Series = list[Term]  # in order of increasing power


class _TooWideError(Exception):
    """The error for an expansion that fails with this reach, but may succeed with a smaller one."""


class _TooShortError(Exception):
    """The error for an expansion that fails with this many terms, but may succeed with more."""


def _enclosure_over_power(series: Iterable[Term], power: Fraction, reach: arb) -> arb:
    """A ball that contains the series divided by d^power, for all d up to `reach`.

    No term of the series may have a lower power.
    """
    total = arb(0)
    for t in series:
        total += t.value * (
            power_of_positive_part(reach, ball(t.power - power)) if t.power > power else 1
        )
    return total


class _Expander:
    """Arithmetic on series in the distance d from a point, with at most `length` exact terms."""

    def __init__(self, point: Point, reach: arb, length: int) -> None:
        self.point, self.reach, self.length = point, reach, length

    def term(self, power: Fraction | int, form: Form) -> Term:
        return Term(Fraction(power), forms.value_at(form, self.point.ball), form)

    def collected(self, terms: Sequence[Term]) -> Series:
        """The sum of the terms as a series.

        Terms of equal power are added. Those beyond the first `length` become part of the
        remainder.
        """
        spend(10 * len(terms))
        series: Series = []
        for power in sorted({term.power for term in terms}):
            same_power = [term for term in terms if term.power == power]
            exact_forms = [term.form for term in same_power if term.form is not None]
            if len(series) == self.length or len(exact_forms) < len(same_power):
                rest = (term for term in terms if term.power >= power)
                return [*series, Term(power, _enclosure_over_power(rest, power, self.reach), None)]
            form, value = forms.add(*exact_forms), sum((term.value for term in same_power), arb(0))
            if sign(value) or not is_zero_at(form, self.point):
                series.append(Term(power, value, form))
        return series

    def product(self, first: Series, second: Series) -> Series:
        pairs = [(s.power + t.power, s, t) for s in first for t in second]
        needed = sorted({power for power, _, _ in pairs})[: self.length + 1]
        terms = []
        for power, s, t in pairs:
            form = None
            if s.form is not None and t.form is not None and power in needed:
                form = forms.multiply(s.form, t.form)
            terms.append(Term(power, s.value * t.value, form))
        return self.collected(terms)

    def taylor(
        self, small: Series, coefficient: Callable[[int], Form], last: Callable[[arb, int], arb]
    ) -> Series:
        """A function applied to the series `small`, which tends to zero, by Taylor's theorem.

        `coefficient(k)` is the function's k-th Taylor coefficient at zero. `last(u, k)` encloses
        that coefficient at all points of the ball u, and so bounds the remainder.
        """
        terms, power = [self.term(0, coefficient(0))], [self.term(0, ONE)]
        for k in range(1, self.length + 1 if small else 0):
            power = self.product(power, small)
            if k < self.length:
                factor = self.term(0, coefficient(k))
            else:
                factor = Term(
                    Fraction(0),
                    last(_enclosure_over_power(small, Fraction(0), self.reach), k),
                    None,
                )
            if not factor.value.is_finite():
                raise _TooWideError
            terms += self.product(power, [factor])
        return self.collected(terms)

    def _relative(self, series: Series) -> tuple[Term, Series]:
        """Write the series as first*(1 + small), where `first` is its first term. Return both."""
        first = series[0]
        if first.form is None or not sign(first.value):
            raise _TooShortError
        relative_rest = self.product(
            series[1:], [self.term(-first.power, forms.inverse(first.form))]
        )
        if not _enclosure_over_power(relative_rest, Fraction(0), self.reach) > -1:
            raise _TooWideError
        return first, relative_rest

    def power(self, series: Series, p: Fraction) -> Series:
        """The series to the power p. Unless p is 0, 1, 2, 3 or 4, the binomial series is used."""
        if p.denominator == 1 and 0 <= p <= 4:
            result = [self.term(0, ONE)]
            for _ in range(int(p)):
                result = self.product(result, series)
            return result
        if not series:
            if p < 0:
                raise ZeroDivisionError
            return []
        first, small = self._relative(series)
        assert first.form is not None
        if p.denominator > 1 and not first.value > 0:
            raise _TooShortError

        def binomial(k: int) -> Fraction:
            return math.prod(((p - j) / (j + 1) for j in range(k)), start=Fraction(1))

        rest = self.taylor(
            small,
            lambda k: forms.constant(binomial(k)),
            lambda u, k: ball(binomial(k)) * (1 + u) ** ball(p - k),
        )
        leading = exact.power(first.form, forms.constant(p))
        return self.product(rest, [self.term(first.power * p, leading)])

    def log(self, series: Series) -> Series:
        first, relative_rest = self._relative(series or [Term(Fraction(0), arb(0), None)])
        if first.power or first.form is None or not first.value > 0:
            raise _TooShortError
        at_the_point = exact.log(first.form)
        return self.taylor(
            relative_rest,
            lambda k: forms.constant(Fraction((-1) ** (k - 1), k)) if k else at_the_point,
            lambda u, k: (-1) ** (k - 1) / (k * (1 + u) ** k),
        )

    def entire(self, op: str, series: Series) -> Series:
        """exp, sin or cos of a series."""
        if series and (series[0].power < 0 or (series[0].power == 0 and series[0].form is None)):
            raise _TooShortError
        start = series[0] if series and not series[0].power else self.term(0, forms.ZERO)
        angle = start.form or forms.ZERO

        def coefficient(k: int) -> Form:
            shifted_angle = forms.add(
                angle, forms.scale(exact.pi(), Fraction(k + (op == "cos"), 2))
            )
            form = exact.exp(angle) if op == "exp" else exact.sin(shifted_angle)
            return forms.scale(form, Fraction(1, math.factorial(k)))

        def last(u: arb, k: int) -> arb:
            return ((start.value + u).exp() if op == "exp" else arb(0, 1)) / math.factorial(k)

        return self.taylor([term for term in series if term.power], coefficient, last)

    def step(self, node: Node, u: Series, v: Series) -> Series:
        match node.op:
            case "+":
                return self.collected(u + v)
            case "-" | "neg":
                negative = self.product(v, [self.term(0, forms.constant(-1))])
                return self.collected(u + negative) if node.op == "-" else negative
            case "*":
                return self.product(u, v)
            case "/":
                return self.product(u, self.power(v, Fraction(-1)))
            case "sqrt":
                return self.power(u, Fraction(1, 2))
            case "^":
                exponent = node.args[1]
                p = forms.as_fraction(exact.form_of(exponent)) if exponent.constant else None
                if p is None:
                    return self.entire("exp", self.product(v, self.log(u)))
                return self.power(u, p)
            case "log":
                return self.log(u)
            case "exp" | "sin" | "cos":
                return self.entire(node.op, u)
        unknown_operator(node.op)


@cached_per_proof
def _series_cache(point: Point, side: int, bits: int, length: int) -> dict[Node, Series]:
    return {}


def _is_leaf(series_by_node: dict[Node, Series], node: Node) -> bool:
    return node.constant or node in series_by_node


@cached_per_proof
def _expanded(root: Node, point: Point, side: int, bits: int) -> Series | None:
    """The series of a formula on one side of a point, up to the distance 2^bits; None if that
    fails.
    """
    place = closed_form(point)
    for length in _SERIES_LENGTHS:
        expander = _Expander(point, arb(2) ** bits, length)
        series_by_node = _series_cache(point, side, bits, length)
        try:
            for node in walk(root, partial(_is_leaf, series_by_node)):
                if node in series_by_node:
                    continue
                if node.constant:
                    series_by_node[node] = expander.collected(
                        [expander.term(0, exact.form_of(node))]
                    )
                elif node.args:
                    series_by_node[node] = expander.step(
                        node, series_by_node[node.args[0]], series_by_node[node.args[-1]]
                    )
                else:
                    start = expander.term(0, exact.variable() if place is None else place)
                    move = expander.term(1, forms.constant(side))
                    series_by_node[node] = expander.collected([start, move])
        except _TooShortError:
            continue
        except (_TooWideError, ZeroDivisionError):
            return None
        if (
            not series_by_node[root]
            or series_by_node[root][0].form is not None
            or length == _SERIES_LENGTHS[-1]
        ):
            return series_by_node[root]
    return None


class OneSidedBounds(NamedTuple):
    """What is proven about a formula on one side of a point, without the point itself."""

    sign: int  # 0 means that the sign is not known
    values: arb  # a ball that contains all its values; NaN if they may be unbounded
    at_the_point: int | None  # the sign of its limit at the point; None if infinite or not known


def beside(root: Node, point: Point, side: int, reach: arb) -> OneSidedBounds:
    """The formula's sign and values on the right (1) or left (-1) of a point, up to the distance
    `reach`.
    """
    mantissa, exponent = map(int, reach.abs_upper().man_exp())
    bits = -(-(exponent + mantissa.bit_length()) // _REACH_STEP) * _REACH_STEP
    series = _expanded(root, point, side, bits)
    if not series:
        return OneSidedBounds(0, arb.nan() if series is None else arb(0), None)
    power = series[0].power
    proven_sign = sign(_enclosure_over_power(series, power, reach))
    values = _enclosure_over_power(series, Fraction(0), reach) if power >= 0 else arb.nan()
    return OneSidedBounds(
        proven_sign, values, 0 if power > 0 else (proven_sign or None) if power == 0 else None
    )


def limit(root: Node, point: Point, side: int) -> Form | float | None:
    """The one-sided limit at a point: a form in which x means that point, or infinity, or None if
    not known.
    """
    for bits in (-8, -24, -64, -192, -1024):
        series = _expanded(root, point, side, bits)
        if series is not None:
            if not series or series[0].power > 0:
                return forms.ZERO
            if series[0].power == 0:
                return series[0].form
            return math.inf if sign(series[0].value) else None
    return None


@cached_per_proof
def _radicands(root: Node) -> list[Node]:
    return [
        node.args[0]
        for node in walk(root, lambda node: node.constant)
        if not node.constant
        and (node.op == "sqrt" or (node.op == "^" and exact.whole_number(node.args[1]) is None))
    ]


@cached_per_proof
def is_singular(root: Node, point: Point) -> bool:
    """Whether the argument of a root may be zero at the point.

    If it is not, the formula is analytic there.
    """
    return not all(smooth(base).value(point.ball) > 0 for base in _radicands(root))
