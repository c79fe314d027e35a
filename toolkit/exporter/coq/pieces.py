"""A function split into cells with a lemma for each, and scripts that combine those lemmas."""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

from lipbench.exporter.coq import places
from lipbench.exporter.coq.bounds import Bounds, by_intervals, join_scripts
from lipbench.exporter.coq.cells import Cell, Chart, Cutter, exponent_of, is_root
from lipbench.exporter.coq.places import NoHintError, Place, number, order
from lipbench.exporter.coq.terms import argument, term
from lipbench.loader.balls import ball, bounds
from lipbench.loader.expression.tree import Node, X, make, substituted, walk
from lipbench.prover.arithmetic.derivative import derivative

Span = tuple[Place, Place]
Claim = Callable[[Node, Node], Node]  # from x and h(x), makes the formula that is to be >= 0
Declare = Callable[[str, str], str]  # declares a lemma with its script, and returns its name

_Y = make("y")


def _kink(u: Node) -> Node | None:
    return next((node for node in walk(u) if node.op == "abs"), None)


def _branches(s: Node) -> list[Node]:
    if not (kink := _kink(s)):
        return [s]
    signed = kink.args[0], make("neg", kink.args[0])
    return [branch for u in signed for branch in _branches(substituted(s, kink, u))]


def _holds(u: Node, lo: Place, hi: Place, is_strict: bool) -> str:
    if _kink(u) or is_strict:
        return by_intervals([u], lo, hi, not _kink(u))
    return Bounds().not_negative(u, lo, hi)


def _in_w(chart: Chart, place: Place, outward: int) -> Place:
    """The value of w for an x just beyond the place, in the direction `outward`."""
    distance = abs(place.point.ball - ball(chart.centre))
    w = bounds(distance.root(chart.degree))[0] if distance > 0 else Fraction(0)
    w = -w if chart.lo.approximate < 0 else w
    place_in_w = places.near(w + outward * abs(w) / 10**30, abs(w) / 10**30) if w else places.at(w)
    if order(place_in_w, chart.lo) < 0:
        return chart.lo
    return chart.hi if order(place_in_w, chart.hi) > 0 else place_in_w


