"""The same formulas through SymPy's lambdify and through numexpr, and other yardsticks."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numexpr
import sympy

from lipbench.loader.expression.constants import BASIC, COMPARE
from lipbench.loader.expression.infix import ATOM, Text, call, standard_text, to_text
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.tree import Node, fold

_X = sympy.Symbol("x", real=True)
_SYMPY: dict[str, Callable[..., Any]] = {
    **BASIC,
    **COMPARE,
    "x": lambda: _X,
    "pi": lambda: sympy.pi,
    "^": sympy.Pow,
    "abs": sympy.Abs,
    "min": sympy.Min,
    "max": sympy.Max,
    "ifelse": lambda holds, a, b: sympy.Piecewise((a, holds), (b, True)),
}


def _symbolic(node: Node, args: Sequence[Any]) -> Any:
    if node.op == "number":
        return sympy.Rational(node.literal)
    return (_SYMPY.get(node.op) or getattr(sympy, node.op))(*args)


def lambdified(expr: str, module: str) -> Any:
    return sympy.lambdify(_X, fold(parse(expr), _symbolic), module, cse=True)


def _numexpr_dialect(node: Node, args: Sequence[Text]) -> Text | None:
    if node.op == "pi":
        return repr(math.pi), ATOM
    if node.op == "^":
        return standard_text(node, args, "**")
    name = {"ifelse": "where", "min": "minimum", "max": "maximum"}.get(node.op)
    return call(name, args) if name else None


def with_numexpr(expr: str) -> Any:
    numexpr.set_num_threads(1)
    return numexpr.NumExpr(
        to_text(parse(expr), _numexpr_dialect), [("x", numexpr.necompiler.double)]
    )


class LocalCount:
    """The yardstick for counting: a counter that sees only its own process."""

    def __init__(self, function: Callable[[float], float], budget: int) -> None:
        self.function, self.budget, self.total = function, budget, 0
        self.counts = {"f": 0}
        self.trials: dict[float | None, int] = {}
        self.latest: float | None = None

    def record(self, name: str, points: list[float]) -> None:
        if self.total + len(points) > self.budget:
            raise OverflowError
        self.counts[name] += len(points)
        for x in points:
            self.total += 1
            trial = x if math.isfinite(x) else None
            if trial not in self.trials or trial == self.latest:
                self.trials[trial], self.latest = self.total, trial
            else:
                self.latest = math.nan

    def __call__(self, x: Any) -> float:
        point = x if isinstance(x, float) else x.item()
        value = self.function(point)
        self.record("f", [float(point)])
        return value
