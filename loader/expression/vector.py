"""Compiling a tree to a function of NumPy arrays.

It works in place, on blocks that are small enough to stay in the processor's cache.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lipbench.loader.expression.constants import COMPARE, UFUNCS
from lipbench.loader.expression.tree import Node, X, walk

Array = NDArray[np.float64]
BLOCK = 32768
# A formula that needs more temporary blocks than this gets smaller blocks.
_MOST_BLOCKS = 32
_INPUT, _OUTPUT = 0, 1


class _Branches:
    """An `ifelse`, which evaluates each branch only where it applies."""

    def __init__(self, node: Node, inner: "Mapping[Node, _Branches]") -> None:
        condition, first, second = node.args
        self.compare = COMPARE[condition.op]
        self.threshold = float(condition.args[1].literal)
        self.first, self.second = ArrayProgram(first, inner), ArrayProgram(second, inner)

    def run(self, x: Array, out: Array) -> None:
        mask = self.compare(x, self.threshold)
        count = np.count_nonzero(mask)
        if count in (0, len(x)):
            (self.first if count else self.second).run(x, out)
            return
        for program, chosen in ((self.first, mask), (self.second, ~mask)):
            indices = np.flatnonzero(chosen)
            values = np.empty(len(indices))
            program.run(x.take(indices), values)
            out[indices] = values


class ArrayProgram:
    """A formula compiled for arrays, as a list of NumPy operations.

    Each operation reads and writes numbered slots. A slot holds the input, the output, a constant
    or a temporary block.
    """

    def __init__(self, lowered: Node, branches: Mapping[Node, _Branches]) -> None:
        nodes = list(walk(lowered, lambda node: node.op == "ifelse"))
        use_counts = Counter(arg for node in nodes if node.op != "ifelse" for arg in node.args)
        self.slots: list[Any] = [None, None]
        self.scratch: list[int] = []
        self.steps: list[tuple[Callable[..., Any], int, int | None, int]] = []
        slot_of = {X: _INPUT}
        free_slots: list[int] = []
        for node in nodes:
            if node.op == "number":
                slot_of[node] = self._new_slot(np.array(float(node.literal)))
            elif node is not X:
                args = (X,) if node.op == "ifelse" else node.args
                for arg in args:
                    use_counts[arg] -= 1
                    if not use_counts[arg] and arg.args:
                        free_slots.append(slot_of[arg])
                if node is not lowered and not free_slots:
                    free_slots.append(self._new_slot(None))
                    self.scratch.append(free_slots[-1])
                slot_of[node] = _OUTPUT if node is lowered else free_slots.pop()
                step = branches[node].run if node in branches else getattr(np, UFUNCS[node.op])
                second = slot_of[args[1]] if len(args) > 1 else None
                self.steps.append((step, slot_of[args[0]], second, slot_of[node]))
        if not lowered.args:
            self.steps.append((np.positive, slot_of[lowered], None, _OUTPUT))

    def _new_slot(self, value: Any) -> int:
        self.slots.append(value)
        return len(self.slots) - 1

    def run(self, x: Array, out: Array) -> None:
        slots = self.slots.copy()
        size, block = 0, BLOCK // (1 + len(self.scratch) // _MOST_BLOCKS)
        for start in range(0, len(x), block):
            slots[_INPUT], slots[_OUTPUT] = x[start : start + block], out[start : start + block]
            if size != len(slots[_INPUT]):
                size = len(slots[_INPUT])
                for index in self.scratch:
                    slots[index] = np.empty(size)
            for function, first, second, target in self.steps:
                if second is None:
                    function(slots[first], slots[target])
                else:
                    function(slots[first], slots[second], out=slots[target])

    def __call__(self, x: Any) -> Array:
        points = np.asarray(x)
        if points.dtype.kind not in "fiub":
            raise TypeError(f"x must be a real number or an array of them, not of {points.dtype}")
        flat = points.astype(np.float64, copy=False).ravel()
        out = np.empty(flat.size)
        with np.errstate(all="ignore"):
            self.run(flat, out)
        if isinstance(x, np.ndarray) and hasattr(x, "mask"):
            return np.ma.array(out.reshape(points.shape), mask=np.ma.getmaskarray(x).copy())
        return out.reshape(points.shape)


def compile_vector(lowered: Node) -> ArrayProgram:
    # The innermost ifelse is compiled first, which avoids recursion.
    branches: dict[Node, _Branches] = {}
    for node in walk(lowered):
        if node.op == "ifelse":
            branches[node] = _Branches(node, branches)
    return ArrayProgram(lowered, branches)
