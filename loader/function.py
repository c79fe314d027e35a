"""An expression as a callable."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, fields
from decimal import Decimal
from functools import cached_property
from numbers import Real
from types import MethodType
from typing import TYPE_CHECKING, Any, Protocol, cast, overload

from lipbench.loader.expression.constants import Constant, to_double
from lipbench.loader.expression.hyperbolic import readable_formula
from lipbench.loader.expression.lowering import lower
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.rounding_error import error_bound
from lipbench.loader.expression.scalar import compile_scalar
from lipbench.loader.expression.tree import Node
from lipbench.loader.inner_pieces import PieceLayout, with_inner_pieces

if TYPE_CHECKING:
    from lipbench.loader.expression.vector import Array, ArrayProgram

_LONGEST_SHOWN = 200
_HELP = """{}(x) = {}

Its Lipschitz constant is {!r}. A number gives a float, and an array one of the same shape.
It has a `name`, an `expr`, a `lipschitz` constant, and a `derivative` or None.
"""


class Function(Protocol):
    """An objective or constraint. A number gives a float, and an array one of the same shape."""

    @property
    def name(self) -> str: ...
    @property
    def expr(self) -> str: ...
    @property
    def lipschitz(self) -> float: ...
    @property
    def derivative(self) -> Function | None: ...
    @overload
    def __call__(self, x: float) -> float: ...
    @overload
    def __call__(self, x: Array) -> Array: ...


@dataclass(frozen=True, repr=False)
class Formula:
    """A function of a problem, with its `name`, its `expr` and its `lipschitz` constant.

    Call it with a number for a float, or with an array for one of the same shape. On `domain` the
    formula is proven to be defined, so there the values are finite.
    """

    name: str
    expr: str
    lipschitz: float = math.inf
    domain: tuple[tuple[float, float], ...] = ()
    derivative: Formula | None = None
    piece_layout: PieceLayout | None = None

    @cached_property
    def tree(self) -> Node:
        """The tree that is evaluated and exported.

        Its ends are handled as `inner_pieces` describes.
        """
        written_tree = parse(self.expr)
        return (
            with_inner_pieces(written_tree, self.piece_layout)
            if self.piece_layout
            else written_tree
        )

    @cached_property
    def error(self) -> float:
        """A bound on the rounding error over the domain."""
        return max((error_bound(self.tree, *span) for span in self.domain), default=0.0)

    def covers(self, x: float) -> bool:
        """Whether x lies in the domain."""
        after = bisect_right(self.domain, (x, math.inf))
        return after > 0 and self.domain[after - 1][0] <= x <= self.domain[after - 1][1]

    def nearest_end(self, x: float) -> float | None:
        """The nearest end of the domain to a point outside it; None for a point inside."""
        ends = (end for span in self.domain for end in span)
        return None if self.covers(x) else min(ends, key=lambda end: abs(end - x), default=None)

    @cached_property
    def as_written(self) -> Function:
        """The callable of `expr` exactly as written, with no special handling of the
        domain's ends.
        """
        return Formula(self.name, self.expr).plain

    def true_value(self, x: float) -> Constant:
        """The value at x, computed in ball arithmetic. It is a fraction, unless NaN or infinite."""
        from lipbench.loader.expression.precise import true_value

        # The precision follows how much the function varies, which may be far less than its size.
        width = self.domain[-1][1] - self.domain[0][0] if self.domain else 0.0
        scale = min(self.lipschitz * width, 1e300) if self.lipschitz and width else 1e300
        return true_value(self.tree, x, self.covers(x), scale)

    def _with_true_values(self, x: Any, y: Any) -> Any:
        """The values `y` at `x`, with each NaN or infinity that rounding caused replaced by the
        true value.
        """
        if isinstance(y, float):
            is_sound = math.isfinite(y) or not self.covers(x)
            return y if is_sound else to_double(self.true_value(float(x)))
        import numpy as np

        points = np.asarray(x, dtype=float).ravel()
        for index in np.flatnonzero(~np.isfinite(y)):
            y.flat[index] = self._with_true_values(points[index], float(y.flat[index]))
        return y

    @cached_property
    def of_array(self) -> ArrayProgram:
        """The formula compiled for NumPy arrays."""
        from lipbench.loader.expression.vector import compile_vector

        return compile_vector(lower(self.tree))

    def evaluate_non_float(self, x: Any) -> Any:
        """The value at a number that is not a float, or the values at an array."""
        return self.plain(float(x)) if isinstance(x, float | Real | Decimal) else self.of_array(x)

    @cached_property
    def plain(self) -> Function:
        """The compiled formula, which computes in doubles only.

        It is a bound method, because CPython calls a method as fast as a plain function, and an
        object with `__call__` is much slower. A method also shows its function's attributes as
        read-only, and is pickled as an attribute of its owner. cloudpickle copies the function, so
        the function must not refer to large objects.
        """
        return self._bound(compile_scalar(lower(self.tree)))

    @cached_property
    def evaluate(self) -> Function:
        def evaluate(self: Formula, x: Any) -> Any:
            """The callable that users get: `plain`, with true values wherever rounding gives NaN or
            infinity.
            """
            return self._with_true_values(x, self.plain(x))

        return self.plain if self.error < math.inf else self._bound(evaluate)

    def __call__(self, x: Any) -> Any:
        """The value at x.

        The formula is compiled at the first call, so unused derivatives cost nothing.
        """
        return self.evaluate(x)

    def _bound(self, function: Callable[..., Any]) -> Function:
        for attribute in ("name", "expr", "lipschitz", "derivative"):
            setattr(function, attribute, getattr(self, attribute))
        # A method's repr shows `__qualname__`. Pickle uses `__name__`, so that must not change.
        function.__qualname__ = self.name
        function.__doc__ = _HELP.format(self.name, self.expr, self.lipschitz)
        return cast(Function, MethodType(function, self))

    def __repr__(self) -> str:
        formula = readable_formula(self.expr)
        formula = formula if len(formula) <= _LONGEST_SHOWN else f"{formula[:_LONGEST_SHOWN]}..."
        return f"<{self.name}(x) = {formula}, Lipschitz constant {self.lipschitz!r}>"

    def __reduce__(self) -> tuple[type[Formula], tuple[Any, ...]]:
        return Formula, tuple(getattr(self, field.name) for field in fields(self))
