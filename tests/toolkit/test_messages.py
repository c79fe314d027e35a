"""A message says what was wrong, with the value, and what to do."""

import io
import json
import math
import sys

import pandas as pd
import polars
import pytest

import lipbench

MINE = {"id": "mine", "interval": [0, 3], "objective": "x"}


def message_of(function, *arguments, **options):
    with pytest.raises(lipbench.LipbenchError) as caught:
        function(*arguments, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("definition", "said"),
    [
        (lambda x: x, "a Python function cannot be proven; give a definition"),
        (MINE | {"objective": math.sin}, "objective: a Python function cannot be proven"),
        (MINE | {"constraints": [math.sin]}, "constraints[0]: a Python function cannot be proven"),
        (MINE | {"constraints": math.sin}, "constraints[0]: a Python function cannot be proven"),
        ({"interval": [0, 3], "objective": "x"}, 'missing; give the problem a name, as in "id"'),
        (MINE | {"interval": [0]}, "interval[1]: this item is required, but is missing"),
        (MINE | {"objective": 3}, "objective: must be text; got 3"),
        (MINE | {"partial": "yes"}, "partial: must be true or false; got 'yes'"),
        ("x^2 + sin(x)", '"interval": [0, 1], "objective": "x^2 + sin(x)"}'),
        (json.dumps(MINE), "looks like JSON"),
        ("my x (1).json", "cannot be read"),
        ("problems/x", "cannot be read"),
        (MINE | {"objective": "ifelse(0 <= x < 2.5, x, 0)"}, "a condition is one comparison"),
        (MINE | {"objective": "ifelse(x > 0 and x < 2.5, x, 0)"}, "a condition is one comparison"),
        (MINE | {"objective": "math.log(x, 2)"}, "for the base b, write log(u)/log(b)"),
        (MINE | {"objective": "sin(x, 2)"}, "sin takes no more arguments"),
    ],
)
def test_certify_says_what_to_write(definition, said):
    assert said in message_of(lipbench.certify, definition)


@pytest.mark.parametrize("library", [pd, polars])
def test_a_refused_object_is_named_by_its_type(library):
    frame = library.DataFrame({"a": ["b", "c"]})
    for function, arguments, options in [
        (lipbench.load, [frame], {}),
        (lipbench.check, ["D01", 1.0], {"gap_tol": [frame]}),
        (lipbench.check, ["D01", frame], {}),
        (lipbench.run, ["index"], {"repeat": frame}),
    ]:
        assert "an object of type DataFrame" in message_of(function, *arguments, **options)
    assert message_of(lipbench.load, 7).startswith("the argument `what` takes one problem")


@pytest.mark.parametrize(
    ("solver", "parameters", "said"),
    [
        ("index", {"tuning": "x"}, "with tuning='x': tuning must be 'global' or 'local'"),
        ("index", {"r": 1}, "with r=1: the index method needs r > 1"),
        ("index", {"trials": "many"}, "a number is needed"),
        ("index-bb", {"gap": 0}, "the gap must be above 0"),
        ("index-smooth", {"gap": "tiny"}, "a number is needed"),
    ],
)
def test_a_wrong_parameter_of_a_baseline_is_refused_before_any_run(solver, parameters, said):
    assert said in message_of(lipbench.run, solver, parameters=parameters)


def test_the_commands_speak_of_their_own_options(cli_process, tmp_path):
    done = cli_process("run", "index", "--set", "tuning=x", "-o", "out.json", cwd=tmp_path)
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    done = cli_process("plot", "D01", "--guaranteed", cwd=tmp_path)
    assert done.returncode == 2 and done.stderr.endswith("give one with --submission\n")


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("evl 1", "unknown request 'evl'; expected eval, f, g, ordered,"),
        ("g 1", "wrong arguments for 'g'; write g J X"),
        ("g 0 1", "no constraint '0'; they count from 1, and this problem has 1"),
    ],
)
def test_a_program_is_told_how_to_write_its_request(line, said):
    (row,) = lipbench.run([sys.executable, "-c", f"print({line!r})"], "D01").results
    assert said in row.message


def test_a_count_of_one_has_a_singular_noun():
    study = lipbench.run(lambda task: 1.0, "D01", name="guess")
    assert repr(study) == "<Submission of 'guess': 1 row, 1 problem>"
    assert repr(lipbench.compare(study)) == "<Comparison of 1 solver on 1 problem>"
    assert "with 1 run, the number" in message_of(lipbench.run, "index", "D01", shard=(1, 2))
    assert "(1 row left out)" in message_of(lipbench.check_submission, study, only="D02")
    assert "1 cell, but" in message_of(lipbench.check_submission, io.StringIO("problem,x\nD01\n"))
    strangers = [{"problem": id, "x": 0} for id in ("alpha", "omega")]
    assert message_of(lipbench.check_submission, strangers).endswith("it has 1 more unknown id")


def test_a_second_file_that_is_given_twice_is_singular(write):
    files = [write(f"problem,x\n{id},1\n", f"{id}.csv") for id in ("D01", "D02", "D03")]
    for count, said in [(1, "once"), (2, "as is 1 other file"), (3, "as are 2 other files")]:
        assert lipbench.check_submission(files[:count] * 2).notices[0].endswith(said)


@pytest.mark.parametrize(
    ("answer", "said"), [({}, "it has no x; return"), ({"y": 1}, "it has no x; its keys are 'y';")]
)
def test_an_answer_without_x_is_told_its_keys(answer, said):
    (row,) = lipbench.run(lambda task: answer, "D01").results
    assert said in row.message


def test_the_page_says_each_caveat_once():
    rows = [{"problem": "D01", "x": 1, "solver": s, "budget": n} for s, n in (("a", 5), ("b", 7))]
    rows += [
        {"problem": "D02", "solver": "a", "status": "failed", "message": "timed out after 1 s"}
    ]
    comparison = lipbench.compare(rows)
    page = comparison.to_html()
    assert "Unequal budgets" in comparison.conditions and "Not run: b" in comparison.conditions
    assert "the budgets differ" in page and "Unequal budgets" not in page
    assert "b was not run on 1" in page and "Not run: b" not in page
    assert "Timed out: a" in page
