"""Writing Coq scripts that prove that a smooth formula is not negative on a segment."""

import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial

from flint import arb, ctx

from lipbench.exporter.coq import places
from lipbench.exporter.coq.places import NoHintError, Place, order
from lipbench.loader.balls import ball, bounds, precision, sign
from lipbench.loader.expression.constants import literal_value
from lipbench.loader.expression.precise import enclose
from lipbench.loader.expression.tree import PI, Node, X, fold, make, rational, walk
from lipbench.prover.arithmetic.derivative import derivative
from lipbench.prover.arithmetic.effort import OutOfWorkError, StuckError, side_budget
from lipbench.prover.arithmetic.exact_points import Point
from lipbench.prover.arithmetic.taylor import smooth
from lipbench.prover.proofs.signs import Stretch, signs

Linear = dict[Node, Fraction]

_ONE = rational(1)
_MOST_BOXES, _MOST_ROOTS, _MOST_ORDER = 3000, 40, 10
_OPERATIONS_FOR_A_SIGN, _SECONDS_FOR_A_FRACTION = 3_000_000, 10


def _sum(first: Linear, second: Linear, factor: Fraction | int) -> Linear:
    total = {key: first.get(key, 0) + factor * second.get(key, 0) for key in first | second}
    return {key: Fraction(value) for key, value in total.items() if value}


def _linear(node: Node, args: Sequence[Linear | None]) -> Linear | None:
    """A node as a linear combination of 1, x, pi, sines and cosines; None if it is not one."""
    if node.op in ("x", "pi", "sin", "cos"):
        return {node: Fraction(1)}
    if node.op == "number":
        return _sum({}, {_ONE: Fraction(1)}, literal_value(node.literal))
    u, v = args[0], args[-1]
    if u is None or v is None:
        return None
    if node.op in ("+", "-", "neg"):
        return _sum({} if node.op == "neg" else u, v, 1 if node.op == "+" else -1)
    if node.op == "^" and v == {_ONE: 1}:
        return u
    if node.op == "^" and not u.keys() - {_ONE} and node.args[1].literal.isdigit():
        return _sum({}, {_ONE: Fraction(1)}, u.get(_ONE, Fraction(0)) ** int(node.args[1].literal))
    if node.op == "/" and v.keys() == {_ONE}:
        return _sum({}, u, 1 / v[_ONE])
    if node.op == "*" and not (u.keys() - {_ONE} and v.keys() - {_ONE}):
        u, v = (v, u) if v.keys() - {_ONE} else (u, v)
        return _sum({}, u, v.get(_ONE, 0))
    return None


def is_linear(u: Node) -> bool:
    terms = fold(u, _linear)
    return terms is not None and terms.keys() <= {_ONE, X, PI}


def _follows_from_amplitudes(u: Node, lo: Place, hi: Place) -> bool:
    """Whether u >= 0 follows by linear arithmetic from the fact that sines and cosines lie in [-1,
    1].
    """
    if (terms := fold(u, _linear)) is None:
        return False
    waves = sum(abs(c) for key, c in terms.items() if key.op in ("sin", "cos"))
    least = {_ONE: terms.get(_ONE, Fraction(0)) - waves, PI: terms.get(PI, Fraction(0))}
    for end in (lo, hi):
        place = fold(end.tree, _linear) if X in terms else {}
        if place is None or place.keys() - {_ONE, PI}:
            return False
        total = _sum(least, place, terms.get(X, 0))
        with_pi = ball(total.get(_ONE, 0)) + ball(total.get(PI, 0)) * (arb.pi() + arb(0, 1e-30))
        if total and not with_pi > 0:
            return False
    return True


def _bisected(u: Node, lo: arb, hi: arb) -> tuple[list[arb], bool]:
    """Simulate the bisection of Coq's tactic Interval.

    Return its points, and whether it finishes.
    """
    function, boxes, points = smooth(u), [(lo, hi)], [lo, hi]
    with suppress(StuckError, OutOfWorkError), side_budget(_OPERATIONS_FOR_A_SIGN):
        while boxes and len(points) < _MOST_BOXES:
            p, q = boxes.pop()
            value, slope = function.coefficients(box := p.union(q), 2)
            if not (value > 0 or sign(slope)):
                points.append(centre := ((p + q) / 2).mid())
                if not (value_at_centre := function.value(centre)) > 0:
                    return points[:2], True  # u is not positive here, so Interval will fail quickly
                if not value_at_centre + slope * (box - centre) > 0:
                    boxes += (p, centre), (centre, q)
    return points, not boxes


def _bits_needed(u: Node, x: arb) -> int:
    """The precision in bits that Interval needs to find the sign of u at x.

    Interval computes a sine from the cosine, so it loses bits when the sine is small.
    """
    sines = (abs(float(enclose(node, x))) for node in walk(u) if node.op == "sin")
    lost_bits = max((-math.frexp(sine)[1] for sine in sines), default=0)
    for bits in range(40, 2 * ctx.prec, 12):
        with precision(bits):
            if sign(enclose(u, x + arb(0, (abs(x) * arb(2) ** -bits).upper()))):
                return bits + min(max(lost_bits, 0), bits)
    return 80


