"""Each operator through every back end, and an operator that none of them knows."""

from fractions import Fraction

import numpy as np
import pytest
from flint import arb

import lipbench
from lipbench.exporter.coq import terms
from lipbench.exporter.rewriting import in_doubles, with_abs_alone
from lipbench.loader.expression import constants, precise, rounding_error
from lipbench.loader.expression.differentiation import written_derivative
from lipbench.loader.expression.infix import to_text
from lipbench.loader.expression.latex import to_latex
from lipbench.loader.expression.lowering import lower
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.prefix import to_prefix
from lipbench.loader.expression.scalar import compile_scalar
from lipbench.loader.expression.tree import ARITHMETIC, COMPARISONS, FUNCTIONS, X, make, substituted
from lipbench.loader.expression.vector import compile_vector
from lipbench.prover.arithmetic import exact, forms
from lipbench.prover.arithmetic.derivative import derivative
from lipbench.prover.arithmetic.effort import proving
from lipbench.prover.arithmetic.expansions import limit
from lipbench.prover.arithmetic.numerators import tree_of
from lipbench.prover.arithmetic.rounding import computable_values
from lipbench.prover.arithmetic.taylor import smooth
from lipbench.prover.proofs.domain import defined_parts
from lipbench.prover.proofs.multiple_roots import _by_rule
from lipbench.prover.proofs.pieces import constant_point, piecewise
from reference import evaluate, mp
from support import certify

AT = 0.75
U, V = "(x/2 + 1/4)", "(x^2 + 1)"
# A new entry in the language's tables is tested without a change here.
FORMULAS = [
    f"-{U}",
    *(f"{U} {op} {V}" for op in ARITHMETIC),
    *(f"{name}({', '.join([U, V][:count])})" for name, count in FUNCTIONS.items()),
    *(f"ifelse(x {op} 1, x, x^2)" for op in COMPARISONS),
]


def point(x):
    return constant_point(parse(str(Fraction(x))))


def piece(tree):
    return piecewise(tree, point(0.625), point(0.875)).pieces[0].formula


def midpoint(ball):
    return float(ball.mid())


def form_value(form):
    return midpoint(forms.value_at(form, arb(AT)))


OF_ANY_TREE = {
    "scalar": lambda tree: compile_scalar(lower(tree))(None, AT),
    "vector": lambda tree: compile_vector(lower(tree))(np.array([AT]))[0],
    "balls": lambda tree: midpoint(precise.enclose(tree, arb(AT))),
    "drift": lambda tree: rounding_error._range_of(tree, AT, AT).lo,
    "rounding": lambda tree: midpoint(computable_values(tree, AT)),
    "model": lambda tree: in_doubles(with_abs_alone(tree, 0.5, 0.875), AT),
    "text": lambda tree: float(evaluate(to_prefix(parse(to_text(tree))), AT)),
}
OF_A_SMOOTH_TREE = {
    "constants": lambda tree: constants.value_of(substituted(tree, X, parse(str(AT)))),
    "taylor": lambda tree: midpoint(smooth(tree).value(arb(AT))),
    "forms": lambda tree: form_value(exact.form_of(tree)),
    "numerators": lambda tree: float(evaluate(to_prefix(tree_of(exact.form_of(tree))), AT)),
    "expansions": lambda tree: form_value(limit(tree, point(AT), 1)),
}
WITHOUT_A_VALUE = {
    "derivative": derivative,
    "written derivative": written_derivative,
    "pieces": piece,
    "domain": lambda tree: defined_parts(tree, tree, point(0.5), point(1)),
    "signs": lambda tree: _by_rule(tree, [1]),
    "atoms": lambda tree: forms.atom(tree.op, forms.ONE),
    "latex": to_latex,
    "coq": terms.term,
    "coq's conditions": lambda tree: list(terms.conditions(tree)),
}


@pytest.mark.parametrize("formula", FORMULAS)
def test_every_back_end_gives_each_operator_its_meaning(formula):
    tree = parse(formula)
    value = pytest.approx(float(evaluate(to_prefix(tree), AT)), rel=1e-12)
    slope = pytest.approx(float(mp.diff(lambda x: evaluate(to_prefix(tree), x), AT)), rel=1e-12)
    with proving([tree]):
        found = {name: back_end(tree) for name, back_end in OF_ANY_TREE.items()}
        found |= {name: back_end(piece(tree)) for name, back_end in OF_A_SMOOTH_TREE.items()}
        assert found == dict.fromkeys(found, value)
        for differentiate in (derivative, written_derivative):
            assert float(evaluate(to_prefix(differentiate(piece(tree))), AT)) == slope
    assert to_latex(tree)
    problem = certify(formula, (0.5, 0.875))
    assert all(lipbench.export(format, problem) for format in ("c", "js", "matlab", "nl", "coq"))


@pytest.mark.parametrize("name", [*OF_ANY_TREE, *OF_A_SMOOTH_TREE, *WITHOUT_A_VALUE])
def test_no_back_end_guesses_at_an_unknown_operator(name):
    tree = make("atan", X)  # which Arb, NumPy and math all have under some name
    with proving([X]), pytest.raises((NotImplementedError, KeyError), match="atan"):
        (OF_ANY_TREE | OF_A_SMOOTH_TREE | WITHOUT_A_VALUE)[name](tree)
