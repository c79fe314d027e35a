"""The value of a piecewise function at an end of its domain, and just outside it.

The *inner piece* is the branch of the formula that applies just inside the domain. It is also used
at the end and a little beyond it.

For example, take ifelse(x < 0.3, 1000, x^2) on [0.3, 2]. The double 0.3 is just below 3/10, so the
formula as written gives 1000 there, from a branch that the problem never reaches. The same can
happen with abs, min and max. If one of those keeps a root or a logarithm defined, the inner piece
keeps it defined too.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from lipbench.loader.expression.rounding_error import error_bound, may_switch
from lipbench.loader.expression.tree import Node, X, make, numeral, substituted, walk

Ends = tuple[str, str]  # two constants that enclose the exact end
ExactSpans = tuple[tuple[Ends, Ends], ...]

# How far outside the domain the inner piece is used, as a fraction of the interval's length. No
# tolerance preset accepts a point that is this far outside.
REACH = 1e-3
_SWITCHES = ("ifelse", "abs", "min", "max")


class PieceLayout(NamedTuple):
    """The domain and the breakpoints of a function, as its certificate gives them."""

    spans: tuple[tuple[float, float], ...]  # the intervals of the domain, as doubles
    exact: ExactSpans  # the same intervals, with enclosures of their exact ends
    breaks: tuple[float, ...]
    width: float  # the length of the problem's interval


def _pieces_near_ends(root: Node, piece_layout: PieceLayout) -> Iterator[tuple[float, float, Node]]:
    """Yield (lo, hi, inner piece) for each end of the domain near which the formula may change its
    branch.

    [lo, hi] is the small interval around that end in which the inner piece is to be used.
    """
    spans, exact, breaks, width = piece_layout
    for k, span in enumerate(spans):
        for side, inward in ((0, 1), (1, -1)):
            end, step = span[side], math.ulp(span[side])
            nearest_neighbour_end = (
                spans[k - inward][1 - side] if 0 <= k - inward < len(spans) else math.inf
            )
            outer_end = end - inward * min(
                max(REACH * width, 4 * step), abs(nearest_neighbour_end - end) / 2
            )
            after = bisect_left(breaks, end)
            others = (span[1 - side], *breaks[max(after - 1, 0) : after + 1])
            room = min(max(2048 * step, 1e-12 * width), *(abs(x - end) / 2 for x in others))
            inner = end + inward * room if room > 4 * step else end
            if may_switch(root, *sorted((outer_end, inner + 2 * inward * step))):
                from lipbench.loader.expression.precise import piece_at

                piece = piece_at(root, exact[k][side] if inner == end else inner)
                lo, hi, tree = min(outer_end, inner), max(outer_end, inner), piece.tree
                if error_bound(piece.guarded, lo, hi) == math.inf:
                    # The piece may have a pole or overflow outside, so the value at the end is used
                    # there.
                    clamped = make("max" if inward > 0 else "min", X, _double(end))
                    tree = substituted(tree, X, clamped)
                yield lo, hi, tree


def _double(x: float) -> Node:
    return numeral(str(Decimal(x + 0.0)))  # the sum turns -0.0 into 0.0


def _piecewise(cuts: Sequence[float], pieces: Sequence[Node]) -> Node:
    """A tree of ifelse nodes in which piece k applies up to and including cut k."""
    if len(set(pieces)) == 1:
        return pieces[0]
    k = len(cuts) // 2
    below, above = _piecewise(cuts[:k], pieces[: k + 1]), _piecewise(cuts[k + 1 :], pieces[k + 1 :])
    return make("ifelse", make("<=", X, _double(cuts[k])), below, above)


def with_inner_pieces(root: Node, piece_layout: PieceLayout) -> Node:
    """The tree, changed to use the inner piece near each end of the domain.

    Most trees need no change.
    """
    if not any(node.op in _SWITCHES and not node.constant for node in walk(root)):
        return root
    cuts, pieces = list[float](), [root]
    for lo, hi, piece in _pieces_near_ends(root, piece_layout):
        if cuts and lo <= math.nextafter(cuts[-1], math.inf):
            pieces.pop()
        else:
            cuts.append(math.nextafter(lo, -math.inf))
        cuts.append(hi)
        pieces += piece, root
    return _piecewise(cuts, pieces)
