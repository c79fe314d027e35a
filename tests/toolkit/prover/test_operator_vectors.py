"""data/v1/operators.json is right, and fails a port that has any one operator wrong."""

import math
import operator

import pytest

from lipbench.loader.expression.tree import ARITHMETIC, COMPARISONS, FUNCTIONS
from lipbench.validation import validate_file
from reference import evaluate
from support import ROOT, stored

CASES = stored("data/v1/operators.json")["cases"]
PORT = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{name: getattr(math, name) for name in ("sin", "cos", "exp", "log", "sqrt")},
    **{"^": math.pow, "neg": operator.neg, "abs": abs, "min": min, "max": max},
    **{"pi": lambda: math.pi, "ifelse": lambda holds, first, second: first if holds else second},
}


def value(port, tree, x):
    if not isinstance(tree, list):
        return x if tree == "x" else port["pi"]() if tree == "pi" else tree
    try:
        return port[tree[0]](*(value(port, argument, x) for argument in tree[1:]))
    except (ValueError, ArithmeticError):
        return math.nan


def passes(port):
    return all(
        abs(value(port, case["tree"], x) - expected) <= case["tolerance"]
        for case in CASES
        for x, expected in case["points"]
    )


def test_the_values_are_correctly_rounded_and_a_right_port_passes():
    assert list(validate_file(ROOT / "data/v1/operators.json")) == [("operators", [])]
    for case in CASES:
        assert [[x, float(evaluate(case["tree"], x))] for x, _ in case["points"]] == case["points"]
    assert set(PORT) == {*ARITHMETIC, *COMPARISONS, *FUNCTIONS, "neg", "pi", "ifelse"}
    assert passes(PORT)


UNARY = ("sin", "cos", "exp", "log", "sqrt", "abs", "neg")
BINARY = (*ARITHMETIC, *COMPARISONS, "min", "max")
SLIPS = {
    "pi": [lambda: 3.14159265358979],
    "ifelse": [
        lambda holds, a, b: b if holds else a,
        lambda holds, a, b: holds * a + (1 - holds) * b,
    ],
    "log": [math.log10, math.log2],
    "/": [operator.floordiv, lambda a, b: b / a],
    "-": [lambda a, b: b - a],
    "^": [lambda a, b: math.pow(b, a), lambda a, b: abs(a) ** b, lambda a, b: a ** int(b)],
    "abs": [lambda a: abs(int(a)), lambda a: a],
}


@pytest.mark.parametrize("name", PORT)
def test_any_one_wrong_operator_fails(name):
    alike = next((group for group in (UNARY, BINARY) if name in group), ())
    slips = [PORT[other] for other in alike if other != name] + SLIPS.get(name, [])
    assert slips
    assert not any(passes(PORT | {name: slip}) for slip in slips)
