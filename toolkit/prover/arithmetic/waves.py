"""Taylor series of a line plus waves c*sin(a*x + b) and c*cos(a*x + b), by one matrix product.

Every derivative of such a sum is a fixed combination of the same sines and cosines.
"""

from collections.abc import Callable

from flint import arb, arb_mat

from lipbench.loader.expression.tree import Node, X, walk

# The weight of each node in a sum, and under None the constant term.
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
    """A function that gives a formula's first Taylor coefficients at a ball.

    It is None unless the formula is a line plus waves.
    """
    sums = _as_sums(root, constant)
    if sums is None or len(terms := sums[root].keys() - {X, None}) < 2:
        return None
    zero = arb(0)
    slope, offset = sums[root].get(X, zero), sums[root].get(None, zero)
    # The columns hold the coefficients that go with 1, with x, and with each sine and cosine.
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
