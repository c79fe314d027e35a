"""Forms of input, and faults in it, that are rare."""

import io
import json

import pytest

import lipbench
from lipbench.oracle.guarantee.fewest_trials import fewest_trials
from lipbench.oracle.tolerances import choose_tolerances, limits_for

RIGHT = {"problem": "D09", "x": 4}


def checked(value, **options):
    text = value if isinstance(value, str) else json.dumps(value)
    return lipbench.check_submission(io.StringIO(text), **options)


@pytest.mark.parametrize(
    ("value", "total"),
    [
        ([{"solver": "a", "results": [RIGHT]}, {"solver": "b", "results": [RIGHT]}], 2),
        ([["problem", "x"], ["D09", 4]], 1),
        ([RIGHT | {"trace_calls": {"sets": None, "trials": None}}], 1),
        ({"settings": {"shard": "1/2"}, "results": [RIGHT]}, 1),
        ("problem,x\nnp.str_('D09'),4", 1),
        (f"problem  x  message\nD09      4  {'a' * 3000}", 1),
    ],
)
def test_a_rare_form_is_read(value, total):
    summary = checked(value).summary
    assert (summary.passed, summary.total) == (total, total)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ([RIGHT | {"trace": [4], "trace_completed": [None]}], "must be a list of counts"),
        ([RIGHT | {"trace": [4, 5], "trace_evaluations": [2, 1]}], "counts that never decrease"),
        ({"solver": "a", "Solver": "b", "results": [RIGHT]}, "duplicate key 'Solver'"),
        ([["problem", "x", "x"], ["D09", 4, 5]], "two columns have the same name"),
        ("problem,x\n" + "D09,a\n" * 1100, "stopped after 1,000 faults"),
    ],
)
def test_a_rare_fault_is_named(value, cause):
    with pytest.raises(lipbench.LipbenchError, match=cause):
        checked(value)


def test_a_row_whose_problem_is_no_text_is_an_error_even_outside_the_chosen_set():
    with pytest.raises(lipbench.LipbenchError, match="true is not text"):
        checked([RIGHT, {"problem": True, "x": 1}], only="D09")


def test_a_file_that_is_no_study_is_not_resumed(write):
    with pytest.raises(lipbench.LipbenchError, match="not a file that `lipbench run` wrote"):
        lipbench.run("index", "D01", output=write('{"results": ['), resume=True)


def test_check_warns_of_a_second_value_of_f_and_takes_a_number_as_text():
    with pytest.warns(UserWarning, match="'fun' differs from its f"):
        assert lipbench.check("D09", {"x": 4, "f": lipbench.load("D09").objective(4), "fun": 0})
    assert repr(lipbench.check("D09", "4")).startswith("<Result D09: pass, optimal")


def test_an_uncounted_run_has_no_guarantee_and_says_why():
    (result,) = checked([RIGHT | {"uncounted": "it ran elsewhere"}], guaranteed=True).results
    assert not result and result.explanation == "its trials are not known, since it ran elsewhere"


def test_one_trial_can_guarantee_a_constant_objective():
    problem = lipbench.load("pitfall-constant-objective")
    assert fewest_trials(problem, limits_for(problem, choose_tolerances())) == (1, False)


def test_a_name_that_is_made_up_for_a_file_is_not_one_that_a_solver_has(write):
    def study(name, x):
        return json.dumps([{"problem": "D09", "x": x, "seed": 0, "solver": name}])

    files = [write(study("s", 4), "a.json"), write(study("s", 5), "b.json")]
    summary = lipbench.compare([*files, write(study("s (a)", 4), "c.json")]).summary
    assert {row["solver"] for row in summary} == {"s (a)", "s (a)'", "s (b)"}


def test_a_reports_text_counts_the_omissions_that_it_does_not_list():
    report = checked([RIGHT | {"solver": name} for name in "abcdef"])
    assert "2 more such omissions" in str(report)
