"""Variants of a problem, which are shifted and scaled copies.

Their answers follow from its certificate.
"""

import random
from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import arb

from lipbench.loader import limits
from lipbench.loader.balls import ball, from_enclosure
from lipbench.loader.errors import ProofError
from lipbench.loader.expression.constants import COMPARE
from lipbench.loader.expression.infix import to_text
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.tree import Node, X, fold, make, numeral, rational, rebuilt
from lipbench.loader.formats.base import validated
from lipbench.loader.formats.certificate import SubregionCertificate
from lipbench.loader.formats.definition import Definition
from lipbench.loader.formats.document import Document
from lipbench.loader.numerals import decimal
from lipbench.prover.arithmetic.effort import explaining, proving
from lipbench.prover.documents.writer import write_document
from lipbench.prover.proofs.derivatives import Derivative, formula_of_derivative
from lipbench.prover.proofs.facts import Break, Facts, Minimizer, functions_of, interval_of, trees
from lipbench.prover.proofs.lipschitz import Slope

_MIRRORED_COMPARISONS = {"<=": ">=", "<": ">", ">=": "<=", ">": "<"}
# These are exact doubles and short decimals, so the new formulas add little rounding error.
_SCALES = [Fraction(n, 8) for n in range(4, 17)]


@dataclass(frozen=True)
class Change:
    """An affine change of a problem.

    The point x moves to x_scale*x + x_shift. f becomes f_scale*f + f_shift, and g becomes
    g_scale*g.
    """

    x_scale: Fraction
    x_shift: Fraction
    f_scale: Fraction
    f_shift: Fraction
    g_scale: Fraction


def seeded_change(document: Document, seed: int) -> Change:
    # Python guarantees the same sequence in every version only for the method random().
    draw = random.Random(f"{document.id}/{seed}").random

    def scale() -> Fraction:
        return _SCALES[int(draw() * len(_SCALES))]

    def shift() -> Fraction:
        return Fraction(int(draw() * 1025) - 512, 128)

    return Change(scale() * (1 if draw() < 0.5 else -1), shift(), scale(), shift(), scale())


def _number(value: Fraction) -> Node:
    return numeral(decimal(value, 20, True))


def _plus(node: Node, shift: Fraction) -> Node:
    return make("+" if shift > 0 else "-", node, _number(abs(shift))) if shift else node


def _affine(node: Node, scale: Fraction, shift: Fraction = Fraction(0)) -> Node:
    return _plus(node if scale == 1 else make("*", _number(scale), node), shift)


def _substituted(root: Node, change: Change) -> Node:
    old_x = _plus(X, -change.x_shift)
    old_x = old_x if change.x_scale == 1 else make("/", old_x, _number(change.x_scale))

    def visit(node: Node, args: Sequence[Node]) -> Node:
        if node.op in COMPARE:
            op = node.op if change.x_scale > 0 else _MIRRORED_COMPARISONS[node.op]
            return make(op, X, _affine(args[1], change.x_scale, change.x_shift))
        return old_x if node is X else rebuilt(node, args)

    return fold(root, visit)


def _definition(document: Document, change: Change, id: str) -> Definition:
    ends = [_affine(parse(end), change.x_scale, change.x_shift) for end in document.interval_exact]
    objective, *constraints = (_substituted(parse(f.expr), change) for f in document.functions)
    fields = {
        "id": id,
        "description": f"A variant of {document.id}.",
        "interval": [to_text(end) for end in (ends if change.x_scale > 0 else ends[::-1])],
        "partial": document.partial,
        "objective": to_text(_affine(objective, change.f_scale, change.f_shift)),
        "constraints": [to_text(_affine(g, change.g_scale)) for g in constraints],
    }
    return validated(Definition, fields, "the variant")


