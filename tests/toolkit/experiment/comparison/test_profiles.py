"""Curves from plain numbers."""

from math import inf

from lipbench.experiment.comparison.profiles import (
    band_of_repeats,
    distribution,
    performance_profiles,
)


def test_profiles_follow_their_definitions():
    costs = {"a": [[10], [40], [inf], []], "b": [[20], [10], [30], [inf]]}
    assert performance_profiles(costs) == {"a": [(1, 0.25), (4, 0.5)], "b": [(1, 0.5), (2, 0.75)]}
    # The three runs of c are compared with runs 1, 2 and 1 of d.
    repeated = performance_profiles({"c": [[4, inf, 8]], "d": [[2, 6]]})
    assert repeated == {"c": [(2, 1 / 3), (4, 2 / 3)], "d": [(1, 1)]}
    runs = [[10, inf], [20, 10], []]
    assert distribution(runs) == [(10, 1 / 3), (20, 1 / 2)]
    assert band_of_repeats(runs) == [(10, 1 / 3, 1 / 3), (20, 1 / 3, 2 / 3)]
    assert band_of_repeats([[1], [2]]) == band_of_repeats([[1, 2], [3]]) == []
