"""A textbook covering method, which shares no code with the built-in solvers.

It uses Pijavskii's saw-tooth bound for f, and Evtushenko's rule that a violated constraint rules
out a ball around the trial. test_pitfalls.py puts bugs into this source, one at a time.
"""

import heapq
import itertools
import math


class Covering:
    def __init__(self, task):
        self.task, self.slope = task, task.objective.lipschitz
        self.best_x, self.best_f, self.worst_f = None, math.inf, -math.inf
        self.cells, self.numbers = [], itertools.count()

    def trial(self, x):
        """The point, f there or None if it is infeasible, and the radius that it rules out."""
        for g in self.task.constraints:
            violation = g(x)
            if violation > 0:
                radius = violation / g.lipschitz if g.lipschitz else math.inf
                return x, None, radius * (1 - 1e-9)
        f = self.task.objective(x)
        if f < self.best_f:
            self.best_x, self.best_f = x, f
        self.worst_f = max(self.worst_f, f)
        return x, f, 0.0

    def add_cell(self, left, right):
        (u, f_u, radius_u), (v, f_v, radius_v) = left, right
        lo, hi = u + radius_u, v - radius_v
        if lo > hi:
            return
        x = (lo + hi) / 2
        if f_u is None and f_v is None:
            bound = -math.inf
        elif f_u is None or f_v is None:
            bound = (f_v if f_u is None else f_u) - self.slope * (hi - lo)
        else:
            bound = (f_u + f_v) / 2 - self.slope * (v - u) / 2
            x += (f_u - f_v) / (2 * self.slope) if self.slope else 0.0
        if u < x < v:
            heapq.heappush(self.cells, (bound, lo - hi, next(self.numbers), x, left, right))

    def is_finished(self):
        if self.best_x is None:
            return False
        a, b = self.task.interval
        spread = self.worst_f - self.best_f or self.slope * (b - a)
        accuracy = min(5e-5 * max(1, abs(self.best_f)), spread / 200)
        return self.best_f - self.cells[0][0] <= accuracy

    def solve(self):
        a, b = self.task.interval
        self.add_cell(self.trial(a), self.trial(b))
        while self.cells and not self.is_finished():
            *_, x, left, right = heapq.heappop(self.cells)
            middle = self.trial(x)
            self.add_cell(left, middle)
            self.add_cell(middle, right)
        if self.best_x is None:
            return "infeasible"
        return self.best_x, self.best_f


def covering(task):
    return Covering(task).solve()
