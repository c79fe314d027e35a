"""Repeats are real, and a run's random numbers depend only on its seed and its problem."""

import random
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import lipbench
from support import output_of

rng, legacy, plain = np.random.default_rng(1), np.random.RandomState(1), random.Random(1)
bits, draw = np.random.Philox(1), np.random.default_rng(1).random
alias, system = rng, random.SystemRandom()


def numbers():
    own = [rng.random(), legacy.rand(), plain.random(), np.random.Generator(bits).random(), draw()]
    return [random.random(), np.random.rand(), *own]


def drawing(task):
    task.objective(np.array([*numbers(), task.rng.random()]))
    return 0.0


def traces(solver=drawing, **options):
    return [row.trace for row in lipbench.run(solver, "D01,D02", repeat=2, **options).results]


def test_each_generator_gives_other_numbers_in_each_run_and_the_same_for_the_same_seed():
    first = traces()
    numbers()
    assert len({x for trace in first for x in trace}) == 4 * 8
    assert traces() == first and traces(shard=(2, 2)) == first[1::2]
    assert traces(seed=1)[0] == first[1]


def test_the_callers_generators_are_left_as_they_were():
    def reset():
        for generator in (random, np.random, legacy, plain):
            generator.seed(5)
        for each in (rng.bit_generator, bits, draw.__self__.bit_generator):
            each.state = type(each)(5).state

    reset()
    expected = numbers()
    reset()
    lipbench.run(lambda task: drawing(task) / 0, "D01")
    assert numbers() == expected


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_the_rule_is_the_same_for_every_number_of_jobs_and_for_an_executor(write, tmp_path):
    source = "import numpy as np\nrng = np.random.default_rng(1)\n"
    source += (
        "def solve(task):\n    task.objective(rng.random() + np.random.rand())\n    return 0.0\n"
    )
    named = f"{write(source, 'solver.py')}:solve"
    with ThreadPoolExecutor(2) as executor:
        expected = traces(named, executor=executor)
    assert len(set(expected)) == 4 and traces(named) == traces(named, jobs=2) == expected
    script = source + (
        "import lipbench\nfor jobs in (1, 2):\n"
        "    print([r.trace for r in lipbench.run(solve, 'D01,D02', repeat=2, jobs=jobs).results])"
    )
    assert output_of(sys.executable, write(script)) == f"{expected}\n" * 2


def test_copies_that_remain_are_counted_on_the_page_and_in_the_exports(tmp_path):
    study = lipbench.run(lambda task: task.objective(task.seed % 2) * 0, "D01", repeat=10, name="s")
    comparison, said = lipbench.compare(study), "s (2 of 10 runs are distinct)"
    assert said in comparison.to_html() and comparison.summary[0]["distinct_runs"] == 2
    comparison.export(tmp_path)
    for name in ("conditions.tex", "summary.tex"):
        assert said in " ".join((tmp_path / name).read_text().split())
    assert "distinct" not in lipbench.compare(lipbench.run(drawing, "D01", repeat=3)).conditions


def from_the_seed(task):
    x = np.random.default_rng(task.seed).uniform(*task.interval, 3 + 400 * (task.seed < 2))
    for point in x:
        task.evaluate_ordered(point)
    return lipbench.load(task.id).solution.x


@pytest.mark.parametrize("repeat", [1, 2])
def test_a_solver_that_shares_its_draws_is_not_tested(repeat):
    studies = [
        lipbench.run(from_the_seed, "D0*", seed=seed, repeat=repeat, name=str(seed))
        for seed in (0, 2)
    ]
    comparison = lipbench.compare(studies, cost="stop")
    (pair,) = comparison.pairs
    assert (pair["wins"], pair["p"], pair["significant"]) == (9, None, False)
    assert "so it is not tested" in comparison.conditions and "†" in comparison.to_html()
