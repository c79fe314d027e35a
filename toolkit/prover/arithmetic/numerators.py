"""Bringing a formula to a common denominator, where ball arithmetic would suffer from cancellation.

For example, the derivative of tanh is first found as 1 - tanh^2, which cancels for large x. Here it
becomes 4/(exp(x) + exp(-x))^2.
"""

from contextlib import suppress
from fractions import Fraction

from lipbench.loader.expression.differentiation import number
from lipbench.loader.expression.tree import Node, make, product, rational, unknown_operator, walk
from lipbench.prover.arithmetic import exact, forms
from lipbench.prover.arithmetic.effort import OutOfWorkError, cached_per_proof, side_budget, spend
from lipbench.prover.arithmetic.forms import Form, Monomial

_OPERATIONS_FOR_A_NUMERATOR = 100_000
_MOST_GROWTH = 3


def _product(monomial: Monomial, size: Fraction) -> Node:
    powers: dict[Node, Fraction] = {}
    growth = forms.ZERO
    for index, exponent in monomial:
        op, arg, *_ = forms.atoms()[index]
        if op == "exp":
            growth = forms.add(growth, forms.scale(arg, exponent))
            continue
        match op:
            case "x" | "pi":
                base = make(op)
            case "sin" | "log":
                base = make(op, tree_of(arg))
            case "root" | "wrapped":
                base = tree_of(arg)
            case _:
                unknown_operator(op)
        powers[base] = powers.get(base, Fraction(0)) + exponent
    factors = [base if n == 1 else make("^", base, number(n)) for base, n in powers.items()]
    factors += [make("exp", tree_of(growth))] if growth else []
    if size != 1 or not factors:
        factors.insert(0, number(size))
    return product(factors)


@cached_per_proof
def tree_of(form: Form) -> Node:
    spend(20 * len(form))
    total = None
    for monomial, c in form:
        term = _product(monomial, abs(c))
        if total is None:
            total = make("neg", term) if c < 0 else term
        else:
            total = make("-" if c < 0 else "+", total, term)
    return total or rational(0)


def _without_denominator(form: Form, index: int) -> Form:
    """The form times the smallest power of a wrapped atom that removes that atom from all
    denominators.
    """
    lowest = min(0, *(dict(monomial).get(index, 0) for monomial, _ in form))
    parts = []
    for monomial, coefficient in form:
        powers = dict(monomial)
        power = int(powers.pop(index, 0) - lowest)
        rest = forms.term(powers, coefficient)
        if power:
            rest = forms.multiply(rest, forms.raised(forms.atoms()[index].arg, power))
        parts.append(rest)
    return forms.add(*parts)


@cached_per_proof
def numerator(root: Node) -> Node | None:
    """The formula multiplied by its denominators; None if it has none, or the result is much
    longer.

    A denominator is not zero where the formula is defined. So on a segment without singular points,
    the result has either the formula's sign everywhere, or the opposite sign everywhere.
    """
    with suppress(OutOfWorkError, ValueError), side_budget(_OPERATIONS_FOR_A_NUMERATOR):
        form, table = exact.form_of(root), forms.atoms()
        is_changed = False
        while divisors := [k for m, _ in form for k, n in m if n < 0 and table[k].op == "wrapped"]:
            form, is_changed = _without_denominator(form, max(divisors)), True
        if is_changed and form:
            # Exponentials are positive, so dividing by those of the first term does not change the
            # sign.
            first = {k: -n for k, n in form[0][0] if table[k].op == "exp"}
            tree = tree_of(forms.multiply(form, forms.term(first, Fraction(1))))
            if len([*walk(tree)]) <= _MOST_GROWTH * len([*walk(root)]):
                return tree
    return None
