"""Writing the Coq script for each kind of statement.

The prover only supplies hints, and Coq checks every script, so nothing here has to be trusted.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import pairwise, product

from lipbench.exporter.coq import places
from lipbench.exporter.coq.bounds import Bounds
from lipbench.exporter.coq.cells import Cutter, is_root
from lipbench.exporter.coq.domains import Domains, script_for_each
from lipbench.exporter.coq.pieces import Pieces, Span
from lipbench.exporter.coq.places import NoHintError, Place, number, order
from lipbench.exporter.coq.slack import Slack
from lipbench.exporter.coq.statements import StatedFunction, Statement, coq_spans, functions
from lipbench.exporter.coq.terms import Condition, argument, conditions, term, tree_for_coq
from lipbench.loader.balls import ball, bounds
from lipbench.loader.errors import LipbenchError
from lipbench.loader.expression.tree import Node, X, make, substituted, walk
from lipbench.loader.formats.certificate import FunctionCertificate
from lipbench.loader.formats.document import Document
from lipbench.prover.arithmetic.effort import OutOfWorkError, StuckError
from lipbench.prover.documents.certify import definition_of
from lipbench.prover.proofs.derivatives import slope_of_derivative
from lipbench.prover.proofs.facts import functions_of

FAILURES = (
    NoHintError,
    StuckError,
    OutOfWorkError,
    LipbenchError,
    ArithmeticError,
    RecursionError,
    StopIteration,
)
# Bounds use only this share of a tolerance, to leave Coq's Interval some room.
_SHARE_OF_TOLERANCE = Fraction(999, 1000)


def _rise(tree: Node, p: Place, q: Place) -> Node:
    before, after = (substituted(places.branch(tree, end), X, end.tree) for end in (p, q))
    return make("abs", make("-", after, before))


def _negative(_: Node, y: Node) -> Node:
    return make("neg", y)


def _on_each(goal: str, scripts: list[str]) -> str:
    """A script for a goal about an x that lies in one of several spans, from one script for each
    span.
    """
    return f"refine (on_each _ (fun x => {goal}) x _ H). clear.\n{script_for_each(scripts)}"


class Prover:
    """Writes the scripts for a document. `lemmas` collects the lemmas that they need, in order."""

    def __init__(self, document: Document, slack: Slack) -> None:
        self.slack = slack
        self.document, self.lemmas = document, dict[str, str]()
        self.functions = {h.name: h for h in functions(document)}
        self.level = len(document.constraints)
        a, b = map(Fraction, document.interval)
        self.tiny = min(b - a, Fraction(1)) / 10**24
        self._names: dict[str, str] = {}
        self.pieces = cache(self._pieces)

    def declare(self, statement: str, script: str) -> str:
        if statement not in self._names:
            self._names[statement] = name = f"step_{len(self.lemmas) + 1}"
            self.lemmas[name] = f"Lemma {name} : {statement}.\nProof.\n{script}\nQed."
        return self._names[statement]

    def _margin(self, x: Fraction) -> Fraction:
        """How far a span extends beyond the true set. It is too small to affect the minimum."""
        if self.document.partial:
            return self.tiny * 100
        margin = min(self.slack.at(x) / 100 or self.tiny, self.tiny * 10**14)
        if not self.document.solution:
            return margin
        steepest = Fraction(self.document.objective.lipschitz or 1)
        return min(margin, Fraction(self.slack.value) / 100 / steepest)

    @cached_property
    def domains(self) -> Domains:
        a, b = (places.place_of_constant(tree_for_coq(end)) for end in self.document.interval_exact)
        constraints = [self.functions[g.name] for g in self.document.constraints]
        proven = functions_of(definition_of(self.document))
        return Domains((a, b), constraints, proven, self._margin, self.pieces, self.declare)

    def _proof(self, h: StatedFunction) -> FunctionCertificate:
        name = h.name.rstrip("'")
        return next(proof for proof in self.document.certificate.functions if proof.name == name)

    def _may_be_attained(self, h: StatedFunction) -> bool:
        proof = self._proof(h)
        enclosure = proof.derivative_lipschitz if h.name.endswith("'") else proof.lipschitz
        return enclosure is not None and Fraction(h.lipschitz) <= Fraction(enclosure[1])

    def _pieces(self, h: StatedFunction) -> Pieces:
        is_exact = self._may_be_attained(h) or any(map(is_root, walk(h.tree)))
        spans = self.domains.spans(h.level)
        return Pieces({h.name: h.tree}, spans, Cutter(self.tiny, is_exact), self.declare)

    def _condition_on(self, span: Span, condition: Condition, name: str) -> str:
        (guards, relation, part), ends = condition, list(span)
        for op, threshold in guards:
            side, place = op.startswith("<"), places.place_of_constant(threshold)
            ends[side] = place if order(place, ends[side]) == (-1 if side else 1) else ends[side]
        lo, hi = ends
        is_open = any(
            len(op) == 1 and not order(places.place_of_constant(t), lo) for op, t in guards
        )
        if order(lo, hi) > 0 or (not order(lo, hi) and is_open):
            ordered = f"{hi} {'<' if order(lo, hi) else '<='} {lo}"
            return f"assert ({ordered}) by order. intros x ?. intros. exfalso. lra."
        turn = relation == "<>" and places.value_at(part, lo) < 0
        pieces = Pieces({name: part}, [(lo, hi)], Cutter(self.tiny, True), self.declare)
        script = pieces.bounded(_negative if turn else lambda _, y: y, lo, hi, relation != "<=")
        signed = f"{'- ' if turn else ''}{name} x"
        fact = f"On {lo} {hi} (fun x => 0 {relation.removesuffix('>')} {signed})"
        closing_script = "intros x ?. intros. specialize (A x ltac:(lra)). cbv beta in A. lra."
        return f"assert (A : {fact}). {{ {script} }} {closing_script}"

    def _condition(self, h: StatedFunction, condition: Condition, name: str) -> str:
        """A script that proves that a condition holds at every x of the function's domain."""
        guards, relation, part = condition
        self.lemmas[name] = f"Definition {name} (x : R) := {term(part)}."
        goal = "".join(f"x {op} {term(t)} -> " for op, t in guards) + f"0 {relation} {name} x"
        spans = self.domains.spans(h.level)
        return _on_each(goal, [self._condition_on(span, condition, name) for span in spans])

    def defined(self, h: StatedFunction) -> str:
        if not (needed := list(dict.fromkeys(conditions(h.tree)))):
            return "easy."
        names = (f"{h.name}_part_{k}" for k in range(1, len(needed) + 1))
        *first, last = map(partial(self._condition, h), needed, names)
        start = f"intros x H%{self.domains.lemma(h.domain, h.level)}.\n"
        return start + "".join(f"split. {{ {script} }}\n" for script in first) + last

    def _lipschitz_script(self, h: StatedFunction, constant: Fraction, exact: Bounds | None) -> str:
        """A script that proves that a function has this Lipschitz constant."""
        pieces, spans = self.pieces(h), self.domains.spans(h.level)
        scripts = (pieces.steady(cells, constant, exact) for cells in pieces.by_span)
        scripts_along = [f"split; [order |]. {script}" for script in scripts]
        scripts_across = []
        for (_, p), (q, _) in pairwise(spans):
            allowed = make("*", number(constant), make("-", q.tree, p.tree))
            room = make("-", allowed, _rise(h.tree, p, q))
            holds = places.not_negative_at(room, p)
            scripts_across.append(f"split; [order |]. apply at_most; unfold {h.name}; {holds}.")
            if exact and not (places.value_at(room, p) > 0 or places.zero_tactic(room, p)[1]):
                exact.is_sure = False
        inside = self.domains.lemma(h.domain, h.level)
        statement = f"Lipschitz {h.domain} {h.name} {argument(number(constant))}"
        on_spans, on_gaps = script_for_each(scripts_along), script_for_each(scripts_across)
        script = f"apply (lipschitz_on {inside}).\n{{ {on_spans} }}\n{on_gaps}"
        closing_script = f"apply (lipschitz_weaker A). unfold L_{h.name}. lra."
        return f"assert (A : {statement}). {{ {script} }}\n{closing_script}"

    @cached_property
    def attained(self) -> dict[str, str | None]:
        """A script for each Lipschitz constant that a slope may reach exactly; None where that
        would fail.
        """
        scripts: dict[str, str | None] = {}
        for h in filter(self._may_be_attained, self.functions.values()):
            scripts[h.name] = None
            with suppress(*FAILURES):
                script = self._lipschitz_script(h, Fraction(h.lipschitz), exact := Bounds())
                scripts[h.name] = script if exact.is_sure or not float(h.lipschitz) else None
        return scripts

    def lipschitz(self, h: StatedFunction) -> str:
        slack = Fraction(h.name in self.attained, 10**15)
        constant = Fraction(h.lipschitz) * (1 + slack)
        return self.attained.get(h.name) or self._lipschitz_script(h, constant, None)

    def _pairs(self, h: StatedFunction) -> Iterator[Span]:
        """Pairs of points that may show a steep slope: across each gap, and near the steepest
        place.
        """
        domains, name = self.domains, h.name.rstrip("'")
        for before, after in pairwise(domains.segments(h.level)):
            with suppress(NoHintError):
                middle = bounds(before[1].ball)[1]
                p, q = (domains.point(segment, middle, self.tiny) for segment in (before, after))
                yield p, q
        steepest = self._proof(h).steepest
        if name != h.name:
            steepest = slope_of_derivative(domains.proven.by_name[name]).steepest
        for digits, (j, k) in product(range(3, 60, 3), ((-1, 1), (1, 2), (-2, -1))):
            step = self.tiny * Fraction(10) ** (24 - digits)
            p, q = (places.near(Fraction(steepest) + n * step, step) for n in (j, k))
            if domains.holds(h.level, p) and domains.holds(h.level, q):
                yield p, q

    def _script_for_too_small(self, h: StatedFunction, constant: Fraction, name: str) -> str:
        for p, q in self._pairs(h):
            rise = abs(places.value_at(h.tree, q) - places.value_at(h.tree, p))
            if rise > ball(constant) * (q.point.ball - p.point.ball):
                inside = (f"{{ {self.domains.membership(h.level, end)} }}" for end in (p, q))
                steeper = f"unfold {h.name}, {name}. plain. enclose."
                return f"apply (not_lipschitz {p} {q}). {' '.join(inside)}\n{steeper}"
        raise NoHintError

    def least(self, h: StatedFunction) -> str:
        return self._script_for_too_small(
            h, Fraction(h.lipschitz) * (1 - Fraction(1, 10**9)), f"L_{h.name}"
        )

    def erratum(self, h: StatedFunction) -> str:
        return self._script_for_too_small(h, Fraction(h.printed or 0), f"printed_L_{h.name}")

    def derivative(self, d: StatedFunction) -> str:
        h, spans = self.functions[d.name[:-1]], self.domains.spans(d.level)
        trees = {h.name: h.tree, d.name: d.tree}
        pieces = Pieces(trees, spans, Cutter(self.tiny, True), self.declare)
        constant = 2 * Fraction(d.lipschitz) + 1  # any large enough constant will do here
        scripts_along = (
            f"split; [order | split]. {{ {pieces.follows(cells)} }} "
            + pieces.steady(cells, constant, None, 1)
            for cells in pieces.by_span
        )
        gap = min(
            (q.approximate - p.approximate for (_, p), (q, _) in pairwise(spans)),
            default=Fraction(2),
        )
        rule = f"derivative_on {self.domains.lemma(d.domain, d.level)} _ _"
        numbers = f"{places.at(constant)} {places.near(gap / 2, gap)}"
        start = f"apply ({rule} {numbers}); [lra | lra | |]."
        on_gaps = script_for_each(["order."] * (len(spans) - 1))
        return f"{start}\n{{ {script_for_each(scripts_along)} }}\n{on_gaps}"

    def infeasible(self) -> str:
        return f"exact {self.domains.lemma('feasible', self.level)}."

    def interval_ends(self) -> str:
        return "unfold a, b. split; plain; enclose."

    def _member(self, level: int, x: Fraction) -> str:
        """A script that picks a point of the set near x, and proves that it is in the set.

        The rest of the goal is left open.
        """
        if not (segments := self.domains.segments(level)):
            raise NoHintError
        distances = [max(bounds(p.ball)[0] - x, x - bounds(q.ball)[0]) for p, q in segments]
        nearest = segments[distances.index(min(distances))]
        place = self.domains.point(nearest, x, self.tiny)
        return f"exists {place}. split. {{ {self.domains.membership(level, place)} }}"

    def _inside(self, name: str, level: int, lo: Fraction, hi: Fraction) -> str:
        p = places.at(lo + _SHARE_OF_TOLERANCE * self.slack.at(lo))
        q = places.at(hi - _SHARE_OF_TOLERANCE * self.slack.at(hi))
        lines = [
            f"split. {{ {self._member(level, (lo + hi) / 2)} close accuracy. }}",
            f"apply (well_inside {p} {q}); [figures accuracy .. |].",
        ]
        if order(p, q) > 0:
            return "\n".join([*lines, "intros x ?. exfalso. lra."])
        for j, g in enumerate(self.domains.constraints[:level], 1):
            fact = self.pieces(g).bounded(_negative, p, q)
            lines.append(f"assert (G{j} : On {p} {q} (fun x => 0 <= - {g.name} x)). {{ {fact} }}")
        lines.append(f"assert (a <= {p} /\\ {q} <= b) by (unfold a, b; split; plain; order).")
        facts = "".join(f"generalize (G{j} x X). " for j in range(1, level + 1))
        return "\n".join([*lines, f"intros x X. {facts}unfold {name}, range. lra."])

    def _consists_of(
        self, name: str, level: int, stored_spans: Sequence[tuple[float, float]]
    ) -> str:
        """A script that proves that a set consists of these spans. Equal sets share one lemma."""
        spans = [(Fraction(repr(lo)), Fraction(repr(hi))) for lo, hi in stored_spans]

        def near_one(span: Span) -> str:
            if not (distances := [abs(lo - span[0].approximate) for lo, _ in spans]):
                raise NoHintError
            choice = f"do {distances.index(min(distances))} apply Exists_cons_tl."
            ending = "revert x H. apply near_span; figures accuracy."
            return f"intros x H. {choice} apply Exists_cons_hd. {ending}"

        scripts = [near_one(span) for span in self.domains.spans(level)]
        outer = _on_each("Exists (fun s => Near accuracy s x) _", scripts)
        lines = [
            "split. { cbn [Apart]. repeat split; figures accuracy. }",
            f"split. {{ intros x H%{self.domains.lemma(name, level)}. {outer} }}",
            *(f"apply Forall_cons. {{ {self._inside(name, level, *span)} }}" for span in spans),
            "apply Forall_nil.",
        ]
        lemma = self.declare(
            f"ConsistsOf accuracy {name} {coq_spans(stored_spans)}", "\n".join(lines)
        )
        return f"exact {lemma}."

    def domain(self, h: StatedFunction) -> str:
        return self._consists_of(h.domain, h.level, h.spans or ())

    def feasible_set(self) -> str:
        return self._consists_of("feasible", self.level, self.document.subregions)

    def minimum(self) -> str:
        solution, optimum = self.document.solution, self.document.certificate.optimum
        assert solution and optimum
        floor = number(
            Fraction(repr(solution.f)) - _SHARE_OF_TOLERANCE * Fraction(self.slack.value)
        )
        lo, hi = map(Fraction, optimum.minimizers[0].x)
        bounded = self.pieces(self.functions["f"]).bounded
        spans = self.domains.spans(self.level)
        above = [bounded(lambda _, y: make("-", y, floor), *span) for span in spans]
        return (
            f"split. {{ intros x H%{self.domains.lemma('feasible', self.level)}. "
            f"apply (Rle_trans _ {argument(floor)}); "
            "[unfold f_star; figures tolerance | apply at_most].\n"
            f"{_on_each(f'0 <= f x - {argument(floor)}', above)} }}\n"
            f"{self._member(self.level, (lo + hi) / 2)}\n"
            "split. { unfold x_star. close accuracy. } unfold f, f_star. figures tolerance."
        )

    def script(self, statement: Statement) -> str:
        try:
            text: str = getattr(self, statement.kind)(*filter(None, [statement.function]))
        except FAILURES:
            return 'fail "lipbench has no script for it".'
        return text
