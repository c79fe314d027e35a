"""Forms, which are polynomials with rational coefficients in atoms such as x, pi and sin(18).

Every rewriting step, here and in `exact`, is an identity wherever the expression is defined. So an
empty form proves that the expression is zero. A form that is not empty proves nothing.
"""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

from flint import arb, ctx

from lipbench.loader.balls import ball, power_of_positive_part, whole_power
from lipbench.loader.expression.constants import bits
from lipbench.loader.expression.tree import unknown_operator
from lipbench.prover.arithmetic.effort import cached_per_proof, spend

Exponent = int | Fraction
Monomial = tuple[tuple[int, Exponent], ...]  # pairs (index of an atom, exponent), sorted
Form = tuple[tuple[Monomial, Fraction], ...]  # pairs (monomial, coefficient), sorted

ZERO: Form = ()
ONE: Form = (((), Fraction(1)),)
# A larger form is treated as a single new atom. Some identities are then missed, but nothing false
# is proven.
_MOST_TERMS = 400
_MOST_BITS = 8192
COST_PER_TERM = 3


class Atom(NamedTuple):
    """A variable of the forms: x, pi, or the sine, logarithm, exponential or root of a form.

    A form that is too large to multiply out also becomes an atom, with the `op` "wrapped".

    Only "exp" and "root" atoms have fractional exponents. exp(u) with the exponent e means
    exp(e*u). root(u) with the exponent e means u^e, where u >= 0 and 0 < e < 1. For these two
    kinds, `value` is the value of u.
    """

    op: str
    arg: Form
    value: arb  # NaN if the atom depends on x
    varies: bool
    square: Form | None


@cached_per_proof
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


@cached_per_proof
def atom(op: str, arg: Form = ZERO, square: Form | None = None) -> int:
    depends_on_x = op == "x" or varies(arg)
    result = arb.nan() if depends_on_x else _atom_value(op, value(arg))
    atoms().append(Atom(op, arg, result, depends_on_x, square))
    return len(atoms()) - 1


def atom_power(index: int, exponent: Exponent = 1) -> Form:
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
    table = atoms()
    return any(table[index].varies for monomial, _ in form for index, _ in monomial)


def power_value(op: str, inner: arb, exponent: Exponent) -> arb:
    if op == "exp":
        return (inner * ball(exponent)).exp()
    if op == "root":
        return (
            inner ** ball(exponent) if inner > 0 else power_of_positive_part(inner, ball(exponent))
        )
    factor = whole_power(inner, abs(int(exponent)))
    return factor if exponent > 0 else 1 / factor


def value(form: Form, values_of_atoms: Mapping[int, arb] | None = None) -> arb:
    table, total = atoms(), arb(0)
    for monomial, coefficient in form:
        product = ball(coefficient)
        for index, exponent in monomial:
            inner = values_of_atoms[index] if values_of_atoms else table[index].value
            product *= power_value(table[index].op, inner, exponent)
        total += product
    return total


def atom_values(wanted: Iterable[int], x: arb) -> dict[int, arb]:
    """The values of the wanted atoms at `x`.

    They are computed again, since the precision may have changed.
    """
    table, needed = atoms(), set(wanted)
    queue = list(needed)
    for index in queue:
        queue += (new := indices(table[index].arg) - needed)
        needed |= new
    values: dict[int, arb] = {}
    for index in sorted(needed):  # an atom has a higher index than the atoms in its argument
        op, arg, *_ = table[index]
        spend((1 + len(arg)) * ctx.prec // 64)
        values[index] = x if op == "x" else _atom_value(op, value(arg, values))
    return values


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
    return atom_power(atom("wrapped", total)) if too_large else total


def scale(form: Form, factor: Fraction | int) -> Form:
    return tuple((monomial, c * factor) for monomial, c in form) if factor else ZERO


def subtract(first: Form, second: Form) -> Form:
    return add(first, scale(second, -1))


def monic(form: Form) -> Form:
    """The form divided by its last coefficient, so that all its nonzero rational multiples give the
    same.
    """
    return scale(form, 1 / form[-1][1]) if form else ZERO


def term(powers: dict[int, Exponent], coefficient: Fraction) -> Form:
    """The form of one term. Known squares, and whole powers of roots, are multiplied out."""
    table, factors = atoms(), []
    for index, exponent in powers.items():
        op, arg, _, _, square = table[index]
        if square is not None and exponent in (2, 3):
            powers[index] -= 2
            factors.append(square)
        elif op == "root" and (whole_part := math.floor(exponent)):
            powers[index] -= whole_part
            factors.append(raised(arg, whole_part))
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
        first, second = atom_power(atom("wrapped", first)), atom_power(atom("wrapped", second))
    return add(*(_term_product(m, n, c * d) for m, c in first for n, d in second))


def inverse(form: Form) -> Form:
    if not form:
        raise ZeroDivisionError
    if len(form) > 1:
        return term({atom("wrapped", monic(form)): -1}, 1 / form[-1][1])
    return term({index: -exponent for index, exponent in form[0][0]}, 1 / form[0][1])


def raised(base: Form, exponent: int) -> Form:
    """The form raised to a whole exponent, which must not be zero."""
    result = base = inverse(base) if exponent < 0 else base
    for digit in bin(abs(exponent))[3:]:
        result = multiply(result, result)
        if digit == "1":
            result = multiply(result, base)
    return result
