"""The interval Newton method encloses a root tightly, or proves that there is none."""

import pytest
from flint import arb, ctx

from lipbench.loader.expression.parser import parse
from lipbench.prover.arithmetic.effort import proving
from lipbench.prover.arithmetic.newton import contract
from lipbench.prover.arithmetic.taylor import smooth


@pytest.mark.parametrize(("left", "right"), [(1, 1.25), (0, 2), (-2, 8)])
def test_a_root_is_enclosed_to_the_full_precision_even_from_a_loose_slope(left, right):
    with proving():
        function, box = smooth(parse("exp(x) - 3")), arb(left).union(right)
        loose_slope = arb(0.1).union(10**5)
        assert loose_slope > 0
        root = contract(function, 0, box, loose_slope)
        assert root.overlaps(arb(3).log())
        assert root.rel_accuracy_bits() > ctx.prec - 30


def test_a_box_without_a_root_gives_none():
    with proving():
        function, box = smooth(parse("exp(x) - 3")), arb(2).union(2.5)
        assert contract(function, 0, box, function.derivative(box, 1)) is None
