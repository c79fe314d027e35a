"""Searching for a counterexample to a claimed Lipschitz constant."""

from collections.abc import Sequence
from functools import cached_property

from lipbench.loader.expression.constants import to_double
from lipbench.prover.proofs.lipschitz import Slope
from lipbench.testing import proving, scanning, searching, witnesses
from lipbench.testing.allowances import Stated
from lipbench.testing.python_function import PythonFunction
from lipbench.testing.subject import Subject, TestedFunction
from lipbench.testing.unproven import Span


class ConstantSearch:
    """A search for a function's steepest places, done once so that several numbers can be tested.

    `guards` are the constraints that define the function's domain.
    """

    def __init__(
        self, subject: Subject, function: TestedFunction, guards: Sequence[TestedFunction]
    ) -> None:
        self._subject, self._function, self._guards = subject, function, guards
        self._spans = scanning.feasible_spans(subject.inner_interval, guards)
        self._pairs = scanning.steep_pairs(function, self._spans)

    @cached_property
    def _proven(self) -> Slope | None:
        return proving.proven_slope(self._subject, self._function, self._guards)

    def _refute(self, constant: float, stated: Stated, pair: Span) -> str | None:
        if not all(witnesses.satisfies(self._guards, x) for x in pair):
            return None
        return witnesses.against_constant(self._function, constant, pair, stated)

    def _against_the_proof(self, constant: float, stated: Stated) -> str | None:
        proven = self._proven
        if proven is None or proven.lower <= witnesses.largest_slope(constant, stated):
            return None
        pairs = scanning.widening_pairs(proven.steepest, [self._subject.inner_interval], 64)
        witness = next(filter(None, (self._refute(constant, stated, pair) for pair in pairs)), None)
        return witness or (
            f"{self._function.name} has the slope {to_double(proven.lower)!r} at "
            f"x = {proven.steepest!r}, which is above the constant {constant!r}"
        )

    def against(self, constant: float, stated: Stated) -> str | None:
        """A failure message if the function has a slope above the constant; else None."""
        witness = searching.among_pairs(
            self._pairs,
            self._subject.inner_interval,
            lambda pair: self._refute(constant, stated, pair),
        )
        return witness or self._against_the_proof(constant, stated)

    def scale_for_noise(self, constant: float) -> float:
        """The size beside which noise must be small; 0 if noise cannot have refuted the constant.

        Noise shows as a slope far above the constant between close points. A constant that is just
        too small has no such witness.
        """
        if not isinstance(self._function, PythonFunction):
            return 0.0
        doubled, (a, b) = Stated(lambda number: number), self._subject.interval
        if not any(self._refute(constant, doubled, pair) for pair in self._pairs):
            return 0.0
        return min(scanning.variation(self._function, self._spans), constant * (b - a) or 1.0)
