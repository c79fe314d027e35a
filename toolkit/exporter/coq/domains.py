"""Coq proofs about the set where the first j constraints hold: segments that cover it, and points
in it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial

from lipbench.exporter.coq import places
from lipbench.exporter.coq.bounds import join_scripts
from lipbench.exporter.coq.pieces import Declare, Pieces, Span
from lipbench.exporter.coq.places import NoHintError, Place, order
from lipbench.exporter.coq.statements import StatedFunction
from lipbench.loader.balls import bounds
from lipbench.loader.expression.tree import Node, make
from lipbench.prover.arithmetic.exact_points import Point, compare
from lipbench.prover.proofs.facts import Functions
from lipbench.prover.proofs.feasibility import Segment, satisfied_parts


def coq_spans(spans: list[Span]) -> str:
    return "[" + "; ".join(f"({lo}, {hi})" for lo, hi in spans) + "]"


def script_for_each(scripts: Iterator[str] | list[str]) -> str:
    """A script for a goal `Each` or `Gaps`, made from one script for each of its parts."""
    return "".join(f"split. {{ cbv beta. {script} }}\n" for script in scripts) + "exact I."


@dataclass
class Domains:
    """The sets on which the constraints hold.

    Level j is the set where the first j constraints hold.
    """

    interval: Span
    constraints: list[StatedFunction]
    proven: Functions
    margin: Callable[[Fraction], Fraction]
    pieces: Callable[[StatedFunction], Pieces]
    declare: Declare

    def __post_init__(self) -> None:
        self.segments, self.spans = cache(self._segments), cache(self._spans)
        self._within = cache(self._lemma)

    def _segments(self, level: int) -> list[Segment]:
        if not level:
            return [self.proven.interval]
        g = self.proven.constraints[level - 1]
        return [part for whole in self.segments(level - 1) for part in satisfied_parts(g, whole)]

    def _rise(self, level: int, end: Place, side: int) -> Fraction:
        """An estimate of the constraint's slope just outside an end of a subregion."""
        step = self.margin(end.approximate)
        point_outside = places.near(end.approximate + side * step, step)
        return bounds(places.value_at(self.constraints[level - 1].tree, point_outside))[0] / step

    def _end(self, level: int, point: Point, side: int, outer: Place) -> Place:
        """The end of a span that covers a subregion.

        It is just outside the true end. In a partial problem it is the true end, if that has a
        closed form.
        """
        if not compare(point, outer.point):
            return outer
        exact = places.closed_form_place(point) if self.proven.partial else None
        g = self.constraints[level - 1].tree
        if exact and places.zero_tactic(g, exact)[1] and self._rise(level, exact, side) > 1e-12:
            return exact
        x = bounds(point.ball)[0]
        widened_end = places.near(x + side * self.margin(x), self.margin(x))
        return widened_end if order(widened_end, outer) * side < 0 else outer

    def _spans(self, level: int) -> list[Span]:
        if not level:
            return [self.interval]
        spans: list[Span] = []
        for p, q in self.segments(level):
            outer_span = next(
                span for span in self.spans(level - 1) if compare(q, span[1].point) <= 0
            )
            lo, hi = self._end(level, p, -1, outer_span[0]), self._end(level, q, 1, outer_span[1])
            spans.append((spans.pop()[0] if spans and order(lo, spans[-1][1]) <= 0 else lo, hi))
        return spans

    def _ruled_out(
        self, level: int, gap: Span, beside: tuple[int | None, int | None]
    ) -> Iterator[tuple[Place, str]]:
        """Scripts that prove that a gap between spans is infeasible.

        `beside` has the indices of the spans at the two ends of the gap.
        """
        g, (lo, hi), tail = self.constraints[level - 1], gap, []
        bounded = self.pieces(g).bounded
        for side, end, k in zip((1, -1), gap, beside, strict=True):
            if k is not None and not places.value_at(g.tree, end) > 0:
                step, rise = self.margin(end.approximate), self._rise(level, end, side)
                slope = places.near(rise / 2, rise)
                cut = places.near(end.approximate + side * step, step)
                name = "only_left" if side > 0 else "only_right"
                rule = f"apply ({name} {slope}); [lra | pick {k}; split; order |]."
                p, q = (end, cut)[::side]
                script = bounded(partial(_above_a_line, slope.tree, end, side), p, q)
                if side > 0:
                    yield (lo := cut), f"{rule} {script}"
                else:
                    tail, hi = [(end, f"{rule} {script}")], cut
        yield hi, f"apply excluded. {bounded(lambda _, y: y, lo, hi, True)}"
        yield from tail

    def _lemma(self, level: int) -> str:
        hypotheses = "".join(f" -> g{j} x <= 0" for j in range(1, level + 1))
        statement = f"forall x, range x{hypotheses} -> Inside {coq_spans(self.spans(level))} x"
        if not level:
            return self.declare(statement, "intros x H. left. exact H.")
        scripts = []
        for lo, hi in self.spans(level - 1):
            parts: list[tuple[Place, str]] = []
            start, before = lo, None
            for k, (p, q) in enumerate(self.spans(level)):
                if order(lo, p) <= 0 <= order(hi, q):
                    if order(start, p):
                        parts += self._ruled_out(level, (start, p), (before, k))
                    parts.append((q, f"intros x H _. pick {k}. exact H."))
                    start, before = q, k
            if order(start, hi) or not parts:
                parts += self._ruled_out(level, (start, hi), (before, None))
            scripts.append(join_scripts(parts))
        names = " ".join(f"H{j}" for j in range(level))
        goal = f"(fun x => g{level} x <= 0 -> Inside {coq_spans(self.spans(level))} x)"
        previous_lemma = f"{self._within(level - 1)} x {names}"
        opening = f"intros x {names}. refine (on_each _ {goal} x _ ({previous_lemma})). clear."
        return self.declare(statement, f"{opening}\n{script_for_each(scripts)}")

    def lemma(self, name: str, level: int) -> str:
        """The name of a lemma which says that the set `name` is covered by its spans."""
        names = [f"H{j}" for j in range(level + 1)]
        pattern = f"({' & '.join(names)})" if level else "H0"
        script = f"intros x {pattern}. exact ({self._within(level)} x {' '.join(names)})."
        return self.declare(
            f"forall x, {name} x -> Inside {coq_spans(self.spans(level))} x", script
        )

    def holds(self, level: int, place: Place) -> bool:
        segments = self.segments(level)
        return any(compare(p, place.point) <= 0 <= compare(q, place.point) for p, q in segments)

    def point(self, segment: Segment, x: Fraction, tiny: Fraction) -> Place:
        """A point of the segment that is as near to x as possible."""
        lo, hi = (bounds(end.ball)[0] for end in segment)
        if segment[0] is not segment[1]:
            step = min(tiny, (hi - lo) / 4)
            return places.near(min(max(x, lo + step), hi - step), step)
        if exact := places.closed_form_place(segment[0]):
            return exact
        raise NoHintError

    def membership(self, level: int, place: Place) -> str:
        """A script that proves that the place lies in the set of this level."""
        scripts = ["unfold feasible, range, a, b; split; plain; order"]
        for g in self.constraints[:level]:
            holds = places.not_negative_at(make("neg", g.tree), place)
            scripts.append(f"apply at_most_zero; unfold {g.name}; {holds}")
        return "".join(f"split. {{ {script}. }} " for script in scripts[:-1]) + f"{scripts[-1]}."


def _above_a_line(slope: Node, end: Place, side: int, x: Node, y: Node) -> Node:
    return make("-", y, make("*", slope, make("-", *(x, end.tree)[::side])))
