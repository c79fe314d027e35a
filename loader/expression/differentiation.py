"""Symbolic differentiation of a formula, with enough simplification to keep the result readable.

A derivative is held as a sum of terms. Each term is a rational number times powers of factors. Like
terms and like factors are combined. Products of sums are not expanded, so the formula keeps its
shape.
"""

from collections.abc import Iterable
from fractions import Fraction

from lipbench.loader.expression import hyperbolic, tree
from lipbench.loader.expression.constants import Constant, bits, constant_step
from lipbench.loader.expression.tree import Node, X, make, rational
from lipbench.loader.numerals import decimal

# a base and its exponent; if that is a fraction, the base is >= 0
Factor = tuple[Node, int | Fraction]
Factors = tuple[Factor, ...]
Terms = list[tuple[Fraction, Factors]]

_ONE: Terms = [(Fraction(1), ())]
_MOST_NUMBER_BITS = 160
_LONGEST_PRODUCT = 900  # in bits; a number in a formula must be within the range of a double
_GROUP = 50


def number(value: Fraction, as_decimal: bool = False) -> Node:
    """The tree of a rational number, written as a fraction or as a decimal.

    A decimal is used if it is exact, and either much shorter or asked for with `as_decimal`.
    """
    if bits(value) > 4 * _LONGEST_PRODUCT:  # too long to print
        return rational(value)
    text, size = decimal(abs(value), 17, True), abs(value)
    is_short = as_decimal or len(text) + 2 < len(str(size))
    node = tree.numeral(text) if is_short and Fraction(text) == size else rational(size)
    return make("neg", node) if value < 0 else node


def _single_factor(base: Node, power: int | Fraction) -> Terms:
    return [(Fraction(1), ((base, power),))]


def _factor_order(item: Factor) -> int:
    node = item[0]
    return 0 if node.constant else 1 if node is X else 2 if node.op in ("+", "-") else 3


def _power_node(base: Node, n: Fraction, as_decimal: bool) -> Node:
    if n in (1, Fraction(1, 2)):
        return base if n == 1 else make("sqrt", base)
    return make("^", base, number(n, as_decimal))


def _term(coefficient: Fraction, factors: Factors, as_decimal: bool) -> Node:
    """The tree of abs(coefficient) times the factors."""
    size = number(abs(coefficient), as_decimal)
    powers = [(node, Fraction(n)) for node, n in sorted(factors, key=_factor_order)]
    above = [_power_node(node, n, as_decimal) for node, n in powers if n > 0]
    below = [_power_node(node, -n, as_decimal) for node, n in powers if n < 0]
    if below and size.op == "/":
        size, below = size.args[0], [size.args[1], *below]
    above = above if above and size.literal == "1" else [size, *above]
    return make("/", tree.product(above), tree.product(below)) if below else tree.product(above)


def _negated(node: Node) -> Node:
    """The negative of a tree, with the minus on the first factor, where it needs no brackets."""
    if node.op in ("*", "/"):
        return make(node.op, _negated(node.args[0]), node.args[1])
    return make("neg", node)


