"""Drawing random problems, for the strategy `random_problems` and for `falsify`.

A problem is made by a series of named choices from lists. In each list the simplest comes first,
since shrinking goes towards that. An item is repeated to make it more likely.
"""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, NamedTuple

from hypothesis import strategies as st

from lipbench.loader.arguments import is_array, is_finite, refuse_argument
from lipbench.loader.errors import ProofError
from lipbench.loader.formats.definition import Definition
from lipbench.loader.numerals import whole_in_range
from lipbench.loader.problem import Problem
from lipbench.prover.documents.certify import prove
from lipbench.testing import shapes
from lipbench.testing.fairness import are_wide, is_fair
from lipbench.testing.shapes import Cut, Frame, Spans, Well

Choose = Callable[[str, Sequence[Any]], Any]  # gives one of the items, for the choice of this name

DRAWN = "drawn-"  # how the id of such a problem begins
_MOST_CONSTRAINTS = 5
_PROOF_BUDGET = 300_000
_SMOOTH_CUTS = ("left", "right", "round window", "round hole", "wave")
_HUNDREDTHS = [Fraction(k, 100) for k in sorted(range(100), key=lambda k: k % 10 > 0)]


@cache
def _numbers(texts: str) -> list[Fraction]:
    return [Fraction(text) for text in texts.split()]


def _rarely(choose: Choose, name: str, one_in: int) -> bool:
    return bool(choose(name, [False] * (one_in - 1) + [True]))


def _place(choose: Choose, name: str) -> Fraction:
    """A share of the interval: a round one, one just inside an end, or any."""
    match choose(f"{name}: kind", ["round", "end", "hundredths", "near an end", "any", "any"]):
        case "round":
            place = choose(f"{name}: round", _numbers("1/2 1/4 3/4 1/3 2/3 1/6 5/6 1/8"))
        case "end":
            place = choose(f"{name}: end", _numbers("0 1"))
        case "near an end":
            distance = choose(f"{name}: distance", _numbers("0.01 0.003 0.0007 0.0001 0.00002"))
            place = choose(f"{name}: end", [distance, 1 - distance])
        case kind:
            place = choose(f"{name}: hundredths", _HUNDREDTHS)
            if kind == "any":
                place += Fraction(choose(f"{name}: more digits", _HUNDREDTHS), 100)
    return Fraction(place)


def _wells(choose: Choose, frame: Frame, main: Well, narrowest: Fraction) -> str:
    """The least of the main well and up to four others, which leave its valley wide enough."""
    inward = min(max(main.centre, narrowest / 2), 1 - narrowest / 2)
    rims = [inward + side * narrowest * Fraction(11, 20) for side in (-1, 1)]
    texts = [main.text(frame)]
    for name in (f"well {k}" for k in range(4)):
        if not choose(name, [False, True]):
            continue
        well = Well(
            choose(f"{name}: shape", ["cone", "bowl", "cone", "lopsided"]),
            _place(choose, name),
            choose(f"{name}: rise", _numbers("1 0.1 5 20 60 90")),
            choose(f"{name}: height", _numbers("1 0.5 0.1 0.01 0.01 0.002 0.001 0.0005 0.0003 0")),
        )
        cuts_in = any(well.value(frame, rim) < main.value(frame, rim) for rim in rims)
        if cuts_in or rims[0] < well.centre < rims[1]:
            highest_rim = max(main.value(frame, rim) for rim in rims)
            well = well._replace(height=2 * shapes.one_digit(highest_rim or Fraction(1)))
        texts.append(well.text(frame))
    *others, formula = dict.fromkeys(texts)
    for text in reversed(others):
        formula = f"min({text}, {formula})"
    return formula


def _bells(choose: Choose, frame: Frame, main: Well, narrowest: Fraction) -> str:
    """Smooth wells in a plain, of which the main one is the deepest and may be narrow."""
    widths = [max(narrowest, Fraction(1, k)) for k in (5, 10, 20, 50, 1000)]
    bells = [(main.centre, choose("width", widths), Fraction(1))]
    for name in (f"bell {k}" for k in range(3)):
        if choose(name, [False, True]):
            depth = choose(f"{name}: depth", _numbers("0.5 0.2 0.9 0.99 0.999"))
            bells.append((_place(choose, name), choose(f"{name}: width", widths), depth))
    return "-" + " - ".join(shapes.bell(frame, *bell) for bell in bells)