class Pieces:
    """One function, or a function and its derivative, split into the same cells."""

    def __init__(
        self, trees: dict[str, Node], spans: Sequence[Span], cutter: Cutter, declare: Declare
    ) -> None:
        self.trees, self.declare = trees, declare
        self.by_span = [list(cutter.cells(list(trees.values()), *span)) for span in spans]

    def _branch(self, cell: Cell, name: str, branch_tree: Node) -> str:
        """A lemma that the function equals one of its branches on a cell.

        At a threshold, this uses that both branches have the same value.
        """
        tree = self.trees[name]
        ends = []
        for end in (cell.lo, cell.hi):
            is_same_branch = places.branch(tree, end) is branch_tree
            ends.append(
                "reflexivity"
                if is_same_branch
                else places.zero_tactic(make("-", tree, branch_tree), end)[0]
            )
        script = f"apply on_ends; [ | | intros x ?]; unfold {name}; branches"
        statement = f"On {cell.lo} {cell.hi} (fun x => {name} x = {term(branch_tree)})"
        return self.declare(statement, f"{script}; [{' | '.join(ends)} | reflexivity].")

    def _lemma(self, cell: Cell, k: int = 0) -> str:
        """A lemma that function number k equals its smooth formula on the cell."""
        name, chart, lines = list(self.trees)[k], cell.chart, []
        lo, hi, x = (chart.lo, chart.hi, chart.x) if chart else (cell.lo, cell.hi, X)
        tactics = [f"unfold {name}", "hyperbolic"]
        if (branch_tree := cell.branches.args[k]) is not self.trees[name]:
            within = f"(apply (chart_within {self._chart(cell)}), H)" if chart else "exact H"
            tactics[0] = f"rewrite {self._branch(cell, name, branch_tree)} by {within}"
        for j, (tactic, u, is_strict) in enumerate(cell.steps):
            if u:
                fact = f"On {lo} {hi} (fun x => 0 {'<' if is_strict else '<='} {term(u)})"
                lines.append(f"assert (S{j} : {fact}). {{ {_holds(u, lo, hi, is_strict)} }}")
            tactics.append(tactic.replace("{}", f"(S{j} x H)"))
        lines.append(f"intros x H. {'. '.join(tactics)}. reflexivity.")
        statement = f"On {lo} {hi} (fun x => {name} {argument(x)} = {term(cell.formulas.args[k])})"
        return self.declare(statement, "\n".join(lines))

    def _chart(self, cell: Cell) -> str:
        assert cell.chart
        x, slope, lo, hi, *_ = cell.chart
        statement = (
            f"Chart (fun x => {term(x)}) (fun x => {term(slope)}) {lo} {hi} {cell.lo} {cell.hi}"
        )
        return self.declare(statement, "chart.")

    def bounded(self, claim: Claim, lo: Place, hi: Place, is_strict: bool = False) -> str:
        """A script for the goal that the claim holds from lo to hi."""
        around = (
            cells_of_span
            for cells_of_span in self.by_span
            if order(cells_of_span[0].lo, lo) <= 0 <= order(cells_of_span[-1].hi, hi)
        )
        if not (cells := next(around, [])):
            raise NoHintError
        overlapping = [cell for cell in cells if order(cell.hi, lo) > 0 > order(cell.lo, hi)]
        statement, parts = f"(fun x y => 0 {'<' if is_strict else '<='} {term(claim(X, _Y))})", []
        for cell in overlapping or [next(cell for cell in cells if order(cell.hi, lo) >= 0)]:
            p = lo if order(cell.lo, lo) <= 0 else cell.lo
            q = hi if order(cell.hi, hi) >= 0 else cell.hi
            lemma, formula = self._lemma(cell), cell.formulas.args[0]
            if chart := cell.chart:
                s, t = _in_w(chart, p, -1), _in_w(chart, q, 1)
                rule = f"on_chart {self._chart(cell)} {statement} {lemma} {s} {t}"
                script = _holds(claim(chart.x, formula), s, t, is_strict)
            else:
                rule = f"through {statement} {lemma}"
                script = _holds(claim(X, formula), p, q, is_strict)
            parts.append((q, f"apply ({rule}); [order .. |]. {script}"))
        return join_scripts(parts)

    def _smooth_and_steady(
        self, s: Node, span: Span, constant: Fraction, exact: Bounds | None
    ) -> str:
        sides = [make(op, number(constant), derivative(s)) for op in "-+"]
        if exact is None:
            script = f"eapply steady_smooth; [smooth |]. {by_intervals(sides, *span)}"
        else:
            scripts = (f" {{ {exact.not_negative(side, *span)} }}" for side in sides)
            script = "eapply steady_sides; [smooth | |]." + "".join(scripts)
        steady = f"Steady (fun x => {term(s)}) {argument(number(constant))}"
        return self.declare(f"Pairs ({steady}) {span[0]} {span[1]}", script)

    def steady(
        self, cells: Sequence[Cell], constant: Fraction, exact: Bounds | None, k: int = 0
    ) -> str:
        """The Coq proof of `Pairs (Steady h constant)`, which bounds the slope of h on each cell.

        With `exact`, the slope may be equal to the constant at some point.
        """
        formulas = [set() if c.chart else set(_branches(c.formulas.args[k])) for c in cells]

        def of_branch(s: Node, index: int) -> str:
            if kink := _kink(s):
                context, u = term(substituted(s, kink, _Y)), kink.args[0]
                scripts = (of_branch(substituted(s, kink, v), index) for v in (u, make("neg", u)))
                rule = f"steady_kink (fun x y => {context}) (fun x => {term(u)})"
                blocks = "".join(f" {{ {script} }}" for script in scripts)
                return f"eapply ({rule}); [smooth | cbv beta ..].{blocks}"
            # One lemma covers a cell and the neighbouring cells that have the same branch.
            first, last = index, index
            while first and s in formulas[first - 1]:
                first -= 1
            while last + 1 < len(cells) and s in formulas[last + 1]:
                last += 1
            lemma = self._smooth_and_steady(s, (cells[first].lo, cells[last].hi), constant, exact)
            return f"apply (pairs_part {lemma}); order."

        parts = []
        for index, cell in enumerate(cells):
            lemma, s = self._lemma(cell, k), cell.formulas.args[k]
            if not order(cell.lo, cell.hi):
                script = "apply steady_point. order."
            elif chart := cell.chart:
                script = f"eapply (steady_chart {self._chart(cell)} _ _ {lemma}); [smooth | |]."
                for op in "-+":
                    side = make(op, make("*", number(constant), chart.slope), derivative(s))
                    script += f" {{ {(exact or Bounds()).not_negative(side, chart.lo, chart.hi)} }}"
            else:
                script = f"apply (steady_through _ {lemma}). {of_branch(s, index)}"
            parts.append((cell.hi, script))
        return join_scripts(parts, "apply (pairs_cut {} _ _ _ (steady_glues _ _))")

    def _same(self, cell: Cell) -> Iterator[str]:
        """Tactics to try for showing that the derivative computed by Coq equals the stored one."""
        yield from ("same", "alike; lowered; same")
        exponents = {exponent_of(node) for node in walk(cell.branches) if is_root(node)}
        rational_exponents = sorted(p for p in exponents if p)
        n = math.lcm(*(p.denominator for p in rational_exponents))
        if rational_exponents and n <= 60:
            steps = (
                f"as_root {n}%nat {max(p * n, 0)}%nat {max(-p * n, 0)}%nat"
                for p in rational_exponents
            )
            yield f"alike; square_roots; {'; '.join(steps)}; roots {n - 1}%nat; same"

    def follows(self, cells: Sequence[Cell]) -> str:
        """A script for the goal `Pairs (Follows h h')`, which shows that h' is the
        derivative of h.
        """
        parts = []
        for cell in cells:
            lemmas = " ".join(self._lemma(cell, k) for k in (0, 1))
            rule = f"follows_chart {self._chart(cell)}" if cell.chart else "follows_smooth"
            equality_script = (
                f"eapply derive_equal; [derive | solve [{' | '.join(self._same(cell))}]]."
            )
            parts.append((cell.hi, f"apply ({rule} {lemmas}). intros x ?. {equality_script}"))
        return join_scripts(parts, "apply (pairs_cut {} _ _ _ (follows_glues _ _))")
