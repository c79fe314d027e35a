"""A grid with a local polish, which uses no Lipschitz constant.

It is right on `random_problems` only because of what those promise: the grid meets every subregion
and the valley of the minimizer. test_falsify.py puts bugs into this source, one at a time.
"""

import math

CELLS = 500


class GridSearch:
    def __init__(self, task):
        self.task = task

    def value(self, x):
        """f at a feasible point, and infinity elsewhere."""
        if any(g(x) > 0 for g in self.task.constraints):
            return math.inf
        return self.task.objective(x)

    def polished(self, left, middle, right, lowest):
        """Halve a bracket whose middle is its lowest point, for as long as doubles allow."""
        for _ in range(60):
            before, after = (left + middle) / 2, (middle + right) / 2
            at_before, at_after = self.value(before), self.value(after)
            if at_before < lowest and at_before <= at_after:
                middle, right, lowest = before, middle, at_before
            elif at_after < lowest:
                left, middle, lowest = middle, after, at_after
            else:
                left, right = before, after
        return lowest, middle

    def solve(self):
        a, b = self.task.interval
        points = [a + (b - a) * k / CELLS for k in range(CELLS)] + [b]
        values = [self.value(x) for x in points]
        padded = [math.inf, *values, math.inf]
        wells = [k for k, y in enumerate(values) if padded[k] > y <= padded[k + 2]]
        if not wells:
            return "infeasible"
        results = []
        for k in sorted(wells, key=values.__getitem__)[:20]:
            left, right = points[max(k - 1, 0)], points[min(k + 1, len(points) - 1)]
            results.append(self.polished(left, points[k], right, values[k]))
        f, x = min(results)
        return x, f


def grid_search(task):
    return GridSearch(task).solve()