def _objective(
    choose: Choose, frame: Frame, centre: Fraction, is_smooth: bool, narrowest: Fraction
) -> str:
    shapes_of_a_well = ["cone", "bowl", "cone", "cone", "lopsided", "cone", "trough"]
    kind = choose("shape", ["bowl"] if is_smooth else shapes_of_a_well)
    rise = choose("rise", _numbers("1 2 5 10 20 40 60 80 90"))
    # On a flat bottom a covering method is slow, unless the walls are gentle.
    main = Well(kind, centre, Fraction(1) if kind == "trough" else rise)
    sharp_families = [] if is_smooth else ["wells"] * 4
    match choose("family", ["one", *sharp_families, "teeth", "bells"]):
        case "wells":
            return _wells(choose, frame, main, narrowest)
        case "bells":
            return _bells(choose, frame, main, narrowest)
        case "teeth":
            count = choose("teeth", [n for n in range(2, 8) if n * narrowest <= 1])
            tilt = main._replace(rise=choose("tilt", _numbers("1 0.1 5 0.01 0.003")))
            return shapes.teeth(frame, tilt, count, choose("depth", _numbers("1 2 4")))
    return main.text(frame)


def _scale_of_g(choose: Choose, name: str) -> Fraction:
    scale: Fraction = choose(name, _numbers("1 1 1 1 1 1 10 0.1 1e3 1e-3 1e6 1e-6 1e9 1e-9"))
    return scale


def _cut(choose: Choose, name: str, centre: Fraction, is_smooth: bool, narrowest: Fraction) -> Cut:
    sizes = [Fraction(1, 2), Fraction(1, 5), Fraction(1, 10), 2 * narrowest, narrowest]
    # Its edge may pass through the bottom of the main well, or beside it.
    offset = choose(f"{name}: offset", [None, None, None, 0, narrowest / 2, -narrowest / 2])
    return Cut(
        choose(f"{name}: shape", _SMOOTH_CUTS if is_smooth else [*_SMOOTH_CUTS, "window", "hole"]),
        _place(choose, name) if offset is None else centre + offset,
        choose(f"{name}: width", [side * max(s, narrowest) for s in sizes for side in (1, -1)]),
        _scale_of_g(choose, f"{name}: scale"),
        is_zero_inside=not is_smooth and _rarely(choose, f"{name}: zero inside", 4),
    )


def _constraints(
    choose: Choose, frame: Frame, centre: Fraction, most: int, is_smooth: bool, narrowest: Fraction
) -> list[str]:
    """The formulas of up to `most` constraints.

    One that would leave a narrow subregion or gap, or no feasible point by chance, gives way to one
    that always holds.
    """
    ninths_used = choose("constraints", [0, 0, 0, 2, 4, 8, 8]) if most else 0
    spans: Spans = [(Fraction(0), Fraction(1))]
    formulas = []
    for name in (f"constraint {k}" for k in range(most if ninths_used else 0)):
        if choose(name, range(9)) + ninths_used < 9:
            continue
        cut = _cut(choose, name, centre, is_smooth, narrowest)
        remaining = shapes.common_part(spans, cut.feasible_spans())
        if remaining and are_wide(remaining, narrowest):
            spans = remaining
        else:
            cut = cut._replace(kind="left", edge=Fraction(2))
        formulas.append(cut.text(frame))
    if ninths_used and _rarely(choose, "infeasible", 7):
        # The last constraint holds only left of all that is feasible, by a wide or a narrow margin.
        edge = spans[0][0] - choose("margin", _numbers("0.1 0.01 0.001 0.00001"))
        contradiction = Cut("left", edge, narrowest, _scale_of_g(choose, "last scale"), False)
        formulas[most - 1 :] = [contradiction.text(frame)]
    return list(dict.fromkeys(formulas))


