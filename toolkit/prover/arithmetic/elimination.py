"""Proving that a form is zero, by eliminating its atoms with resultants of FLINT's polynomials.

Let z be the value of the form. Every polynomial here is zero at the true values of z and the atoms.
So the resultant of two of them is zero there too, and so is at least one of its factors. Ball
arithmetic rules out the factors that are not zero. If the only factor left at the end is z, the
form is zero.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from flint import arb, fmpq, fmpq_mpoly_ctx, fmpz_poly

from lipbench.loader.balls import ball, whole_power
from lipbench.prover.arithmetic import exact, forms
from lipbench.prover.arithmetic.effort import spend
from lipbench.prover.arithmetic.forms import Form

Polynomial = Any

# FLINT cannot be interrupted, so a step that would be larger than this is not attempted.
_MOST_VARIABLES, _MOST_DEGREE, _MOST_TERMS, _MOST_MULTIPLE = 24, 200, 50_000, 24


class _TooLargeError(Exception):
    pass


def _gcd(numbers: Iterable[Fraction | int]) -> Fraction:
    parts = [Fraction(number) for number in numbers]
    denominator = math.lcm(*(part.denominator for part in parts))
    return Fraction(math.gcd(*(part.numerator for part in parts)), denominator)


def _varying(angle: Form) -> Form:
    return tuple(item for item in angle if forms.varies((item,)))


def _multiple_angles(sines: Iterable[int]) -> dict[int, Form]:
    """Rewrite the sines of multiples of one angle as polynomials in the sine and cosine of that
    angle.
    """
    table, families, rewritten = forms.atoms(), dict[Form, list[int]](), {}
    for index in sorted(sines):
        families.setdefault(forms.monic(_varying(table[index].arg)), []).append(index)
    for family in families.values():
        speeds = [_varying(table[index].arg)[-1][1] for index in family]
        unit = _gcd(speeds)
        if max(map(abs, speeds)) > _MOST_MULTIPLE * unit:
            continue
        # Multiples of pi/2 are removed from the common angle, since they only swap sine and cosine.
        first = table[family[0]].arg
        turns = dict(first).get(exact.pi()[0][0], Fraction(0))
        first = forms.subtract(first, forms.scale(exact.pi(), turns - turns % Fraction(1, 2)))
        for index, speed in zip(family, speeds, strict=True):
            step = forms.scale(first, unit / speeds[0] * (1 if speed > 0 else -1))
            count = int(abs(speed) / unit)
            phase = forms.subtract(table[index].arg, forms.scale(step, count))
            s, c, s1, c1 = exact.sin(phase), exact.cos(phase), exact.sin(step), exact.cos(step)
            for _ in range(count):  # the addition theorems
                s, c = (
                    forms.add(forms.multiply(s, c1), forms.multiply(c, s1)),
                    forms.subtract(forms.multiply(c, c1), forms.multiply(s, s1)),
                )
            if index not in forms.indices(s):
                rewritten[index] = s
    return rewritten


class _System:
    """The polynomial equations that the atoms of some forms satisfy. Each atom is one variable."""

    def __init__(self, given: list[Form], x: arb) -> None:
        self.table = table = forms.atoms()
        self.order: list[int] = []  # the atoms, each after those in its equation
        # (n, form) for an atom with atom^n = form; for a root, `relation` finds n
        self.sides: dict[int, tuple[int, Form]] = {}
        self._collect(given, {})
        angles = _multiple_angles(k for k in self.order if table[k].op == "sin" and table[k].varies)
        self.order, self.sides = [], {}
        self._collect(given, angles)
        powers = {k: [] if table[k].op == "exp" else [Fraction(1)] for k in self.order}
        for form in (*given, *(side for _, side in self.sides.values())):
            for index, exponent in (item for monomial, _ in form for item in monomial):
                powers[index].append(Fraction(exponent))
        # Each variable is this power of its atom, so that all exponents become whole numbers.
        self.units = {index: _gcd(exponents) for index, exponents in powers.items()}
        atom_values = forms.atom_values(self.order, x)
        self.values = [
            forms.power_value(table[k].op, atom_values[k], self.units[k]) for k in self.order
        ]
        self.values.append(forms.value(given[0], atom_values))
        self.ring = fmpq_mpoly_ctx.get(("v", len(self.values)), "lex")
        self.z = self.ring.gen(len(self.order))

    def _collect(self, given: Iterable[Form], angles: dict[int, Form], depth: int = 0) -> None:
        for index in sorted(set().union(*map(forms.indices, given))):
            if index in self.order:
                continue
            if max(len(self.order), depth) >= _MOST_VARIABLES:
                raise _TooLargeError
            op, arg, _, _, square = self.table[index]
            if index in angles or op in ("root", "wrapped"):
                self.sides[index] = 1, angles.get(index, arg)
            elif square is not None:
                self.sides[index] = 2, square
            if index in self.sides:
                self._collect([self.sides[index][1]], angles, depth + 1)
            self.order.append(index)

    def equation(self, left: Polynomial, right: Form) -> Polynomial:
        """The polynomial left - right, multiplied by a monomial that removes its negative
        exponents.
        """
        rows = [[int(dict(m).get(k, 0) / self.units[k]) for k in self.order] for m, _ in right]
        rows = [[*row, 0] for row in rows]  # the last column is the exponent of z
        lowest = [min(0, *column) for column in zip(*rows, [0] * len(self.values), strict=True)]
        rows = [[n - low for n, low in zip(row, lowest, strict=True)] for row in rows]
        if max(map(max, [*rows, [-min(lowest)]])) > _MOST_DEGREE:
            raise _TooLargeError
        coefficients = (fmpq(c.numerator, c.denominator) for _, c in right)
        terms = dict(zip(map(tuple, rows), coefficients, strict=True))
        clearing = self.ring.from_dict({tuple(-low for low in lowest): 1})
        return self.vanishing(left * clearing - self.ring.from_dict(terms))

    def relation(self, position: int) -> Polynomial | None:
        """The polynomial equation of the atom at this position, or None if it has none."""
        index, v = self.order[position], self.ring.gen(position)
        if index in self.sides:
            degree, side = self.sides[index]
            if (degree := int(degree / self.units[index])) > _MOST_DEGREE:
                raise _TooLargeError
            return self.equation(v**degree, side)
        op, arg, *_ = self.table[index]
        if op == "sin" and forms.monic(arg) == exact.pi():
            # sin(r*pi) is the cosine of a rational multiple of 2*pi, whose minimal polynomial FLINT
            # knows.
            if (n := (Fraction(1, 4) - arg[0][1] / 2).denominator) > _MOST_DEGREE:
                raise _TooLargeError
            return sum(c * (2 * v) ** k for k, c in enumerate(fmpz_poly.cos_minpoly(n).coeffs()))
        return None

    def vanishing(self, polynomial: Polynomial) -> Polynomial:
        """The product of the polynomial's factors that ball arithmetic cannot show to
        be nonzero.
        """
        spend(200 + 20 * len(polynomial))
        possibly_zero = self.ring.constant(1)
        for factor, _ in polynomial.factor()[1]:
            total = arb(0)
            for exponents, c in factor.terms():
                product = ball(Fraction(int(c.p), int(c.q)))
                for value, n in zip(self.values, exponents, strict=True):
                    product *= whole_power(value, int(n)) if n else 1
                total += product
            possibly_zero *= 1 if total > 0 or total < 0 else factor
        return possibly_zero

    def without(self, position: int, first: Polynomial, second: Polynomial) -> Polynomial:
        """The resultant of two polynomials, which eliminates the variable at this position."""
        first_degrees, second_degrees = ([int(n) for n in p.degrees()] for p in (first, second))
        m, n = first_degrees[position], second_degrees[position]
        if m <= 0 or n <= 0:
            return first
        degrees = [a * n + b * m for a, b in zip(first_degrees, second_degrees, strict=True)]
        del degrees[position]
        size = min(math.prod(d + 1 for d in degrees), len(first) ** n * len(second) ** m)
        if size > _MOST_TERMS or max(degrees) > _MOST_DEGREE or m * n > 4 * _MOST_DEGREE:
            raise _TooLargeError
        spend(size * min(m, n))
        return self.vanishing(first.resultant(second, position))


def vanishes(form: Form, x: arb, zero: Form = forms.ZERO) -> bool:
    """Whether `form` is proven to be zero at every point of the ball `x` where the form `zero` is
    zero.
    """
    try:
        system = _System([form, zero], x)
        goal, hypothesis = system.equation(system.z, form), system.equation(system.z * 0, zero)
        for position in reversed(range(len(system.order))):
            if (relation := system.relation(position)) is not None:
                goal, hypothesis = (
                    system.without(position, p, relation) for p in (goal, hypothesis)
                )
        free_positions = (k for k, index in enumerate(system.order) if system.table[index].varies)
        return goal == system.z or any(
            system.without(k, goal, hypothesis) == system.z for k in free_positions
        )
    except _TooLargeError:
        return False
