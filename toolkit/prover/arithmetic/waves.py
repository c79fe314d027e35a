"""Fast Taylor series for a linear function plus waves c*sin(a*x + b) and c*cos(a*x + b).

Every derivative of such a sum is a fixed linear combination of the same sines and cosines, so one
matrix product gives them all.
"""

from collections.abc import Callable

from flint import arb, arb_mat

from lipbench.loader.expression.tree import Node, X, walk

# A linear combination, as the weight of each node. The key None holds the constant term.
_Sum = dict[Node | None, arb]


def _as_sums(root: Node, constant: Callable[[Node], arb]) -> dict[Node, _Sum] | None:
    sums: dict[Node, _Sum] = {}
    for node in walk(root, lambda node: node.constant):
        parts: list[tuple[arb | int, Node]]
        if node.constant:
            sums[node] = {None: constant(node)}
            continue
        if node is X or (node.op in ("sin", "cos") and sums[node.args[0]].keys() <= {X, None}):
            sums[node] = {node: arb(1)}
            continue
        match node.op, node.args:
            case "+" | "-", (u, v):
                parts = [(1, u), (1 if node.op == "+" else -1, v)]
            case "neg", (u,):
                parts = [(-1, u)]
            case "*", (u, v) if u.constant or v.constant:
                parts = [(constant(u), v) if u.constant else (constant(v), u)]
            case "/", (u, v) if v.constant:
                parts = [(1 / constant(v), u)]
            case _:
                return None
        total = sums[node] = {}
        for weight, part in parts:
            for key, c in sums[part].items():
                total[key] = total.get(key, 0) + c * weight
    return sums


def waves(
    root: Node, constant: Callable[[Node], arb], count: int
) -> Callable[[arb], list[arb]] | None:
    """A function that computes a formula's first `count` Taylor coefficients at a ball.

    It is None unless the formula is a linear function plus at least two waves.
    """
    sums = _as_sums(root, constant)
    if sums is None or len(terms := sums[root].keys() - {X, None}) < 2:
        return None
    zero = arb(0)
    slope, offset = sums[root].get(X, zero), sums[root].get(None, zero)
    # Each list holds the Taylor coefficients that are multiplied by 1, by x, or by one sine or
    # cosine.
    columns = [[offset, slope, *[zero] * (count - 2)], [slope, *[zero] * (count - 1)]]
    angles = []
    for wave, weight in sums[root].items():
        if wave and wave in terms:
            a, b = (sums[wave.args[0]].get(key, zero) for key in (X, None))
            angles.append((a, b))
            pairs = [(weight, zero) if wave.op == "sin" else (zero, weight)]
            for k in range(1, count):
                (s, c), factor = pairs[-1], a / k
                pairs.append((-c * factor, s * factor))
            columns += map(list, zip(*pairs, strict=True))
    matrix = arb_mat(columns)

    def coefficients(x: arb) -> list[arb]:
        row = [arb(1), x]
        for a, b in angles:
            row += (a * x + b).sin_cos()
        products: list[arb] = (arb_mat(1, len(row), row) * matrix).entries()
        return products

    return coefficients