def _facts(document: Document, change: Change, interval: tuple[arb, arb]) -> Facts:
    """The facts of the changed problem, derived from the certificate.

    The map of x keeps the subregions and the minimizers, but may reverse their order. The factors
    of f and g are positive, so they keep the sign of g and the order of f's values.
    """
    certificate, optimum = document.certificate, document.certificate.optimum
    order = slice(None, None, 1 if change.x_scale > 0 else -1)

    def moved(ends: tuple[str, str]) -> arb:
        return from_enclosure(ends) * ball(change.x_scale) + ball(change.x_shift)

    def spans(listed: Sequence[SubregionCertificate]) -> list[tuple[arb, arb]]:
        ends = ([moved(each.lower), moved(each.upper)][order] for each in listed[order])
        return [(lower, upper) for lower, upper in ends]

    slopes, breaks = {}, {}
    for proof in certificate.functions:
        scale = change.f_scale if proof.name == "f" else change.g_scale
        lower, upper = (Fraction(end) * scale / abs(change.x_scale) for end in proof.lipschitz)
        steepest = float(Fraction(proof.steepest) * change.x_scale + change.x_shift)
        slopes[proof.name] = Slope(lower, upper, steepest)
        moved_breaks = [
            Break(moved(b.x), ball(Fraction(b.jump) * scale)) for b in proof.breakpoints
        ]
        breaks[proof.name] = moved_breaks[order]
    points, violation = [], None
    if optimum and document.solution:
        least = from_enclosure(optimum.f) * ball(change.f_scale) + ball(change.f_shift)
        starts = [lo for lo, _ in document.subregions]
        minimizers = zip(document.solution.minimizers, optimum.minimizers, strict=True)
        for k, (x, m) in enumerate(minimizers):
            index = bisect_right(starts, x) - 1
            is_on_the_right = (x == starts[index]) == (change.x_scale < 0)
            end = None if m.location == "interior" else int(is_on_the_right)
            subregion = range(len(starts))[order][index]
            ends_a_plateau = k > 0 and bool(optimum.minimizers[k - 1].flat_until_next)
            plateau = (
                int(ends_a_plateau != (change.x_scale < 0))
                if ends_a_plateau or m.flat_until_next
                else None
            )
            group = 0 if optimum.ties_proven else k - ends_a_plateau
            points.append(Minimizer(moved(m.x), least, subregion, end, m.active, group, plateau))
    if certificate.least_violation:
        violation = from_enclosure(certificate.least_violation) * ball(change.g_scale)
    domains = {f.name: spans(f.domain or ()) for f in certificate.functions}
    return Facts(
        interval=interval,
        differentiable=document.differentiable,
        slopes=slopes,
        breaks=breaks,
        subregions=spans(certificate.subregions),
        domains=domains if document.partial else None,
        minimizers=points[order],
        least_violation=violation,
    )


def _mapped_derivative(document: Document, name: str, change: Change, factor: Fraction) -> str:
    (original,) = (f.derivative for f in document.functions if f.name == name and f.derivative)
    return to_text(make("*", rational(factor), _substituted(parse(original.expr), change)))


def _derivatives(
    document: Document, change: Change, definition: Definition
) -> dict[str, Derivative]:
    """The derivatives of the changed problem.

    Their constants are scaled. Their formulas are derived again if possible, and otherwise
    transformed.
    """
    changed = {}
    proofs = [proof for proof in document.certificate.functions if proof.derivative_lipschitz]
    with suppress(ProofError), explaining("a derivative"):
        functions = functions_of(definition) if proofs else None
        for proof in proofs:
            assert functions and proof.derivative_lipschitz
            scale = (change.f_scale if proof.name == "f" else change.g_scale) / change.x_scale**2
            lower, upper = (Fraction(end) * scale for end in proof.derivative_lipschitz)
            expr = formula_of_derivative(functions.trees[proof.name], functions.by_name[proof.name])
            expr = expr or _mapped_derivative(document, proof.name, change, scale * change.x_scale)
            if len(expr) <= limits.EXPRESSION_LENGTH:
                changed[proof.name] = Derivative(expr, Slope(lower, upper, 0.0))
    return changed


def derive(document: Document, seed: int) -> Document:
    """The variant of a document for this seed. The same seed always gives the same variant."""
    change = seeded_change(document, seed)
    definition = _definition(document, change, f"{document.id}-v{seed}"[-limits.NAME_LENGTH :])
    with proving(trees(definition)):
        a, b = interval_of(definition)
        facts = _facts(document, change, (a.ball, b.ball))
        derivatives = _derivatives(document, change, definition)
        return write_document(definition, replace(facts, derivatives=derivatives), document.id)
