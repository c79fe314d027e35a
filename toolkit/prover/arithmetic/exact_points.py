"""Real numbers that the prover knows exactly, and the sign of a formula at such a number."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import arb

from lipbench.loader.balls import bounds, in_range, sign
from lipbench.loader.expression.tree import Node, X, fold, make, walk
from lipbench.prover.arithmetic import exact, forms
from lipbench.prover.arithmetic.effort import StuckError, cached_per_proof, spend
from lipbench.prover.arithmetic.elimination import vanishes
from lipbench.prover.arithmetic.forms import Form
from lipbench.prover.arithmetic.newton import contract
from lipbench.prover.arithmetic.taylor import smooth


@dataclass(eq=False, slots=True)
class Point:
    """One exact real number, with a narrow `ball` that contains it.

    The number is given in one of three ways: by the ball itself, if its radius is zero; by a closed
    `form`; or as the only root of the formula `root_of` in the ball.
    """

    ball: arb
    form: Form | None = None
    root_of: Node | None = None


def at_form(form: Form) -> Point:
    return Point(forms.value(form), form)


def hull(p: Point, q: Point) -> arb:
    return p.ball.union(q.ball)


def between(p: Point, q: Point, share: float = 0.5) -> Point | None:
    """A point strictly between two others, or None if they are too close for the precision."""
    return cut_at((p.ball + (q.ball - p.ball) * arb(share)).mid(), p, q)


def cut_at(centre: arb, p: Point, q: Point) -> Point | None:
    return Point(centre) if p.ball < centre and centre < q.ball else None


def _simplest_fraction(lower: Fraction, upper: Fraction) -> Fraction | None:
    """The fraction with the smallest denominator in [lower, upper]; None if that denominator is
    huge.
    """
    if lower <= 0 <= upper:
        return Fraction(0)
    if upper < 0:
        mirrored = _simplest_fraction(-upper, -lower)
        return mirrored and -mirrored
    # Expand a/b and c/d as continued fractions, until they differ.
    a, b, c, d = lower.numerator, lower.denominator, upper.numerator, upper.denominator
    p, q, earlier_p, earlier_q = 1, 0, 0, 1
    spend(50)
    while q < 10**24:
        quotient = -(-a // b)
        if quotient * d <= c:
            return Fraction(quotient * p + earlier_p, quotient * q + earlier_q)
        quotient -= 1
        p, q, earlier_p, earlier_q = quotient * p + earlier_p, quotient * q + earlier_q, p, q
        a, b, c, d = d, c - quotient * d, b, a - quotient * b
    return None


@cached_per_proof
def linear_parts(root: Node) -> list[tuple[Form, Form]]:
    """x itself and the largest subexpressions that are linear in x, each as (slope, intercept)."""

    def line(node: Node) -> tuple[Form, Form] | None:
        return None if node.constant else exact.as_line(exact.form_of(node))

    nodes = [X, *walk(root, lambda node: line(node) is not None)]
    return list(
        dict.fromkeys(slope_and_intercept for node in nodes if (slope_and_intercept := line(node)))
    )


def simple_forms(value: arb) -> Iterator[Form]:
    """Guesses at a closed form for the number in a ball.

    The guesses are r, r*pi and sqrt(r), for a simple fraction r. For a narrow ball, the cube root,
    the logarithm and the exponential of r are tried too.
    """
    side = sign(value)
    kinds: list[tuple[arb, Callable[[Form], Form]]] = [
        (value, lambda form: form),
        (value / arb.pi(), lambda form: forms.multiply(form, exact.pi())),
    ]
    if side:
        kinds.append((value * value, lambda form: forms.scale(exact.sqrt(form), side)))
    if value.rel_accuracy_bits() > 200:
        third = forms.constant(Fraction(1, 3))
        kinds += [
            (abs(value) ** 3, lambda form: forms.scale(exact.power(form, third), side)),
            (value.exp(), exact.log),
            (abs(value).log(), lambda form: forms.scale(exact.exp(form), side)),
        ]
    for k, (image, undo) in enumerate(kinds):
        simple_value = _simplest_fraction(*bounds(image)) if in_range(image) else None
        if simple_value is not None and (simple_value or k < 2):
            yield undo(forms.constant(simple_value))


def closed_form_roots(root: Node, box: arb) -> Iterator[Point]:
    """The points in `box` that have a closed form, and at which the formula is proven to be zero.

    The candidates are the points where a linear subexpression has a simple value. Each is verified,
    so a bad guess cannot give a false proof.
    """
    for slope, intercept in linear_parts(root):
        for target in simple_forms(forms.value(slope) * box + forms.value(intercept)):
            point = at_form(forms.multiply(forms.subtract(target, intercept), forms.inverse(slope)))
            if point.ball.is_finite() and point.ball.overlaps(box) and sign_at(root, point) == 0:
                yield point


def _are_the_same_root(root: Node, p: Point, q: Point) -> bool:
    """Whether the formula is strictly monotone between two of its roots, which proves that they are
    equal.
    """
    return bool(sign(smooth(root).derivative(hull(p, q), 1)))


@cached_per_proof
def closed_form(point: Point) -> Form | None:
    """The point as a form, or None if no closed form can be found and proven."""
    if point.form is not None:
        return point.form
    if point.ball.is_exact():
        mantissa, exponent = map(int, point.ball.man_exp())
        return forms.constant(mantissa * Fraction(2) ** exponent) if exponent > -9999 else None
    assert point.root_of is not None
    candidates = closed_form_roots(point.root_of, point.ball)
    return next((p.form for p in candidates if _are_the_same_root(point.root_of, p, point)), None)


@cached_per_proof
def _zero_factors(root: Node, point: Point) -> set[Form]:
    """Forms that are zero at the point: the formula itself, and its only factor that can be zero
    there.
    """
    factors = {forms.monic(exact.form_of(root))}
    while root.op in ("*", "/", "^", "neg"):
        parts = root.args if root.op == "*" else root.args[:1]
        possibly_zero = {part for part in parts if not sign(smooth(part).value(point.ball))}
        if len(possibly_zero) != 1:
            break
        root = possibly_zero.pop()
        factors.add(forms.monic(exact.form_of(root)))
    return factors


def exact_at(root: Node, point: Point) -> Form:
    """The value of a formula at a point, as a form.

    If the point has no closed form, the result still contains x, which then means that point.
    """
    form = closed_form(point)
    if form is not None:
        return exact.substituted(root, form)
    zeros = _zero_factors(point.root_of, point) if point.root_of else set()

    def visit(node: Node, args: Sequence[Form]) -> Form:
        if node.constant:
            return exact.form_of(node)
        if forms.monic(exact.form_of(node)) in zeros:
            return forms.ZERO
        if node.op in ("sin", "cos"):
            # Where the cosine of an angle is zero, its sine is 1 or -1, and vice versa.
            partner = make("cos" if node.op == "sin" else "sin", *node.args)
            unit = sign(smooth(node).value(point.ball))
            if unit and forms.monic(exact.form_of(partner)) in zeros:
                return forms.constant(unit)
        return exact.apply(node, args)

    return fold(root, visit)


def is_zero_at(form: Form, point: Point) -> bool:
    """Whether a form is proven to be zero when x is this point."""
    if not form:
        return True
    if point.root_of is None or not forms.varies(form):
        return vanishes(form, point.ball)
    zeros = _zero_factors(point.root_of, point)
    shortest = min(zeros, key=lambda zero: (len(zero), zero))
    return forms.monic(form) in zeros or vanishes(form, point.ball, shortest)


def _sign_of(form: Form, point: Point) -> int | None:
    return sign(forms.value_at(form, point.ball)) or (0 if is_zero_at(form, point) else None)


@cached_per_proof
def closed_value(root: Node, point: Point) -> Form:
    """The value of a formula at a point, as a form without x if a simple one can be guessed and
    proven.
    """
    form = exact_at(root, point)
    guesses = simple_forms(forms.value_at(form, point.ball)) if forms.varies(form) else ()
    proven_guesses = (guess for guess in guesses if is_zero_at(forms.subtract(form, guess), point))
    return next(proven_guesses, form)


def is_zero_between(root: Node, p: Point, q: Point) -> bool:
    """Whether a formula is proven to be zero on a whole segment, inside which it must be analytic.

    An analytic function that is zero on any short interval is zero on the whole segment.
    """
    inside = between(p, q, 0.381966)
    if inside is None:
        return not exact.form_of(root)
    if sign(smooth(root).value(inside.ball)):
        return False
    short_interval = inside.ball + (q.ball - p.ball) * arb(0, 2.0**-150)
    return not (form := exact.form_of(root)) or vanishes(form, short_interval)


@cached_per_proof
def sign_at(root: Node, point: Point) -> int | None:
    """The proven sign of a smooth formula at a point: -1, 0 or 1; None if it is not known."""
    if root is point.root_of:
        return 0
    value = smooth(root).value(point.ball)
    if value.is_zero() or sign(value) or not value.is_finite():
        # The algebra is valid only where the formula is defined, so a value that is not finite
        # gives None.
        return sign(value) if value.is_finite() else None
    try:
        proven_sign = _sign_of(exact_at(root, point), point)
    except ZeroDivisionError:
        return None
    if proven_sign is None and point.root_of:
        # Try the closed forms that this formula suggests. For example, none is guessed for the root
        # of exp(x) - 2, but the formula x - log(2) suggests log(2).
        for guess in closed_form_roots(root, point.ball):
            if sign_at(point.root_of, guess) == 0 and _are_the_same_root(
                point.root_of, guess, point
            ):
                return 0
    return proven_sign


def compare(p: Point, q: Point) -> int:
    """The proven sign of p - q."""
    if p is q:
        return 0
    if sign_from_balls := sign(p.ball - q.ball):
        return sign_from_balls
    for one, other in ((p, q), (q, p)):
        if (
            one.root_of
            and sign_at(one.root_of, other) == 0
            and _are_the_same_root(one.root_of, p, q)
        ):
            return 0
    first, second = closed_form(p), closed_form(q)
    proven_sign = (
        None if first is None or second is None else _sign_of(forms.subtract(first, second), p)
    )
    if proven_sign is None:
        raise StuckError(p.ball, "could not prove whether two points there are equal")
    return proven_sign


def narrowest_ball(point: Point) -> arb:
    """The point's ball, narrowed to the exact value if the point is proven to be a
    rational number.
    """
    nearest = arb(0) if point.ball.contains(0) else arb(float(point.ball))
    form = closed_form(point) if point.ball.contains(nearest) else None
    return point.ball if form is None or forms.as_fraction(form) is None else forms.value(form)


def sharpened(point: Point) -> Point:
    """The same point, with as narrow a ball as the current precision allows."""
    if point.form is not None:
        return replace(point, ball=forms.value_at(point.form, point.ball))
    if point.root_of is None:
        return point
    function = smooth(point.root_of)
    narrower = contract(function, 0, point.ball, function.derivative(point.ball, 1))
    return point if narrower is None else replace(point, ball=narrower)
