"""Exact algebra, for proving that a quantity is zero, which ball arithmetic cannot do.

A tree is converted to a form (see `forms`). The conversion uses the laws of exp, log and powers,
and the symmetries and special values of the sine.
"""

from collections.abc import Sequence
from fractions import Fraction

from flint import fmpz

from lipbench.loader.expression.constants import literal_value
from lipbench.loader.expression.tree import Node, X, walk
from lipbench.prover.arithmetic.effort import cached_per_proof, spend
from lipbench.prover.arithmetic.forms import (
    COST_PER_TERM,
    ONE,
    ZERO,
    Exponent,
    Form,
    add,
    as_fraction,
    atom,
    atom_power,
    atoms,
    constant,
    inverse,
    multiply,
    raised,
    scale,
    subtract,
    value,
    varies,
)

_HALF = Fraction(1, 2)
_SQUARED_SINES = {Fraction(0): 0, Fraction(1, 6): 1, Fraction(1, 4): 2, Fraction(1, 3): 3, _HALF: 4}
_LARGEST_POWER = 2048


def variable() -> Form:
    return atom_power(atom("x"))


def pi() -> Form:
    return atom_power(atom("pi"))


@cached_per_proof
def _log_of_whole(number: int) -> Form:
    # A large number may not be fully factored. Some identities are then missed, but nothing false
    # is proven.
    spend(50 + number.bit_length())
    factors = fmpz(number).factor() if number < 2**64 else fmpz(number).factor(trial_limit=1000)
    return add(*(scale(atom_power(atom("log", constant(int(p)))), int(n)) for p, n in factors))


def log(form: Form) -> Form:
    """The form of log(u).

    The logarithm of a product is split over the factors that are proven positive.
    """
    if not form:
        raise ZeroDivisionError
    size = abs(form[-1][1])
    parts = [_log_of_whole(size.numerator), scale(_log_of_whole(size.denominator), -1)]
    rest = scale(form, 1 / size)
    if len(rest) == 1:
        ((monomial, sign),) = rest
        others: list[tuple[int, Exponent]] = []
        for index, exponent in monomial:
            op, arg, number, *_ = atoms()[index]
            if op in ("exp", "root"):
                parts.append(scale(arg if op == "exp" else atom_power(atom("log", arg)), exponent))
            elif number > 0 and op != "wrapped":
                parts.append(scale(atom_power(atom("log", atom_power(index))), exponent))
            else:
                others.append((index, exponent))
        rest = ((tuple(others), sign),)
        if len(others) == 1 and others[0][1] % 2:
            # An odd power has the sign of its base. The whole argument is positive, so sign*base is
            # too.
            ((index, exponent),) = others
            base = atoms()[index].arg if atoms()[index].op == "wrapped" else atom_power(index)
            return add(*parts, scale(atom_power(atom("log", scale(base, sign))), exponent))
    return add(*parts, ZERO if rest == ONE else atom_power(atom("log", rest)))


def exp(form: Form) -> Form:
    """The form of exp(u), as a product over the terms of u. A term c*log(v) gives the power v^c."""
    result = ONE
    for monomial, c in form:
        first = atoms()[monomial[0][0]] if len(monomial) == 1 and monomial[0][1] == 1 else None
        if first and first.op == "log" and abs(c) <= _LARGEST_POWER:
            factor = atom_power(atom("root", first.arg), c)
        else:
            factor = atom_power(atom("exp", ((monomial, Fraction(1)),)), c)
        result = multiply(result, factor)
    return result


def power(base: Form, exponent: Form) -> Form:
    number = as_fraction(exponent)
    if number == 0 or base == ONE:
        return ONE
    if not base:
        if not value(exponent) > 0:
            raise ZeroDivisionError
        return ZERO
    if number is not None and number.denominator == 1:
        if abs(number) > _LARGEST_POWER:
            return atom_power(atom("wrapped", base), number.numerator)
        return raised(base, number.numerator)
    return exp(multiply(exponent, log(base)))


def sqrt(form: Form) -> Form:
    return power(form, constant(_HALF))


def sin(angle: Form) -> Form:
    of_pi = pi()[0][0]
    turns = dict(angle).get(of_pi, Fraction(0))
    rest = tuple(item for item in angle if item[0] != of_pi)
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
    return scale(atom_power(atom("sin", add(rest, scale(pi(), turns)), square)), factor)


def cos(angle: Form) -> Form:
    return sin(add(angle, scale(pi(), _HALF)))


_FUNCTIONS = {"sqrt": sqrt, "sin": sin, "cos": cos, "exp": exp, "log": log}


def apply(node: Node, args: Sequence[Form]) -> Form:
    """The form of a node without abs, min, max or ifelse, given those of its arguments."""
    spend(COST_PER_TERM)
    match node.op:
        case "number":
            return constant(literal_value(node.literal))
        case "x" | "pi":
            return atom_power(atom(node.op))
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
    return _FUNCTIONS[node.op](args[0])


@cached_per_proof
def _known_forms() -> dict[Node, Form]:
    return {}


def form_of(root: Node) -> Form:
    forms_by_node = _known_forms()
    if root not in forms_by_node:
        for node in walk(root, forms_by_node.__contains__):
            if node not in forms_by_node:
                forms_by_node[node] = apply(node, [forms_by_node[arg] for arg in node.args])
    return forms_by_node[root]


@cached_per_proof
def _forms_at(x: Form) -> dict[Node, Form]:
    return {X: x}


def substituted(root: Node, x: Form) -> Form:
    """The form of a tree, with the form `x` substituted for its variable."""
    forms_by_node = _forms_at(x)
    for node in walk(root, lambda node: node.constant or node in forms_by_node):
        if node not in forms_by_node and node.constant:
            forms_by_node[node] = form_of(node)
        elif node not in forms_by_node:
            forms_by_node[node] = apply(node, [forms_by_node[arg] for arg in node.args])
    return forms_by_node[root]


def whole_number(node: Node) -> int | None:
    """The value of the node if it is a constant that is proven to be a whole number; else None."""
    number = as_fraction(form_of(node)) if node.constant else None
    return number.numerator if number is not None and number.denominator == 1 else None


def as_line(form: Form) -> tuple[Form, Form] | None:
    """(slope, intercept), if `form` is slope*x + intercept with a slope that is not zero."""
    x = variable()
    factor = x[0][0][0]
    intercept = tuple(item for item in form if factor not in item[0])
    if varies(intercept):
        return None
    slope = multiply(subtract(form, intercept), inverse(x))
    return None if varies(slope) or value(slope).contains(0) else (slope, intercept)
