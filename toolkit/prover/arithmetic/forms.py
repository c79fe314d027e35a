"""Forms: polynomials with rational coefficients in atoms such as x, pi and sin(18).

Every rewrite, here and in `exact`, is an identity wherever the expression is defined, so an empty
form proves that it is zero. The converse does not hold, and is never used.
"""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

from flint import arb, ctx

from lipbench.loader.balls import ball, from_zero, whole_power
from lipbench.loader.expression.constants import bits
from lipbench.loader.expression.tree import unknown_operator
from lipbench.prover.arithmetic.effort import remembered, spend

Exponent = int | Fraction
Monomial = tuple[tuple[int, Exponent], ...]  # (index of an atom, its power), by index
Form = tuple[tuple[Monomial, Fraction], ...]  # (monomial, coefficient), by monomial

ZERO: Form = ()
ONE: Form = (((), Fraction(1)),)
# A form above these sizes is wrapped as an atom. Some identities are then missed, but nothing false
# is proven.
_MOST_TERMS = 400
_MOST_BITS = 8192
COST_PER_TERM = 3


class Atom(NamedTuple):
    """A variable of the forms: x, pi, or a sine, logarithm, exponential or root of a form.

    A form that is too large to multiply out is `wrapped` as an atom too.

    Only two kinds have fractional powers. The power e of exp(u) is exp(e*u). That of root(u), for
    a u that is not negative, is u^e with 0 < e < 1. For these two, `value` is that of u.
    """

    op: str
    arg: Form
    value: arb  # NaN if it `varies` with x
    varies: bool
    square: Form | None


@remembered
def atoms() -> list[Atom]:
    return []


def _atom_value(op: str, inner: arb) -> arb:
    match op:
        case "pi":
            return arb.pi()
        case "sin":
            return inner.sin()
        case "log":
            return inner.log()
        case "exp" | "root" | "wrapped":
            return inner
    unknown_operator(op)


@remembered
def atom(op: str, arg: Form = ZERO, square: Form | None = None) -> int:
    changing = op == "x" or varies(arg)
    result = arb.nan() if changing else _atom_value(op, value(arg))
    atoms().append(Atom(op, arg, result, changing, square))
    return len(atoms()) - 1


def single(index: int, exponent: Exponent = 1) -> Form:
    return term({index: exponent}, Fraction(1))


def constant(number: Fraction | int) -> Form:
    return (((), Fraction(number)),) if number else ZERO


def as_fraction(form: Form) -> Fraction | None:
    if not form:
        return Fraction(0)
    return form[0][1] if len(form) == 1 and not form[0][0] else None


def indices(form: Form) -> set[int]:
    return {index for monomial, _ in form for index, _ in monomial}


def varies(form: Form) -> bool:
    known = atoms()
    return any(known[index].varies for monomial, _ in form for index, _ in monomial)


def power_value(op: str, inner: arb, exponent: Exponent) -> arb:
    if op == "exp":
        return (inner * ball(exponent)).exp()
    if op == "root":
        return inner ** ball(exponent) if inner > 0 else from_zero(inner, ball(exponent))
    factor = whole_power(inner, abs(int(exponent)))
    return factor if exponent > 0 else 1 / factor


def value(form: Form, known: Mapping[int, arb] | None = None) -> arb:
    table, total = atoms(), arb(0)
    for monomial, coefficient in form:
        product = ball(coefficient)
        for index, exponent in monomial:
            inner = known[index] if known else table[index].value
            product *= power_value(table[index].op, inner, exponent)
        total += product
    return total


def atom_values(wanted: Iterable[int], x: arb) -> dict[int, arb]:
    """The values of atoms at `x`. They are computed anew, as the precision may have been raised."""
    table, needed = atoms(), set(wanted)
    queue = list(needed)
    for index in queue:
        queue += (new := indices(table[index].arg) - needed)
        needed |= new
    known: dict[int, arb] = {}
    for index in sorted(needed):  # an atom is made after those in its argument
        op, arg, *_ = table[index]
        spend((1 + len(arg)) * ctx.prec // 64)
        known[index] = x if op == "x" else _atom_value(op, value(arg, known))
    return known


def value_at(form: Form, x: arb) -> arb:
    return value(form, atom_values(indices(form), x))


def add(*forms: Form) -> Form:
    terms: dict[Monomial, Fraction] = {}
    spend(COST_PER_TERM * sum(map(len, forms)))
    for form in forms:
        for monomial, coefficient in form:
            terms[monomial] = terms[monomial] + coefficient if monomial in terms else coefficient
    total = tuple(sorted(item for item in terms.items() if item[1]))
    too_large = len(total) > _MOST_TERMS or any(bits(c) > _MOST_BITS for _, c in total)
    return single(atom("wrapped", total)) if too_large else total


def scale(form: Form, factor: Fraction | int) -> Form:
    return tuple((monomial, c * factor) for monomial, c in form) if factor else ZERO


def subtract(first: Form, second: Form) -> Form:
    return add(first, scale(second, -1))


def monic(form: Form) -> Form:
    """The form scaled so that all its nonzero rational multiples give the same result."""
    return scale(form, 1 / form[-1][1]) if form else ZERO


def term(powers: dict[int, Exponent], coefficient: Fraction) -> Form:
    """One term, with the known squares and the whole powers of roots multiplied out."""
    table, factors = atoms(), []
    for index, exponent in powers.items():
        op, arg, _, _, square = table[index]
        if square is not None and exponent in (2, 3):
            powers[index] -= 2
            factors.append(square)
        elif op == "root" and (whole := math.floor(exponent)):
            powers[index] -= whole
            factors.append(raised(arg, whole))
    product: Form = ((tuple(sorted(item for item in powers.items() if item[1])), coefficient),)
    for factor in factors:
        product = multiply(product, factor)
    return product


def _term_product(first: Monomial, second: Monomial, coefficient: Fraction) -> Form:
    if not (first and second):
        return ((first or second, coefficient),)
    powers = dict(first)
    for index, exponent in second:
        powers[index] = powers.get(index, 0) + exponent
    return term(powers, coefficient)


def multiply(first: Form, second: Form) -> Form:
    if len(first) * len(second) > _MOST_TERMS:
        first, second = single(atom("wrapped", first)), single(atom("wrapped", second))
    return add(*(_term_product(m, n, c * d) for m, c in first for n, d in second))


def inverse(form: Form) -> Form:
    if not form:
        raise ZeroDivisionError
    if len(form) > 1:
        return term({atom("wrapped", monic(form)): -1}, 1 / form[-1][1])
    return term({index: -exponent for index, exponent in form[0][0]}, 1 / form[0][1])


def raised(base: Form, exponent: int) -> Form:
    """The form to a whole power that is not zero."""
    result = base = inverse(base) if exponent < 0 else base
    for digit in bin(abs(exponent))[3:]:
        result = multiply(result, result)
        if digit == "1":
            result = multiply(result, base)
    return result
