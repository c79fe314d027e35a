"""The lower bounds against exact fractions, where replies have errors and rounding matters."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lipbench.loader.problem import formulas_of
from lipbench.oracle.guarantee.known_values import replies_of, values_and_errors
from lipbench.oracle.guarantee.minorants import KnownValues, Stretches, least_at, stretches_above
from lipbench.oracle.guarantee.open_stretches import lowest_level, whole_interval
from lipbench.oracle.submission import CallSets, Row
from support import certify


def known(x, values, slopes=np.nan, *, error=0.0, slope_error=0.0, constant=1.0, curvature=None):
    x = np.array(x, dtype=float)
    arrays = (np.full(len(x), each, dtype=float) for each in (values, error, slopes, slope_error))
    return KnownValues(x, *arrays, constant, curvature)


@np.errstate(all="ignore")
def bounds_at(replies, *points):
    return least_at(replies, np.array(points, dtype=float)).tolist()


@np.errstate(all="ignore")
def ruled_out(replies, level):
    return [pair for each in stretches_above(replies, level) for pair in zip(*each, strict=True)]


def test_the_errors_of_replies_lower_every_bound():
    cone = known([0], 3, error=0.5, constant=2)
    assert bounds_at(cone, -1, 0, 1) == pytest.approx([0.5, 2.5, 0.5])
    # The parabola 3 - 0.5 + 2s - 0.25|s| - s^2, beside a far steeper cone.
    parabola = known([0], 3, 2, error=0.5, slope_error=0.25, constant=100, curvature=2)
    assert bounds_at(parabola, -1, 1) == pytest.approx([-0.75, 3.25])
    # The chord from 0.5 to 2.5, less x*(2 - x).
    chord = known([0, 2], [1, 3], error=0.5, constant=100, curvature=2)
    assert bounds_at(chord, 0.5, 1, 1.5) == pytest.approx([0.25, 0.5, 1.25])


REALS = st.floats(-4, 4).map(lambda x: round(x, 9))
SIZES = st.floats(0.01, 4)


@given(REALS, REALS, REALS, SIZES, SIZES, REALS)
def test_rounding_never_raises_a_cone_or_a_parabola(x, value, slope, spare, curvature, level):
    constant = abs(slope) + spare
    replies = known([x], value, slope, constant=constant, curvature=curvature)

    def exact(point):
        s, z = Fraction(point) - Fraction(x), Fraction(value)
        parabola = z + Fraction(slope) * s - Fraction(curvature) * s * s / 2
        return max(z - Fraction(constant) * abs(s), parabola)

    ends = [end for stretch in ruled_out(replies, level) for end in stretch]
    assert all(exact(end) > level for end in ends)
    for point in (x, level, *ends):
        assert exact(point) - Fraction(1e-9) < bounds_at(replies, point)[0] <= exact(point)


@given(REALS, SIZES, REALS, REALS, SIZES, REALS)
def test_rounding_never_raises_a_chord(left, width, at_left, at_right, curvature, level):
    right, constant = left + width, 1e6
    replies = known([left, right], [at_left, at_right], constant=constant, curvature=curvature)
    a, b, za, zb, k = map(Fraction, (left, right, at_left, at_right, curvature))

    def exact(point):
        x = Fraction(point)
        chord = za + (zb - za) * (x - a) / (b - a) - k * (x - a) * (b - x) / 2
        cones = za - Fraction(constant) * abs(x - a), zb - Fraction(constant) * abs(x - b)
        return max(*cones, chord) if a <= x <= b else max(cones)

    assert all(exact(end) > level for stretch in ruled_out(replies, level) for end in stretch)
    for point in np.linspace(left, right, 7):
        assert bounds_at(replies, point)[0] <= exact(point)


@pytest.mark.parametrize("level", [0.0, 1.0])
def test_a_parabola_that_only_touches_the_level_rules_out_nothing(level):
    for top in np.linspace(0.125, 8, 64):  # where its top is, exactly at the level
        replies = known([0], level - top**2, 2 * top, constant=3 * top, curvature=2)
        assert ruled_out(replies, level) == []


def test_a_chord_that_only_touches_the_level_leaves_that_point_open():
    for bottom in np.linspace(0.125, 7.875, 63):
        replies = known([0, 8], [bottom**2, (8 - bottom) ** 2], constant=17, curvature=2)
        assert not any(left <= bottom <= right for left, right in ruled_out(replies, 0.0))


@pytest.mark.parametrize(
    ("objective", "interval"),
    [("(1 - cos(x))/x^2", (1e-9, 1)), ("x^2*exp(x)/(exp(x) + 1)", (600, 800)), ("sin(x)", (0, 3))],
)
def test_the_error_of_each_reply_is_bounded_and_small_where_doubles_are_good(objective, interval):
    (formula,) = formulas_of(certify(objective, interval))
    a, b = interval
    x = np.random.default_rng(0).permutation(np.geomspace(a or 1e-3, b, 300))
    with np.errstate(all="ignore"):
        values, errors = values_and_errors(formula, x, a, b)
    for point, value, error in zip(x, values, errors, strict=True):
        assert abs(float(formula.true_value(point)) - value) <= error < np.inf
    assert errors[x > (a + b) / 2].max() < 1e-9 * np.abs(values).max()


def test_a_function_is_bounded_from_above_by_its_negative():
    replies = known([0], 3, 2, constant=100, curvature=2)
    assert bounds_at(replies.negated(), -1, 1) == pytest.approx([-2, -6])


def test_only_the_calls_in_a_stretch_and_next_to_it_are_kept():
    slopes = [0, np.nan, 0, *[np.nan] * 6, 0]
    kept = known(range(10), 0, slopes).around(Stretches(np.array([4.5]), np.array([5.5])))
    assert kept.x.tolist() == [2, 4, 5, 6, 9]


@pytest.mark.parametrize("level", [-1.5, -0.5, -0.01, 0.5])
@pytest.mark.parametrize("constant", [3, 300])
def test_a_chord_rules_out_exactly_what_is_above_the_level(level, constant):
    # From 3 at -2 to 3 at 2 with K = 2, the bound is x^2 - 1.
    stretches = ruled_out(known([-2, 2], 3, constant=constant * 2, curvature=2), level)
    reach = max(right for left, right in stretches if left == -2)
    assert reach == pytest.approx(-np.sqrt(level + 1) if level > -1 else 2, rel=1e-9)


@pytest.mark.parametrize("offset", [0, 1e6])
def test_the_lowest_level_is_just_below_the_bottom_of_the_bounds(offset):
    cones = known([offset + 1, offset + 2, offset + 9], [1, 1, 0], constant=2)
    with np.errstate(all="ignore"):
        level, place = lowest_level(whole_interval(offset, offset + 10), cones, 0.0)
    assert -6.5 - 1e-8 < level < -6.5
    assert place == pytest.approx(offset + 5.75, abs=1e-6)
    chord = known([offset, offset + 4], [1, 9], constant=100, curvature=2)
    with np.errstate(all="ignore"):
        level, place = lowest_level(whole_interval(offset, offset + 4), chord, 1.0)
    assert -2 * 100 * np.spacing(offset + 4.0) - 1e-9 < level < 0
    assert place == pytest.approx(offset + 1, abs=1e-3)


def test_a_trial_that_stands_for_an_end_is_known_less_well_by_its_distance():
    problem = certify("3*x^2", (0, "2*pi"))
    end, printed = problem.interval[1], 6.28318530718
    row = Row(problem, trace=[1.0, printed], counts={"f": 2, "f'": 2})
    (replies,) = replies_of(row)
    assert replies.known.x.tolist() == [1, end]
    shift = printed - end + np.spacing(end)
    assert np.diff(replies.known.errors) == pytest.approx(6 * end * shift, rel=1e-6, abs=0)
    assert np.diff(replies.known.slope_errors) == pytest.approx(6 * shift, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("interval", "trial", "counts_as"),
    [
        ((1, 2), 2 + 8e-16, 2),
        ((1, 2), 2 + 1e-14, None),
        ((-1000, 1), 1 + 2e-13, 1),
        ((-1, 1000), -1 - 2e-13, -1),
        ((1e6, "1e6 + 2/3"), 1000000.667, None),  # ten digits, but far off for this interval
        ((1e6, "1e6 + 2e-3/3"), 1000000.000667, None),
        ((1e6, "1e6 + 2/3"), 1000000.6666667, 1e6 + 2 / 3),
    ],
)
def test_a_trial_just_outside_counts_only_if_rounding_put_it_there(interval, trial, counts_as):
    (replies,) = replies_of(Row(certify("x", interval), trace=[trial]))
    assert replies.known.x.tolist() == ([] if counts_as is None else [counts_as])


def test_in_a_partial_problem_a_trial_beside_a_stored_end_counts_if_it_is_feasible():
    problem = certify("sqrt(x^2 - 1e6)", (-3000, 3000), "2e6 - x^2", partial=True)
    (_, left), (right, _) = problem.subregions
    for stored, way in ((left, 1), (right, -1)):
        for steps in (-5, *range(40), 10**6):
            x = stored + way * steps * np.spacing(right)
            _, objective = replies_of(Row(problem, trace=[x]))
            expected = [x if steps < 0 else stored] if problem.constraints[0](x) <= 0 else []
            assert objective.known.x.tolist() == expected


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_a_straight_chord_and_a_parabola_at_any_scale(scale):
    line = known([0, 4], [scale, -scale], constant=2 * scale, curvature=0)
    assert max(right for _, right in ruled_out(line, 0.0)) == pytest.approx(2)
    parabola = known([0], 4 * scale, 0, constant=9 * scale, curvature=2 * scale)
    assert max(right for _, right in ruled_out(parabola, 0.0)) == pytest.approx(2)


def test_the_smooth_minorant_between_each_two_calls():
    # With zero values and slopes at a distance h, its bottom is -K*h^2/16.
    flat = known([10, 14, 22], 0, 0, constant=100, curvature=2)
    assert bounds_at(flat, 10.5, 12, 15, 18, 21) == pytest.approx([-0.25, -2, -1, -8, -1])


def test_a_slope_is_known_only_from_when_it_was_called():
    calls = CallSets([{"f": 0, "f'": 2}, {"f": 0}], [0, 1, 1])
    (replies,) = replies_of(Row(certify("x^2", (0, 4)), trace=[1, 2, 3], trace_calls=calls))
    assert [replies.after(trials).x.tolist() for trials in (1, 2)] == [[1], [1, 2]]
    assert np.isnan(replies.after(1).slopes[0])
    assert (replies.after(2).slopes[0], replies.known.curvature) == (2, 2)


def test_in_a_partial_problem_a_trial_counts_in_each_span_of_the_domain():
    problem = certify("x", (0, 20), "sin(x)", partial=True)
    _, objective = replies_of(Row(problem, trace=[1, 4, 7, 10, 13, 16, 19]))
    assert objective.known.x.tolist() == [4, 10, 16]
