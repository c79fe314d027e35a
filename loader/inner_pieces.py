"""Which piece of a piecewise function applies at an end of its domain, and just beyond it.

The piece that holds just inside the domain is continued outward.

The double 0.3 lies below 3/10. As it is written, ifelse(x < 0.3, 1000, x^2) on [0.3, 2] would be
judged there by a branch that the problem never reaches. The same goes for abs, min and max.

Such a switch is often there to keep a root or a logarithm defined, and the piece stays so too.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from lipbench.loader.expression.rounding_error import error_bound, may_switch
from lipbench.loader.expression.tree import Node, X, make, numeral, substituted, walk

Ends = tuple[str, str]  # two constants with the exact end between them
ExactSpans = tuple[tuple[Ends, Ends], ...]

# As a share of the interval. No preset accepts a point that is this far outside.
REACH = 1e-3
_SWITCHES = ("ifelse", "abs", "min", "max")


class PieceLayout(NamedTuple):
    """What the certificate says of where a function's pieces lie."""

    spans: tuple[tuple[float, float], ...]  # its domain, as stored
    exact: ExactSpans  # the same, exactly
    breaks: tuple[float, ...]
    width: float  # of the interval


def _zones(root: Node, piece_layout: PieceLayout) -> Iterator[tuple[float, float, Node]]:
    """The stretch around each end near which the formula may switch, and its inner piece."""
    spans, exact, breaks, width = piece_layout
    for k, span in enumerate(spans):
        for side, inward in ((0, 1), (1, -1)):
            end, step = span[side], math.ulp(span[side])
            facing = spans[k - inward][1 - side] if 0 <= k - inward < len(spans) else math.inf
            outer = end - inward * min(max(REACH * width, 4 * step), abs(facing - end) / 2)
            after = bisect_left(breaks, end)
            others = (span[1 - side], *breaks[max(after - 1, 0) : after + 1])
            room = min(max(2048 * step, 1e-12 * width), *(abs(x - end) / 2 for x in others))
            inner = end + inward * room if room > 4 * step else end
            if may_switch(root, *sorted((outer, inner + 2 * inward * step))):
                from lipbench.loader.expression.precise import piece_at

                piece = piece_at(root, exact[k][side] if inner == end else inner)
                lo, hi, tree = min(outer, inner), max(outer, inner), piece.tree
                if error_bound(piece.guarded, lo, hi) == math.inf:
                    # The piece may have a pole or overflow out there, so it keeps its last value.
                    clamped = make("max" if inward > 0 else "min", X, _double(end))
                    tree = substituted(tree, X, clamped)
                yield lo, hi, tree


def _double(x: float) -> Node:
    return numeral(str(Decimal(x + 0.0)))  # the sum turns -0.0 into 0.0


def _chosen(cuts: Sequence[float], pieces: Sequence[Node]) -> Node:
    """A tree that chooses among the pieces: piece k holds up to and at cut k."""
    if len(set(pieces)) == 1:
        return pieces[0]
    k = len(cuts) // 2
    below, above = _chosen(cuts[:k], pieces[: k + 1]), _chosen(cuts[k + 1 :], pieces[k + 1 :])
    return make("ifelse", make("<=", X, _double(cuts[k])), below, above)


def with_inner_pieces(root: Node, piece_layout: PieceLayout) -> Node:
    """The tree with the inner piece at each end of its domain. Most trees stay as they are."""
    if not any(node.op in _SWITCHES and not node.constant for node in walk(root)):
        return root
    cuts, pieces = list[float](), [root]
    for lo, hi, piece in _zones(root, piece_layout):
        if cuts and lo <= math.nextafter(cuts[-1], math.inf):
            pieces.pop()
        else:
            cuts.append(math.nextafter(lo, -math.inf))
        cuts.append(hi)
        pieces += piece, root
    return _chosen(cuts, pieces)
