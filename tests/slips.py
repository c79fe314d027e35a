"""Bugs to put into the grid search and into DIRECT. They were listed before any problem was drawn.

For each: the text to replace, and its replacement.
"""

from support import ROOT

IN_THE_GRID = {
    "the right end is left out": ("for k in range(CELLS)] + [b]", "for k in range(CELLS)]"),
    "the left end is left out": ("for k in range(CELLS)]", "for k in range(1, CELLS)]"),
    "the grid begins at 0": ("[a + (b - a) * k", "[(b - a) * k"),
    "the grid is coarse": ("CELLS = 500", "CELLS = 20"),
    "a well at the left end is no well": ("[math.inf, *values,", "[-math.inf, *values,"),
    "a well at the right end is no well": ("*values, math.inf]", "*values, -math.inf]"),
    "a tie of neighbours is no well": ("> y <= padded", "> y < padded"),
    "only the best well is polished": ("[:20]", "[:1]"),
    "only the first three wells": ("sorted(wells, key=values.__getitem__)[:20]", "wells[:3]"),
    "the bracket lacks its left cell": ("points[max(k - 1, 0)]", "points[k]"),
    "the bracket lacks its right cell": ("points[min(k + 1, len(points) - 1)]", "points[k]"),
    "the bracket wraps round": ("points[max(k - 1, 0)]", "points[k - 1]"),
    "the polish is short": ("range(60)", "range(5)"),
    "the polish stops at 1e-6 in x": (
        "            before, after =",
        "            if right - left < 1e-6:\n                break\n            before, after =",
    ),
    "small improvements do not count": ("at_after < lowest:", "at_after < lowest - 1e-9:"),
    "the polish ignores the constraints": ("self.value(after)", "self.task.objective(after)"),
    "feasible means g < 0": ("g(x) > 0", "g(x) >= 0"),
    "a feasibility tolerance": ("g(x) > 0", "g(x) > 1e-6"),
    "only two constraints": ("task.constraints)", "task.constraints[:2])"),
    "one violation is not enough": ("if any(g(x)", "if self.task.constraints and all(g(x)"),
    "1e9 is infinity": ("            return math.inf", "            return 1e9"),
    "the smallest size of f": ("min(results)", "min(results, key=lambda result: abs(result[0]))"),
    "x has 6 decimals": ("return x, f", "return round(x, 6)"),
    "f = 0 is no answer": ("return x, f", "return (x, f) if f else 'infeasible'"),
    "x = 0 is no answer": ("return x, f", "return x or 'infeasible'"),
}
IN_DIRECT = {
    "the polish's comparison is flipped": ("(t) < self.value(middle)", "(t) > self.value(middle)"),
    "there is no polish": ("range(100)", "range(0)"),
    "the polish stops at 1e-4": ("< 1e-13", "< 1e-4"),
    "the polish stops at 1e-5": ("< 1e-13", "< 1e-5"),
    "the polish keeps the wrong side": ("(left, t) if t > middle", "(left, t) if t < middle"),
    "the polish looks only to the right": ("if right - middle > middle - left:", "if True:"),
    "the polish returns an end": ("        return middle", "        return left"),
    "the polish returns its midpoint": (
        "        return middle",
        "        return (left + right) / 2",
    ),
    "the polish cannot reach the left end": ("[0.0, *tried,", "[tried[0], *tried,"),
    "the polish cannot reach the right end": ("*tried, 1.0]", "*tried, tried[-1]]"),
    "only the best well is polished": ("wells[:20]", "wells[:1]"),
    "the worst wells are polished": ("wells[:20]", "wells[-2:]"),
    "the search ends early": ("900, 5, 9", "20, 0, 9"),
    "the search is greedy": (
        "< TRIALS or any(cells.get(depth) for depth in range(SHALLOWEST)):\n"
        "            for depth in self.promising(cells):",
        "< TRIALS:\n            for depth in self.promising(cells)[-1:]:",
    ),
    "the middle third is dropped": (
        "cells.setdefault(depth + 1, []).append(t)",
        "cells.setdefault(depth + 1, []).extend([t] * (t != centre or depth > 0))",
    ),
    "the search stops at f = 0": (
        "            for depth in self.promising(cells):",
        "            if 0 in self.values.values():\n                return\n"
        "            for depth in self.promising(cells):",
    ),
    "the interval begins at 0": ("a + t * (b - a)", "t * b"),
    "the answer is in unit coordinates": ("self.point(best), self.value(best)", "best"),
    "x in single precision": ("self.point(best), self.value(best)", "f32(self.point(best))"),
    "values in single precision": ("self.task.objective(x) if", "f32(self.task.objective(x)) if"),
    "values are rounded": ("self.task.objective(x) if", "round(self.task.objective(x), 8) if"),
    "infeasible points count as 0": ("if is_feasible else math.inf", "if is_feasible else 0.0"),
    "the last constraint is lost": ("task.constraints)", "task.constraints[:4])"),
    "feasible needs a margin": ("g(x) <= 0", "g(x) <= -1e-9"),
    "a tie of neighbours is no well": ("heights[k + 1] <= heights", "heights[k + 1] < heights"),
}
SLIPS = {
    f"{module}: {name}": (module, *change)
    for module, changes in (("grid_search", IN_THE_GRID), ("direct", IN_DIRECT))
    for name, change in changes.items()
}


def with_a_slip(module, old, new):
    """The solver in tests/MODULE.py, with one piece of its source replaced."""
    source = (ROOT / f"tests/{module}.py").read_text()
    assert source.count(old) == 1
    names = {}
    start = "import numpy\nf32 = lambda value: float(numpy.float32(value))\n"
    exec(start + source.replace(old, new), names)
    return names[module]
