"""What a referee would check: random draws, and what an exported table says on its own."""

import re
import sys

import numpy as np
import pytest

import lipbench
from lipbench.experiment.comparison.shared_draws import shares_its_draws
from lipbench.experiment.report.exports import exports


def sample(task, rng=None):
    x = (rng or task.rng).uniform(*task.interval, 5)
    return x[task.objective(x).argmin()]


def traces(problems, **options):
    rows = lipbench.run(sample, problems, repeat=2, **options).results
    return {(row.problem, row.seed): row.trace for row in rows}


@pytest.mark.slow
def test_the_generator_depends_only_on_the_seed_and_the_id():
    whole = traces("D01,D02,D03")
    for part in (traces("D03,D01"), traces("D02", jobs=2), traces("D01,D02,D03", shard=(2, 3))):
        assert part.items() <= whole.items()
    program = "import os; input(); print('solution', os.environ['LIPBENCH_RNG_SEED'], flush=True)"
    rows = lipbench.run([sys.executable, "-c", program], "D01,D02", repeat=2).results
    assert [row.x for row in rows] == [1633714189, 129043497, 398186744, 1630436752]
    first = np.random.default_rng(int(rows[1].x)).uniform(*lipbench.load("D01").interval)
    assert whole["D01", 1][0] == first


def after_the_ends(task):
    task.objective(np.array(task.interval))
    return sample(task, np.random.default_rng(task.seed))


def from_an_end(task, side):
    return task.objective(task.interval[side]) * 0 + task.interval[side]


@pytest.mark.parametrize(
    ("solver", "problems", "is_noted"),
    [
        (lambda task: sample(task, np.random.default_rng(task.seed)), "D01,N01", True),
        (after_the_ends, "hansen", True),
        (lambda task: from_an_end(task, task.seed), "hansen", True),
        (lambda task: from_an_end(task, task.seed), "D01,D02", False),
        (lambda task: from_an_end(task, task.rng.integers(2)), "hansen", False),
        (lambda task: sample(task, np.random.default_rng(task.seed)), "D01", False),
        (lambda task: sample(task, np.random.default_rng(1)), "hansen", False),
        (sample, "hansen", False),
    ],
)
def test_shared_draws_get_a_note(solver, problems, is_noted):
    study = lipbench.run(solver, problems, repeat=2)
    for options in ({}, {"at": 2, "unit": "trials"}):
        compared = lipbench.compare(study, **options)
        assert any("same random numbers" in notice for notice in compared.notices) == is_noted
        assert ("same random draws" in compared.conditions) == is_noted


def printed(studies, **options):
    """The words of each exported table and of the conditions, and those of the page."""
    compared, texts = lipbench.compare(studies, **options), {}
    for name, text in exports(compared._compared):
        if not name.endswith(".tex"):
            break
        text = re.sub(r"} ?} \\\\\n\\multicolumn{\d+}{@{}l@{}}{\\rlap{", " ", text)
        texts[name.removesuffix(".tex")] = text.replace(r"\hspace{0pt}", "").lower()
    return texts, compared.to_html()


def grid(task):
    x = np.linspace(*task.interval, 41)
    return x[np.argmin([task.objective(each) for each in x])]


def crashing(task):
    return grid(task) if task.id == "hansen-02" else task.objective(task.interval[0]) / 0


SET = "hansen-02,hansen-03"
EVEN = lipbench.run(grid, SET, name="even")


@pytest.mark.parametrize("options", [{}, {"cost": "stop"}, {"cost": "guarantee"}, {"at": 30}])
def test_each_table_says_what_changes_its_meaning(options):
    stated = [{"problem": id, "x": 3, "solver": "stated"} for id in SET.split(",")]
    studies = [
        EVEN,
        lipbench.run(grid, "hansen-02", name="half"),
        lipbench.run(crashing, SET),
        stated,
    ]
    studies.append(lipbench.run(grid, SET, name="short", budget=20))
    texts, _ = printed(studies, **options)
    for name, text in texts.items():
        assert "not run: half (on 1 of 2 problems)" in text, name
        assert "crashed: crashing (1 of 2 runs)" in text, name
        assert "short (20 evaluations)" in text, name
        assert re.search(r"unknown[^:]*: stated \(2 of 2 runs\)", text), name
        assert ("counts as unsolved" in text) == (name in ("summary", "gaps", "conditions"))
    for name, text in printed(EVEN, **options)[0].items():
        assert not re.search("not run|crashed|unknown|unequal|ended by", text), name


def test_a_lower_bound_names_its_true_cause():
    def lucky(task):
        x = lipbench.load(task.id).solution.x
        return (grid(task), task.objective(x), x)[-1]

    study = lipbench.run(lucky, SET)
    texts, page = printed(study, cost="guarantee")
    for text in (texts["summary"], texts["costs"], page):
        assert "as some runs were not guaranteed" in text and "runs failed" not in text
    assert "a run that is not guaranteed pays" in texts["conditions"] and "not reached" not in page
    texts, page = printed(study, at=3)
    for text in (texts["costs"], page):
        assert "had not reached the target within the budget" in text and "runs failed" not in text
        assert "cut off after 3 evaluations" in text
    assert "as some runs failed" in printed(EVEN)[0]["summary"]


@pytest.mark.parametrize(
    ("draw", "agreeing", "others", "expected"),
    [
        ((0.0, 0.1357924), 2, 2, True),
        ((0.0, 0.1357924), 2, 3, False),
        ((0.0, 0.5), 9, 0, False),
        ((0.0, 0.5), 12, 3, True),
        ((0.0, 0.5), 12, 4, False),
    ],
)
def test_a_draw_on_a_coarse_grid_must_agree_on_more_problems(draw, agreeing, others, expected):
    repeats = [np.array(draw)[:, None]] * agreeing + [np.zeros((2, 1))] * others
    assert shares_its_draws(repeats) == expected
