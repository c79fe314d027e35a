"""Run by `make iopt`, in an environment that has iOpt and therefore NumPy 1."""

import json

import numpy as np

import lipbench


def test_iopt_runs_in_the_harness_beside_numpy_1(cli_process):
    assert np.__version__.startswith("1.")
    done = cli_process("run", "examples/python/iopt_solver.py:iopt", "--jobs", 2)
    results = lipbench.check_submission(json.loads(done.stdout)).results
    assert all(result.counted and result.verdict != "no_solution" for result in results)
    assert sum(result.passed for result in results) >= 20
