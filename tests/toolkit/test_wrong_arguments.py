"""Every public function, with each argument in turn replaced by values of the wrong kind."""

import inspect
import io
import os
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st

import lipbench
from lipbench import testing

DEFINITION = {"id": "p", "interval": [0, 1], "objective": "x", "claims": {"x": 0}}
ANSWERS = {"D01": 1.0573979318308484}
D01 = lipbench.load("D01")


def solver(task):
    return task.objective(0.0) * 0 + ANSWERS["D01"]


def export(folder):
    return lipbench.compare(ANSWERS, only="D01").export(folder)


# Each function, with arguments that work.
CALLS = {
    lipbench.problems: {"path": "D01"},
    lipbench.load: {"what": "D01"},
    lipbench.generate: {"family": "smooth", "count": 1, "constraints": 0},
    lipbench.certify: {"definition": DEFINITION},
    lipbench.check_claims: {"definition": DEFINITION},
    lipbench.run: {"solver": solver, "problems": "D01"},
    lipbench.check: {"problem": "D01", "x": 1.0},
    lipbench.check_submission: {"submission": ANSWERS},
    lipbench.compare: {"submissions": ANSWERS, "only": "D01"},
    lipbench.plot: {"problem": "D01"},
    lipbench.export: {"format": "c", "problems": "D01"},
    export: {"folder": "results"},
    testing.assert_solves: {"solver": solver, "problem": "D01"},
    testing.assert_no_worse: {"solver": solver, "before": ANSWERS},
    testing.assert_lipschitz: {"problem": "D01", "function": "g1"},
    testing.assert_minimum: {"problem": "D01"},
    testing.assert_subregions: {"problem": "D01"},
    testing.problems: {},
    testing.random_problems: {},
    testing.variants: {},
    testing.variant: {"problem": "D01", "seed": 1},
    testing.points: {"problem": "D01"},
    testing.feasible_points: {"problem": "D01"},
    testing.close_pairs: {"problem": "D01"},
}
WRONG = [
    *(None, True, 0, 1, 2, -1, 1.05, float("nan"), 10**400, 1j, Decimal("NaN"), np.int64(1)),
    *("1e-3", "a\0b", b"D01", [], [1], [[None]], (D01, D01), {1: 2}, {1}, object(), len, int),
    *(np.array([1.0, 2.0]), np.array(1), pd.Series([1, 2]), io.StringIO("?"), range(2)),
]
# The arguments that name an output file.
OUTPUTS = ("output", "folder")


def descriptors():
    """The state of the standard file descriptors, and the number of open ones."""
    return [os.fstat(number).st_ino for number in range(3)], len(os.listdir("/proc/self/fd"))


def test_the_table_has_every_public_function():
    public = [getattr(module, name) for module in (lipbench, testing) for name in module.__all__]
    assert set(filter(inspect.isfunction, public)) == CALLS.keys() - {export}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "keyword"),
    [(function, name) for function in CALLS for name in inspect.signature(function).parameters],
    ids=lambda value: getattr(value, "__name__", value),
)
def test_a_wrong_argument_works_or_is_refused_and_harms_nothing(
    function, keyword, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "1").write_text("mine")
    if function is lipbench.plot:
        lipbench.plot("D01")  # matplotlib keeps its fonts open
    before = descriptors()
    for value in WRONG:
        if (keyword in OUTPUTS and value is WRONG[12]) or (keyword == "on_row" and callable(value)):
            continue
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                made = function(**CALLS[function] | {keyword: value})
            if isinstance(made, st.SearchStrategy):
                made.validate()
        except lipbench.LipbenchError as error:
            assert "--" not in str(error), value
        except AssertionError:
            assert function.__name__.startswith("assert_")
        assert descriptors()[0] == before[0], value
        assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"1": "mine"}
    assert function is lipbench.plot or descriptors() == before


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: lipbench.load(1), "`what` takes one problem.*got 1; the ids are D01 to"),
        (lambda: lipbench.check(1.05, D01), "problem takes one problem.*got 1.05"),
        (lambda: lipbench.check((D01, D01), 1), "problem takes one problem"),
        (lambda: lipbench.run(solver, [1]), "problems takes ids"),
        (lambda: lipbench.run(solver, iter([1])), "problems takes ids"),
        (lambda: lipbench.plot(D01, 1.05), "submission takes a path"),
        (lambda: lipbench.plot(D01, ax=1), "ax takes matplotlib's Axes"),
        (lambda: lipbench.check_submission(None), "submission takes a path"),
        (lambda: lipbench.compare(None), "submissions takes a path"),
        (lambda: lipbench.check(D01, 1, gap_tol="1e-3"), "gap_tol takes a number; got '1e-3'"),
        (lambda: lipbench.check(D01, 1, gap_tol=-1), "`gap_tol`: .* 0 or more"),
        (lambda: lipbench.check(D01, 1, tolerance=1e-3), "use `gap_tol`"),
        (lambda: lipbench.certify(DEFINITION, budget=-1), "budget must be a whole number"),
        (lambda: lipbench.certify([DEFINITION | {"id": id} for id in "ab"], budget=1), "`budget`"),
        (lambda: testing.assert_solves(solver, D01, budget=-1), "budget must be a whole number"),
        (lambda: lipbench.load("mine"), "your own with `problems`"),
        (lambda: lipbench.compare(ANSWERS, at=0), "`at` must be a whole number"),
    ],
)
def test_the_error_names_the_keyword_and_what_it_takes(call, said):
    with pytest.raises(lipbench.LipbenchError, match=said):
        call()


def test_a_command_names_its_flags(cli, write):
    assert "use --gap-tol" in cli("check", "-", "--tolerance", "1e-3", stdin="").stderr
    assert "your own with --problems" in cli("show", "mine").stderr
    two = write("".join(f'{{"id":"{id}","interval":[0,1],"objective":"x"}}\n' for id in "ab"))
    assert "--budget raises it" in cli("certify", two, "--budget", 1).stderr


@pytest.mark.parametrize("verb", ["check", "report", "verify", "list", "validate"])
def test_all_unreadable_files_are_named(verb, cli, write):
    done = cli(verb, "one.json", write("{", "two.json"), "three.json")
    assert done.returncode == 2
    assert all(f"{name}.json" in done.stderr for name in ("one", "two", "three"))


@pytest.mark.parametrize("indent", ["", "  "])
def test_too_many_json_lines_are_refused_before_any_is_read(indent, write, monkeypatch):
    monkeypatch.setattr("lipbench.loader.limits.ROWS", 3)
    line = indent + '{"problem": "D01", "x": 1}\n'
    assert lipbench.check_submission(write(3 * line)).summary.total == 3
    monkeypatch.setattr("lipbench.oracle.reading.reader.values_of", None)
    with pytest.raises(lipbench.LipbenchError, match="more lines than the limit of 3"):
        lipbench.check_submission(write(4 * line))
