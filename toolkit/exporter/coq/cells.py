"""Cutting a segment into cells, so that a formula is smooth on each cell.

Where abs, min or max changes its branch, the cut is exact if that point has a closed form.
Otherwise the kink gets a tiny cell of its own, in which the abs is kept. Next to a point c where
the argument of a root is zero, the substitution x = c + w^n makes the formula smooth in w.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cmp_to_key
from itertools import pairwise
from typing import Any, NamedTuple

from flint import fmpq, fmpq_poly

from lipbench.exporter.coq import places
from lipbench.exporter.coq.bounds import is_linear, roots_in, signs_of
from lipbench.exporter.coq.places import NoHintError, Place, order
from lipbench.exporter.coq.terms import argument, fraction_of, is_whole_power
from lipbench.loader.balls import bounds, sign
from lipbench.loader.expression.constants import BASIC, literal_value
from lipbench.loader.expression.precise import enclose
from lipbench.loader.expression.tree import Node, X, fold, make, rational, substituted, walk
from lipbench.prover.arithmetic.exact_points import Point, hull

_ZERO = rational(0)


class Step(NamedTuple):
    """A tactic that rewrites the formula.

    Its {} is replaced by a proof that `u` is not negative.
    """

    tactic: str
    u: Node | None = None
    is_strict: bool = False


class Chart(NamedTuple):
    """The substitution x = centre + w^degree, or centre - w^degree, for w from `lo` to `hi`."""

    x: Node  # x as a formula in w; in the tree, w is written as x
    slope: Node
    lo: Place
    hi: Place
    centre: Fraction
    degree: int


class Cell(NamedTuple):
    """A part of a segment, with the steps that rewrite the formulas into smooth ones on it."""

    lo: Place
    hi: Place
    branches: Node  # the formulas without ifelse, held as the arguments of one node
    formulas: Node  # the same formulas after the steps have rewritten them
    steps: tuple[Step, ...] = ()
    chart: Chart | None = None
    positive: frozenset[Node] = frozenset()  # square roots that are known to be smooth

    def with_step(self, node: Node, new: Node, step: Step) -> "Cell":
        formulas = substituted(self.formulas, node, new)
        return self._replace(formulas=formulas, steps=(*self.steps, step))

    def switches(self) -> Iterator[Node]:
        """The nodes (abs, min, max and roots) at which the formulas may not be smooth, innermost
        first.
        """
        for node in walk(self.formulas):
            if (node.op in ("abs", "min", "max") or is_root(node)) and node not in self.positive:
                yield node


def is_root(node: Node) -> bool:
    return node.op == "sqrt" or (node.op == "^" and not is_whole_power(node))


def _switch(node: Node) -> Node:
    return make("-", *node.args) if node.op in ("min", "max") else node.args[0]


def _with_switch_resolved(cell: Cell, node: Node, side: int) -> Cell:
    """The cell with one such node rewritten, given the sign of its argument on the whole cell.

    For min and max, the sign is that of the difference of the arguments.
    """
    u = _switch(node)
    if is_root(node):
        if side < 0:
            raise NoHintError
        if not side:
            rule = "sqrt_zero _" if node.op == "sqrt" else f"power_zero _ {argument(node.args[1])}"
            return cell.with_step(node, _ZERO, Step(f"rewrite ?({rule} {{}})", make("neg", u)))
        if node.op == "sqrt":
            return cell._replace(positive=cell.positive | {node})
        new = make("exp", make("*", node.args[1], make("log", u)))
        tactic = f"rewrite ?(power_above _ {argument(node.args[1])} {{}})"
        return cell.with_step(node, new, Step(tactic, u, True))
    size = u if side >= 0 else make("neg", u)
    new = size if node.op == "abs" else node.args[(side >= 0) == (node.op == "min")]
    rule = f"{node.op}_{'above' if side >= 0 else 'below'}" + " _" * len(node.args)
    return cell.with_step(node, new, Step(f"rewrite ?({rule} {{}})", size))


def _around_a_kink(cell: Cell) -> Cell:
    """The cell for the tiny neighbourhood of a kink.

    There abs is kept, and min and max are written with it.
    """
    box = hull(cell.lo.point, cell.hi.point)
    while node := next(cell.switches(), None):
        if side := sign(enclose(_switch(node), box)):
            cell = _with_switch_resolved(cell, node, side)
        elif node.op == "abs":
            cell = cell._replace(positive=cell.positive | {node})
        elif is_root(node):
            raise NoHintError
        else:
            total, distance = make("+", *node.args), make("abs", _switch(node))
            twice_the_value = make("+" if node.op == "max" else "-", total, distance)
            step = Step(f"rewrite ?({node.op}_abs {' '.join(map(argument, node.args))})")
            cell = cell.with_step(node, make("/", twice_the_value, rational(2)), step)
    return cell


def _polynomial(node: Node, args: Sequence[Any]) -> Any:
    if node.op in ("x", "number"):
        value = literal_value(node.literal or "0")
        return fmpq_poly([0, 1] if node is X else [fmpq(value.numerator, value.denominator)])
    if is_whole_power(node):
        return args[0] ** int(node.args[1].literal)
    if node.op not in BASIC or (node.op == "/" and args[1].degree()):
        raise NoHintError
    return args[0] / args[1][0] if node.op == "/" else BASIC[node.op](*args)


def exponent_of(node: Node) -> Fraction | None:
    return Fraction(1, 2) if node.op == "sqrt" else fraction_of(node.args[1])


def _with_root_factored(cell: Cell, node: Node, side: int) -> Cell:
    """The cell with a root rewritten, whose argument is w^i times a positive polynomial."""
    w, base, p = X if side > 0 else make("neg", X), node.args[0], exponent_of(node)
    coefficients = fold(base, _polynomial).coeffs()
    terms = [Fraction(int(c.p), int(c.q)) * side**k for k, c in enumerate(coefficients)]
    i = next(k for k, c in enumerate(terms) if c)
    if p is None or (i * p).denominator > 1 or p < 0:
        raise NoHintError
    rest = rational(terms[-1])
    for coefficient in reversed(terms[i:-1]):
        rest = make("+", rational(coefficient), make("*", w, rest))
    exponent = rational(p) if node.op == "sqrt" else node.args[1]
    new, arguments = make("^", w, rational(i * p)), " ".join(map(argument, (base, exponent, w)))
    start = f"rewrite ?(sqrt_power {argument(base)}); " if node.op == "sqrt" else ""
    end = f"{i - 1} {i * p - 1}) by first [cbn [INR]; lra | equal]"
    if terms[i:] == [1]:
        return cell.with_step(node, new, Step(f"{start}rewrite ?(power_monomial {arguments} {end}"))
    new = make("*", new, make("exp", make("*", exponent, make("log", rest))))
    tactic = f"{start}rewrite ?(power_factored {arguments} _ {{}} {end}"
    return cell.with_step(node, new, Step(tactic, rest, True))


def _cell_with_chart(cell: Cell, side: int) -> Cell:
    """A short cell with the substitution x = c + w^n, at the left (1) or right (-1) end of this
    cell.
    """
    end = cell.lo if side > 0 else cell.hi
    exponents = [exponent_of(node) for node in walk(cell.branches) if is_root(node)]
    centre, degree = fraction_of(end.tree), math.lcm(*(p.denominator for p in exponents if p))
    if centre is None or degree > 20:
        raise NoHintError
    most = (cell.hi.approximate - cell.lo.approximate) / 1000
    reach = next(r for k in range(999) if (r := Fraction(1, 2**k)) ** degree <= most)
    w = X if side > 0 else make("neg", X)
    x = make("+" if side > 0 else "-", end.tree, make("^", w, rational(degree)))
    slope = make("*", rational(degree), make("^", w, rational(degree - 1)))
    start, stop = (places.at(Fraction(0)), places.at(side * reach))[::side]
    lo, hi = (end, places.at(centre + side * reach**degree))[::side]
    chart = Chart(x, slope, start, stop, centre, degree)
    cell = Cell(
        lo,
        hi,
        cell.branches,
        substituted(places.without_hyperbolic(cell.branches), X, x),
        (),
        chart,
    )
    while node := next(cell.switches(), None):
        stretch, *others = stretches = signs_of(_switch(node), start, stop)
        if others:
            raise NoHintError
        if is_root(node) and stretch.sign and roots_in(stretches):
            cell = _with_root_factored(cell, node, side)
        else:
            cell = _with_switch_resolved(cell, node, stretch.sign or 0)
    return cell


class Cutter(NamedTuple):
    tiny: Fraction
    is_exact: bool  # whether to cut exactly wherever possible, which is slower

    def _exact_root(self, cell: Cell, node: Node, point: Point) -> Place | None:
        u = _switch(node)
        if not (self.is_exact or is_root(node) or is_linear(u)):
            return None
        ends = (end for end in (cell.lo, cell.hi) if end.point is point)
        place = next(ends, None) or places.closed_form_place(point)
        return place if place and places.zero_tactic(u, place)[1] else None

    def _split(self, cell: Cell) -> Iterator[Cell]:
        if (node := next(cell.switches(), None)) is None:
            yield cell
            return
        stretches = signs_of(_switch(node), cell.lo, cell.hi)
        if not order(cell.lo, cell.hi):
            yield from self._split(_with_switch_resolved(cell, node, stretches[0].sign or 0))
            return
        # For each root, the places just before and just after it. They are the same if the cut is
        # exact.
        around = {end.point: (end, end) for end in (cell.lo, cell.hi)}
        roots = roots_in(stretches) if stretches[0].sign else []
        for point in roots:
            if exact := self._exact_root(cell, node, point):
                around[point] = exact, exact
            elif is_root(node):
                raise NoHintError
            else:
                x = bounds(point.ball)[0]
                before, after = (places.near(x + k * self.tiny, self.tiny) for k in (-1, 1))
                before = before if order(cell.lo, before) < 0 else cell.lo
                around[point] = before, after if order(after, cell.hi) < 0 else cell.hi
        first = around[stretches[0].left.point]
        yield from [_around_a_kink(cell._replace(hi=first[1]))] if first[0] is not first[1] else ()
        for left, right, side in stretches:
            before, after = around[right.point]
            part = cell._replace(lo=around[left.point][1], hi=before)
            tail = []
            if is_root(node) and side and left.sign == 0:
                yield (head := _cell_with_chart(part, 1))
                part = part._replace(lo=head.hi)
            if is_root(node) and side and right.sign == 0:
                tail = [_cell_with_chart(part, -1)]
                part = part._replace(hi=tail[0].lo)
            yield from self._split(_with_switch_resolved(part, node, side or 0))
            yield from tail
            yield from (
                [_around_a_kink(cell._replace(lo=before, hi=after))] if before is not after else ()
            )

    def cells(self, formulas: Sequence[Node], lo: Place, hi: Place) -> Iterator[Cell]:
        all_formulas, cuts = make("all", *formulas), [lo]
        for place in sorted(places.thresholds(all_formulas), key=cmp_to_key(order)):
            if order(cuts[-1], place) < 0 and order(place, hi) < 0:
                cuts.append(place)
        for p, q in pairwise([*cuts, hi]):
            inside = (
                places.near((p.approximate + q.approximate) / 2, q.approximate - p.approximate)
                if order(p, q)
                else p
            )
            branches = places.branch(all_formulas, inside)
            yield from self._split(Cell(p, q, branches, places.without_hyperbolic(branches)))