class _Differentiator:
    """Differentiates one formula, and keeps the result as a sum of simple terms."""

    def __init__(self) -> None:
        self.values: dict[Node, Constant] = {}
        self.has_decimals = False

    def is_zero(self, node: Node) -> bool:
        """Whether a node is exactly zero. A constant that rounds to zero may not be."""
        return isinstance(value := self.values.get(node), Fraction) and not value

    def tree(self, terms: Terms) -> Node:
        if len(terms) > _GROUP:  # split a long sum in halves, or its tree would be too deep
            half = len(terms) // 2
            return make("+", self.tree(terms[:half]), self.tree(terms[half:]))
        total = None
        for c, factors in terms:
            node = _term(c, factors, self.has_decimals)
            if total is None:
                total = _negated(node) if c < 0 else node
            else:
                total = make("-" if c < 0 else "+", total, node)
        return total or rational(0)

    def factored(self, node: Node, power: int = 1) -> Terms:
        """The node raised to a whole power, as a single term."""
        value, args = self.values.get(node), node.args
        if isinstance(value, Fraction) and bits(value) * abs(power) <= _MOST_NUMBER_BITS:
            return [(value**power, ())] if value else []
        if node.op in ("*", "/"):
            second = power if node.op == "*" else -power
            return self.times(self.factored(args[0], power), self.factored(args[1], second))
        if node.op == "neg":
            return self.times([(Fraction(-1) ** power, ())], self.factored(args[0], power))
        if node.op == "sqrt" and not node.constant:
            return _single_factor(args[0], Fraction(power, 2))
        n = self.values.get(args[1]) if node.op == "^" else None
        if isinstance(n, Fraction) and 0 < abs(n * power) < 1000 and bits(n) <= _MOST_NUMBER_BITS:
            if n.denominator == 1:
                return self.factored(args[0], int(n) * power)
            return _single_factor(args[0], n * power)
        return _single_factor(node, power)

    def times(self, *parts: Terms) -> Terms:
        """The product of the parts. A sum is expanded only if all the other parts are numbers."""
        if not all(parts):
            return []
        sums = [part for part in parts if len(part) > 1]
        coefficient, powers = Fraction(1), dict[Node, int | Fraction]()
        spread = len(sums) == 1 and not any(part[0][1] for part in parts if len(part) == 1)
        for part in parts:
            if len(part) > 1 and spread:
                continue
            c, factors = part[0] if len(part) == 1 else (Fraction(1), ((self.tree(part), 1),))
            if abs(coefficient) == 1 or bits(coefficient * c) <= _LONGEST_PRODUCT:
                coefficient *= c
            else:
                factors = ((number(c), 1), *factors)
            for node, n in factors:
                powers[node] = powers.get(node, 0) + n
        if spread:
            spread_out = [(coefficient * c, factors) for c, factors in sums[0]]
            if not powers and all(bits(c) <= _LONGEST_PRODUCT for c, _ in spread_out):
                return spread_out
            powers[self.tree(sums[0])] = 1
        return [(coefficient, tuple(item for item in powers.items() if item[1]))]

    def plus(self, *parts: Iterable[tuple[Fraction, Factors]]) -> Terms:
        joined: dict[frozenset[Factor], tuple[Fraction, Factors]] = {}
        for c, factors in (term for part in parts for term in part):
            like_term = joined.get(key := frozenset(factors))
            joined[key] = (like_term[0] + c, like_term[1]) if like_term else (c, factors)
        return [term for term in joined.values() if term[0]]

    def minus(self, terms: Terms) -> Terms:
        return [(-c, factors) for c, factors in terms]

    def lowered(self, base: Node, exponent: Node, by: int) -> Terms:
        """The power base^(exponent - by), as terms."""
        value = self.values[exponent]
        if not isinstance(value, Fraction):
            return _single_factor(make("^", base, make("-", exponent, rational(by))), 1)
        if value.denominator == 1:
            return self.factored(base, int(value) - by) if value != by else _ONE
        return _single_factor(base, value - by)

    def of_power(self, node: Node, d: dict[Node, Terms | None]) -> Terms | None:
        base, exponent = node.args
        p, d_base, d_exponent = self.values.get(exponent), d[base], d[exponent]
        if p is not None and d_base is None:
            # |u|^p, max(u, 0)^p and min(u, 0)^p are differentiable for p >= 2, although their base
            # is not.
            varying = [arg for arg in base.args if not self.is_zero(arg)]
            if base.op not in ("abs", "min", "max") or len(varying) != 1 or p < 2:
                return None
            if (inner := d[varying[0]]) is None:
                return None
            rest = self.lowered(base, exponent, 2 if base.op == "abs" else 1)
            sign = self.factored(varying[0]) if base.op == "abs" else _ONE
            return self.times(self.factored(exponent), inner, sign, rest)
        if d_base is None or d_exponent is None:
            return None
        if p is not None:
            if self.is_zero(exponent):
                return []
            return self.times(self.factored(exponent), d_base, self.lowered(base, exponent, 1))
        by_base = d_base and self.times(self.factored(exponent), d_base, self.factored(base, -1))
        by_exponent = self.times(d_exponent, self.factored(make("log", base)))
        return self.times(self.plus(by_exponent, by_base), _single_factor(node, 1))

    def of(self, node: Node, d: dict[Node, Terms | None]) -> Terms | None:
        """A node's derivative, from those of its arguments; None if it cannot be written."""
        if node.constant:
            self.values[node] = constant_step(node, [self.values[arg] for arg in node.args])
            return []
        if node is X:
            return _ONE
        if recognised := hyperbolic.as_hyperbolic(node):
            name, u = recognised
            outer_derivative = hyperbolic.written_out("sinh" if name == "cosh" else "cosh", u)
            inner = d[u]
            return inner and self.times(
                inner, self.factored(outer_derivative, -2 if name == "tanh" else 1)
            )
        if node.op == "^":
            return self.of_power(node, d)
        u, v = node.args[0], node.args[-1]
        du, dv = d[u], d[v]
        if du is None or dv is None:
            return None
        match node.op:
            case "+" | "-":
                return self.plus(du, dv if node.op == "+" else self.minus(dv))
            case "neg":
                return self.minus(du)
            case "*":
                return self.plus(self.times(du, self.factored(v)), self.times(self.factored(u), dv))
            case "/":
                second = self.times(self.factored(u), dv, self.factored(v, -2))
                return self.plus(self.times(du, self.factored(v, -1)), self.minus(second))
            case "sin":
                return self.times(du, self.factored(make("cos", u)))
            case "cos":
                return self.minus(self.times(du, self.factored(make("sin", u))))
            case "exp":
                return self.times(du, self.factored(node))
            case "log":
                return self.times(du, self.factored(u, -1))
            case "sqrt":
                return self.times([(Fraction(1, 2), ())], du, self.factored(node, -1))
            case "abs" | "min" | "max" | "ifelse" | "<" | "<=" | ">" | ">=":
                return None
        tree.unknown_operator(node.op)


def written_derivative(root: Node) -> Node | None:
    """The derivative of a formula, as a formula.

    It is None if the formula has an ifelse. It is also None for an abs, min or max, except in a
    power such as abs(u)^2.
    """
    differentiator, d = _Differentiator(), dict[Node, Terms | None]()
    differentiator.has_decimals = any("." in node.literal for node in tree.walk(root))
    for node in tree.walk(root):
        d[node] = differentiator.of(node, d)
    terms = d[root]
    return None if terms is None else differentiator.tree(terms)