def by_intervals(parts: Sequence[Node], lo: Place, hi: Place, is_smooth: bool = True) -> str:
    """A script that uses Interval, for a goal that holds if each of the parts is positive."""
    ends, bits, is_hard = [lo.point.ball, hi.point.ball], 0, False
    for u in parts:
        points, is_done = _bisected(u, *ends) if is_smooth else (ends, True)
        lowest = min(points, key=lambda x, u=u: float(smooth(u).value(x))) if is_smooth else ends[0]  # type: ignore[misc]
        bits = max(bits, *map(partial(_bits_needed, u), [*ends, lowest]))
        is_hard |= not is_done
    method = "i_taylor x, i_degree 10" if is_hard else "i_autodiff x"
    effort = f"i_prec {bits + 12}, i_depth {bits + 30}"
    tactic = f"interval with (i_bisect x, {method}, {effort}, i_delay)"
    has_a_divisor = any(n.op == "/" and not n.args[1].constant for u in parts for n in walk(u))
    if is_hard and has_a_divisor:
        # The difference of nearly equal quotients has a wide interval, so first try a common
        # denominator.
        tactic = f"first [timeout {_SECONDS_FOR_A_FRACTION} (one_fraction; {tactic}) | {tactic}]"
    return f"intros x ?. cbv beta. {tactic}."


def signs_of(u: Node, lo: Place, hi: Place) -> list[Stretch]:
    with side_budget(_OPERATIONS_FOR_A_SIGN):
        return signs(u, lo.point, hi.point)


def roots_in(stretches: Sequence[Stretch]) -> list[Point]:
    marks = (mark for stretch in stretches for mark in (stretch.left, stretch.right))
    return list(dict.fromkeys(mark.point for mark in marks if mark.sign == 0))


def join_scripts(parts: Sequence[tuple[Place, str]], cut: str = "apply (on_cut {})") -> str:
    """Join the scripts for consecutive parts of a segment.

    Each is given with the right end of its part.
    """
    steps = (f"{cut.format(end)}. {{ {script} }}\n" for end, script in parts[:-1])
    return "".join(steps) + parts[-1][1]


class Bounds:
    """Writes scripts that prove bounds.

    `is_sure` becomes false when a script needs an algebraic step that may fail in Coq.
    """

    def __init__(self) -> None:
        self.is_sure = True

    def not_negative(self, u: Node, lo: Place, hi: Place, order_of_root: int = 0) -> str:
        """A script for the goal On lo hi (fun x => 0 <= u)."""
        if not order(lo, hi):
            return f"apply on_point; [order |]. {places.not_negative_at(u, lo)}."
        if _follows_from_amplitudes(u, lo, hi):
            return "amplitude."
        try:
            stretches = signs_of(u, lo, hi)
        except (StuckError, OutOfWorkError):
            self.is_sure = False
            return by_intervals([u], lo, hi)
        if stretches[0].sign == 0:
            return "intros x ?. cbv beta. first [right; same | box]."
        roots = roots_in(stretches)
        is_false = any(stretch.sign == -1 for stretch in stretches)
        self.is_sure &= not is_false
        if is_false or not roots:
            return by_intervals([u], lo, hi)
        end = next((end for end in (lo, hi) if end.point is roots[0]), None)
        root = end or places.closed_form_place(roots[0])
        if root is None or len(roots) > _MOST_ROOTS or order_of_root > _MOST_ORDER:
            raise NoHintError
        if root is not lo and root is not hi:
            halves = (lo, root), (root, hi)
            parts = [(q, self.not_negative(u, p, q, order_of_root)) for p, q in halves]
            return join_scripts(parts)
        # Next to the root, u >= 0 follows from monotonicity, as far as the derivative keeps its
        # sign.
        side, slope = (0, derivative(u)) if root is lo else (-1, make("neg", derivative(u)))
        stretch = signs_of(slope, lo, hi)[side]
        p, q = (bounds(mark.point.ball)[0] for mark in (stretch.left, stretch.right))
        cut = places.near((p + q) / 2, q - p)
        beside_the_root, rest = ((lo, cut), (cut, hi))[:: 1 if root is lo else -1]
        tactic, is_zero = places.zero_tactic(u, root)
        self.is_sure &= is_zero
        rule = f"eapply {'from_left' if root is lo else 'from_right'}; [smooth | {tactic} |]."
        script_beside_root = (
            f"{rule} {self.not_negative(slope, *beside_the_root, order_of_root + 1)}"
        )
        scripts = (script_beside_root, self.not_negative(u, *rest, order_of_root))[
            :: 1 if root is lo else -1
        ]
        return join_scripts([(cut, script) for script in scripts])
