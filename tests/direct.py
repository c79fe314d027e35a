"""DIRECT (Jones, Perttunen and Stuckman) with a golden-section polish of each well that it finds.

It works on the unit interval, and uses no Lipschitz constant. test_falsify.py puts bugs into this
source, one at a time.
"""

import math

TRIALS, SHALLOWEST, DEEPEST = 900, 5, 9
GOLDEN = (math.sqrt(5) - 1) / 2


class Direct:
    def __init__(self, task):
        self.task, self.values = task, {}

    def point(self, t):
        a, b = self.task.interval
        return min(a + t * (b - a), b)

    def value(self, t):
        """f at a feasible point, and infinity elsewhere."""
        if t not in self.values:
            x = self.point(t)
            is_feasible = all(g(x) <= 0 for g in self.task.constraints)
            self.values[t] = self.task.objective(x) if is_feasible else math.inf
        return self.values[t]

    def promising(self, cells):
        """The depths whose lowest cell is lower than that of every wider depth."""
        depths, record = [], None
        for depth in sorted(depth for depth in cells if cells[depth] and depth < DEEPEST):
            lowest = min(map(self.value, cells[depth]))
            if record is None or lowest < record:
                depths.append(depth)
                record = lowest
        return depths

    def search(self):
        cells = {0: [0.5]}
        while len(self.values) < TRIALS or any(cells.get(depth) for depth in range(SHALLOWEST)):
            for depth in self.promising(cells):
                centre = min(cells[depth], key=self.value)
                cells[depth].remove(centre)
                third = 3.0 ** -(depth + 1)
                for t in (centre - third, centre, centre + third):
                    self.value(t)
                    cells.setdefault(depth + 1, []).append(t)

    def polish(self, left, middle, right):
        """Golden section in a bracket whose middle is its lowest point."""
        for _ in range(100):
            if right - left < 1e-13:
                break
            if right - middle > middle - left:
                t = middle + (1 - GOLDEN) * (right - middle)
            else:
                t = middle - (1 - GOLDEN) * (middle - left)
            if self.value(t) < self.value(middle):
                left, right = (middle, right) if t > middle else (left, middle)
                middle = t
            else:
                left, right = (left, t) if t > middle else (t, right)
        return middle

    def solve(self):
        self.search()
        tried = sorted(self.values)
        ends = [0.0, *tried, 1.0]
        heights = [math.inf, *map(self.value, tried), math.inf]
        wells = [k for k in range(len(tried)) if heights[k] > heights[k + 1] <= heights[k + 2]]
        if not wells:
            return "infeasible"
        wells.sort(key=lambda k: heights[k + 1])
        best = min((self.polish(*ends[k : k + 3]) for k in wells[:20]), key=self.value)
        return self.point(best), self.value(best)


def direct(task):
    return Direct(task).solve()