@lru_cache(maxsize=512)
def _proven_and_fair(
    interval: tuple[str, str], objective: str, constraints: tuple[str, ...], narrowest: float
) -> Problem | None:
    name = hashlib.sha256(repr((interval, objective, constraints)).encode()).hexdigest()[:8]
    definition = Definition(
        id=DRAWN + name, interval=interval, objective=objective, constraints=constraints
    )
    with suppress(ProofError):
        problem = Problem(prove(definition, _PROOF_BUDGET).document)
        return problem if is_fair(problem, narrowest) else None
    return None


def _frame(choose: Choose) -> Frame:
    length = choose("length", _numbers("1 2 3 4 5 6 8 10 7 12"))
    length *= choose("unit", _numbers("1 " * 9 + "10 0.1 100 0.01 1e3 1e-3 1e6 1e-6 1e9 1e-9"))
    start = choose("start", _numbers("0 0 0 0 -1/2 -1 1 2 -3 0.3 -0.7 10 -100 1e3 -1e4 1e5 -1e6"))
    scale = choose("scale", _numbers("1 " * 9 + "10 0.1 1e3 1e-3 1e6 1e-6 1e9 1e-9 1e12 1e-12"))
    return Frame(start * length, length, scale)


class KindOfProblem(NamedTuple):
    """Which problems to draw: the arguments of `random_problems`."""

    most_constraints: int
    differentiable: bool | None
    narrowest: Fraction

    @classmethod
    def of(cls, constraints: Any, differentiable: Any, narrowest: Any) -> "KindOfProblem":
        most = _MOST_CONSTRAINTS
        if constraints is not None:
            most = min(most, whole_in_range("the number of constraints", constraints, 0, 100))
        if is_array(differentiable) or differentiable not in (None, True, False):
            refuse_argument("differentiable", "True, False or None", differentiable)
        if not (is_finite(narrowest) and 1e-5 <= narrowest <= 0.5):
            refuse_argument("narrowest", "a share of the interval from 1e-5 to 0.5", narrowest)
        return cls(most, differentiable, Fraction(f"{float(narrowest):.7g}"))

    def problem(self, choose: Choose) -> Problem | None:
        """The problem that these choices make; None if it is not of this kind, fair and proven."""
        most, is_smooth, narrowest = (
            self.most_constraints,
            bool(self.differentiable),
            self.narrowest,
        )
        frame, centre = _frame(choose), _place(choose, "centre")
        if _rarely(choose, "centre at 0", 10) and frame.start <= 0 <= frame.x_at(Fraction(1)):
            centre = -frame.start / frame.length
        objective = _objective(choose, frame, centre, is_smooth, narrowest)
        level = choose(
            "level", _numbers("0 0 0 0 0 1 -1 -1 2 -2 -0.5 -5 10 -100 1e3 -1e4 1e6 -1e8")
        )
        # The tolerance at a minimum of 0 is absolute, so on a large scale hardly any point passes.
        level = level or Fraction(-1 if frame.scale > 1 else 0)
        problem = _proven_and_fair(
            (shapes.written(frame.start), shapes.written(frame.x_at(Fraction(1)))),
            shapes.plus(objective, level * frame.scale),
            tuple(_constraints(choose, frame, centre, most, is_smooth, narrowest)),
            float(narrowest),
        )
        return (
            problem if problem and self.differentiable in (None, problem.differentiable) else None
        )


def random_problems(
    constraints: int | None = None, differentiable: bool | None = None, narrowest: float = 0.02
) -> st.SearchStrategy[Problem]:
    """A random problem with a proven answer, which shrinks to one that a person would write.

    Args:
        constraints: The most constraints; by default five.
        differentiable: If given, whether every function is differentiable.
        narrowest: The least width of a subregion, and of the valley around a minimizer, as a share
            of the interval.

    >>> problem = hypothesis.find(random_problems(), lambda p: True)
    >>> problem.objective.expr, problem.interval
    ('abs(x - 0.5)', (0.0, 1.0))
    """
    kind = KindOfProblem.of(constraints, differentiable, narrowest)

    @st.composite
    def problems(draw: st.DrawFn) -> Any:
        return kind.problem(lambda _, items: items[draw(st.sampled_from(range(len(items))))])

    return problems().filter(lambda problem: problem is not None)
