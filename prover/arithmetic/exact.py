"""Exact algebra, for the one thing that balls cannot show: that a quantity is zero.

A form is a polynomial with rational coefficients in atoms such as x, pi and sin(18). Every rewrite
is an identity wherever the expression is defined, so an empty form proves that it is zero. The
converse does not hold, and is never used.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import arb, ctx

from lipbench.loader.balls import ball, whole_power
from lipbench.loader.expression.constants import bits, literal_value
from lipbench.loader.expression.tree import Node, fold
from lipbench.prover.arithmetic.effort import remembered, spend

Monomial = tuple[tuple[int, int], ...]  # (index of an atom, its power), by index
Form = tuple[tuple[Monomial, Fraction], ...]  # (monomial, coefficient), by monomial

ZERO: Form = ()
ONE: Form = (((), Fraction(1)),)
# Past these sizes a form is wrapped as an atom: that loses rewrites, and never truth.
_MOST_TERMS = 400
_MOST_BITS = 8192
_COST_PER_TERM = 3
_HALF = Fraction(1, 2)
_SQUARED_SINES = {Fraction(0): 0, Fraction(1, 6): 1, Fraction(1, 4): 2, Fraction(1, 3): 3, _HALF: 4}


@dataclass(frozen=True)
class Atom:
    op: str
    args: tuple[Form, ...]
    value: arb  # NaN if it `varies` with x
    varies: bool
    square: Form | None


@remembered
def _atoms() -> list[Atom]:
    return []


def _atom_value(op: str, values: Sequence[arb]) -> arb:
    if op == "pi":
        return arb.pi()
    if op == "^":
        return (values[0].log() * values[1]).exp()
    return values[0] if op == "wrapped" else getattr(values[0], op)()


@remembered
def _atom(op: str, args: tuple[Form, ...] = (), square: Form | None = None) -> Form:
    changing = op == "x" or any(map(varies, args))
    result = arb.nan() if changing else _atom_value(op, [value(arg) for arg in args])
    _atoms().append(Atom(op, args, result, changing, square))
    return ((((len(_atoms()) - 1, 1),), Fraction(1)),)


def variable() -> Form:
    return _atom("x")


def pi() -> Form:
    return _atom("pi")


def constant(number: Fraction | int) -> Form:
    return (((), Fraction(number)),) if number else ZERO


def as_fraction(form: Form) -> Fraction | None:
    if not form:
        return Fraction(0)
    return form[0][1] if len(form) == 1 and not form[0][0] else None


def varies(form: Form) -> bool:
    atoms = _atoms()
    return any(atoms[index].varies for monomial, _ in form for index, _ in monomial)


def value(form: Form, known: Mapping[int, arb] | None = None) -> arb:
    atoms, total = _atoms(), arb(0)
    for monomial, coefficient in form:
        term = ball(coefficient)
        for index, exponent in monomial:
            factor = whole_power(known[index] if known else atoms[index].value, abs(exponent))
            term = term * factor if exponent > 0 else term / factor
        total += term
    return total


def sharper_value(form: Form) -> arb:
    """The value at the present precision, which may be above that at which its atoms were made."""
    atoms, forms = _atoms(), [form]
    needed: set[int] = set()
    for each in forms:
        for index in {index for monomial, _ in each for index, _ in monomial} - needed:
            needed.add(index)
            forms += atoms[index].args
    known: dict[int, arb] = {}
    for index in sorted(needed):  # an atom is made after those in its arguments
        spend(_COST_PER_TERM * ctx.prec // 64)
        known[index] = _atom_value(
            atoms[index].op, [value(arg, known) for arg in atoms[index].args]
        )
    return value(form, known)


def add(*forms: Form) -> Form:
    terms: dict[Monomial, Fraction] = {}
    for form in forms:
        spend(_COST_PER_TERM * len(form))
        for monomial, coefficient in form:
            terms[monomial] = terms[monomial] + coefficient if monomial in terms else coefficient
    total = tuple(sorted(term for term in terms.items() if term[1]))
    too_large = len(total) > _MOST_TERMS or any(bits(c) > _MOST_BITS for _, c in total)
    return _atom("wrapped", (total,)) if too_large else total


def scale(form: Form, factor: Fraction | int) -> Form:
    return tuple((monomial, c * factor) for monomial, c in form) if factor else ZERO


def subtract(first: Form, second: Form) -> Form:
    return add(first, scale(second, -1))


def monic(form: Form) -> Form:
    """The same for all nonzero rational multiples of a form."""
    return scale(form, 1 / form[-1][1]) if form else ZERO


def _term_product(first: Monomial, second: Monomial, coefficient: Fraction) -> Form:
    powers = dict(first)
    for index, exponent in second:
        powers[index] = powers.get(index, 0) + exponent
    atoms, squares = _atoms(), []
    for index, exponent in powers.items():
        square = atoms[index].square
        if square is not None and exponent in (2, 3):
            powers[index] -= 2
            squares.append(square)
    product: Form = ((tuple(sorted(item for item in powers.items() if item[1])), coefficient),)
    for square in squares:
        product = multiply(product, square)
    return product


def multiply(first: Form, second: Form) -> Form:
    if len(first) * len(second) > _MOST_TERMS:
        first, second = _atom("wrapped", (first,)), _atom("wrapped", (second,))
    return add(*(_term_product(m, n, c * d) for m, c in first for n, d in second))


def inverse(form: Form) -> Form:
    if not form:
        raise ZeroDivisionError
    monomial, coefficient = form[0]
    if len(form) > 1:
        monomial, coefficient = _atom("wrapped", (monic(form),))[0][0], form[-1][1]
    return ((tuple((index, -exponent) for index, exponent in monomial), 1 / coefficient),)


def _only_atom(form: Form, op: str) -> Form | None:
    """The argument, if `form` is a single atom of this kind."""
    if len(form) == 1 and form[0][1] == 1 and len(form[0][0]) == 1:
        index, exponent = form[0][0][0]
        if exponent == 1 and _atoms()[index].op == op:
            return _atoms()[index].args[0]
    return None


def power(base: Form, exponent: Form) -> Form:
    number = as_fraction(exponent)
    if number == 0 or base == ONE:
        return ONE
    if not base:
        if not value(exponent) > 0:
            raise ZeroDivisionError
        return ZERO
    if number is None or number.denominator > 2 or abs(number) > 2048:
        return _atom("^", (base, exponent))
    if number.denominator == 2:
        base = sqrt(base)
    result = base = inverse(base) if number < 0 else base
    for digit in bin(abs(number.numerator))[3:]:
        result = multiply(result, result)
        if digit == "1":
            result = multiply(result, base)
    return result


def sqrt(form: Form) -> Form:
    number = as_fraction(form)
    if number is None or number < 0:
        # Only a root of a number is squared away: nested roots would recurse without bound.
        return _atom("sqrt", (form,))
    inside, outside = number.numerator * number.denominator, Fraction(1, number.denominator)
    if math.isqrt(inside) ** 2 == inside:
        return constant(outside * math.isqrt(inside))
    for factor in (2, 3, 5, 7):
        while inside % factor**2 == 0:
            inside, outside = inside // factor**2, outside * factor
    return scale(_atom("sqrt", (constant(inside),), constant(inside)), outside)


def sin(angle: Form) -> Form:
    of_pi = pi()[0][0]
    turns = dict(angle).get(of_pi, Fraction(0))
    rest = tuple(term for term in angle if term[0] != of_pi)
    factor = 1
    if rest and rest[-1][1] < 0:  # sin(-u) = -sin(u)
        rest, turns, factor = scale(rest, -1), -turns, -1
    if turns % 2 >= 1:  # sin(u + pi) = -sin(u)
        factor = -factor
    turns %= 1
    if not rest:  # sin(pi - u) = sin(u)
        turns = min(turns, 1 - turns)
        if turns in _SQUARED_SINES:
            return scale(sqrt(constant(Fraction(_SQUARED_SINES[turns], 4))), factor)
    square = None
    if turns >= _HALF:  # sin(u + pi/2)^2 = 1 - sin(u)^2
        sine = sin(add(rest, scale(pi(), turns - _HALF)))
        square = subtract(ONE, multiply(sine, sine))
    return scale(_atom("sin", (add(rest, scale(pi(), turns)),), square), factor)


def apply(node: Node, args: Sequence[Form]) -> Form:
    """The form of a node without abs, min, max or ifelse, given those of its arguments."""
    spend(_COST_PER_TERM)
    match node.op:
        case "number":
            return constant(literal_value(node.literal))
        case "x" | "pi":
            return _atom(node.op)
        case "+":
            return add(*args)
        case "-":
            return subtract(*args)
        case "neg":
            return scale(args[0], -1)
        case "*":
            return multiply(*args)
        case "/":
            return multiply(args[0], inverse(args[1]))
        case "^":
            return power(*args)
        case "sqrt":
            return sqrt(args[0])
        case "sin":
            return sin(args[0])
        case "cos":
            return sin(add(args[0], scale(pi(), _HALF)))
        case "exp":
            return ONE if not args[0] else _only_atom(args[0], "log") or _atom("exp", (args[0],))
        case "log":
            return (
                ZERO if args[0] == ONE else _only_atom(args[0], "exp") or _atom("log", (args[0],))
            )
    raise AssertionError(f"{node.op} is not smooth")


@remembered
def _known_forms() -> dict[Node, Form]:
    return {}


def form_of(root: Node) -> Form:
    known = _known_forms()

    def visit(node: Node, args: Sequence[Form]) -> Form:
        if node not in known:
            known[node] = apply(node, args)
        return known[node]

    return known[root] if root in known else fold(root, visit)


def whole_number(node: Node) -> int | None:
    """The value of `node`, if it is a constant that is provably a whole number."""
    number = as_fraction(form_of(node)) if node.constant else None
    return number.numerator if number is not None and number.denominator == 1 else None


def substituted(root: Node, x: Form) -> Form:
    """The form of a tree with `x` in place of its variable."""

    def visit(node: Node, args: Sequence[Form]) -> Form:
        return form_of(node) if node.constant else x if node.op == "x" else apply(node, args)

    return fold(root, visit)


def as_line(form: Form) -> tuple[Form, Form] | None:
    """(slope, intercept), if `form` is slope*x + intercept with a slope that is not zero."""
    x = variable()
    factor = x[0][0][0]
    intercept = tuple(term for term in form if factor not in term[0])
    if varies(intercept):
        return None
    slope = multiply(subtract(form, intercept), inverse(x))
    return None if varies(slope) or value(slope).contains(0) else (slope, intercept)
