import csv
import io
import json
import os
import re
import subprocess
import sys

import pytest

import lipbench
from lipbench.loader.outputs import write_atomically
from support import TABLES, certify, output_of, strict_json

NAMES = ["=1+1", "\x1b]0;title\x07[bold]a[/bold]\u202e", "@x", "-2", "网格"]
NAMED_ROWS = json.dumps([{"problem": "D01", "x": -2, "solver": name} for name in NAMES])


def test_the_table_says_what_is_wrong_and_by_how_much(cli):
    done = cli("check", TABLES)
    assert (done.returncode, done.stderr) == (1, "")
    assert "g2 is violated by 0.000461 (tolerance 1e-06)" in done.stdout
    assert "11 of 20 passed: 11 optimal, 6 suboptimal, 3 infeasible_point" in done.stdout
    assert "Data set 1.3.0. Tolerance default: every g(x) <= 1e-06" in done.stdout


def test_exit_status_follows_the_verdicts(cli):
    assert cli("check", TABLES, "--tolerance", "paper").returncode == 0
    assert cli("check", TABLES, "--feasibility-tol", "1e-3", "--gap-tol", "0.01").returncode == 0
    assert cli("check", TABLES, "--tolerance", "paper", "--require-all").returncode == 1


@pytest.mark.parametrize("verb", ["check", "show", "eval", "certify", "export", "report", "plot"])
def test_a_missing_argument_is_a_usage_error(cli, verb):
    done = cli(verb)
    assert (done.returncode, done.stdout) == (2, "")
    assert "Missing argument" in done.stderr


def test_require_all_asks_it_of_each_solver(cli):
    rows = [
        {"problem": p.id, "solver": p.id[0]}
        | ({"x": p.solution.x} if p.solution else {"status": "infeasible"})
        for p in lipbench.problems()
    ]
    assert cli("check", "-", "--require-all", stdin=json.dumps(rows)).returncode == 1
    one = json.dumps([row | {"solver": "one"} for row in rows])
    assert cli("check", "-", "--require-all", stdin=one).returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "args",
    [
        ["check", "nowhere.csv"],
        ["check", "docs"],
        ["check", TABLES, "--gap-tol", "nan"],
        ["check", TABLES, "--encoding", "klingon"],
        ["check", TABLES, "--json", "--csv"],
        ["show", "D23"],
        ["eval", "D01", "one"],
        ["export", "cobol"],
        ["export", "c", "-o", "nowhere/a.h"],
        ["run", "no_such_module:f"],
        ["run", "--command", "./no-such-program"],
        ["run", "pijavskii", "-o", "nowhere/a.json"],
        ["run"],
        ["plot", "D01", "-o", "a.doc"],
    ],
    ids=lambda args: " ".join(str(arg)[-12:] for arg in args),
)
def test_unusable_input_exits_with_2_and_a_message(cli_process, args):
    done = cli_process(*args)
    assert (done.returncode, done.stdout, done.stderr[:7]) == (2, "", "error: ")


def test_json_output_is_strict_and_notices_go_to_standard_error(cli):
    rows = '[{"problem": "D01", "x": NaN, "oops": 1}, {"problem": "D01", "x": 1, "f": Infinity}]'
    done = cli("check", "-", "--json", stdin=rows)
    report = strict_json(done.stdout)
    assert [(r["verdict"], r["x"]) for r in report["results"]] == [
        ("no_solution", None),
        ("suboptimal", 1),
    ]
    assert (report["dataset_version"], report["summary"]["total"]) == ("1.3.0", 2)
    assert done.stderr.count("oops") == 1


def test_names_stay_text_in_the_terminal(cli_process):
    shown = cli_process(
        "check", "-", stdin=NAMED_ROWS, env=os.environ | {"FORCE_COLOR": "1"}
    ).stdout
    assert "\\x1b]0;title\\x07[bold]a[/bold]\\u202e" in shown
    assert shown.replace("\n", "").isprintable()


def test_names_stay_text_in_csv(cli):
    rows = list(csv.DictReader(io.StringIO(cli("check", "-", "--csv", stdin=NAMED_ROWS).stdout)))
    assert [row["solver"][:3] for row in rows] == ["'=1", "\\x1", "'@x", "'-2", "网格"]
    assert {(row["x"], row["passed"]) for row in rows} == {("-2.0", "false")}


@pytest.mark.slow
def test_list_show_and_eval(cli):
    assert len(cli("list").stdout.splitlines()) == 23
    shown = cli("show", "d5").stdout
    assert "x* = 9.28491047716713 (printed: 8.85725)" in shown
    assert "Errata" in shown
    assert "Infeasible" in cli("show", "N11").stdout
    assert "violates g1" in cli("eval", "D01", "-0.5").stdout
    results = strict_json(cli("eval", "D01", "-2", "nan", "--json").stdout)["results"]
    assert [(r["f"], r["feasible"]) for r in results] == [
        (lipbench.load("D01").objective(-2), True),
        (None, False),
    ]


@pytest.mark.slow
def test_a_certified_document_works_with_every_verb(cli_process, tmp_path):
    steps = [
        ["certify", TABLES.parent / "definitions/mine.json", "-o", "mine.json"],
        ["run", "pijavskii", "--problems", "mine.json", "-o", "run.json"],
        ["check", "run.json", "--problems", "mine.json"],
        ["report", "run.json", "--problems", "mine.json", "-o", "report.html"],
        ["plot", "mine.json", "--submission", "run.json"],
        ["export", "c", "mine.json", "D01", "-o", "mine.h"],
        ["verify", "mine.json"],
        ["validate", "mine.json", "run.json", "--problems", "mine.json"],
        ["show", "mine.json"],
    ]
    for step in steps:
        done = cli_process(*step, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    assert (tmp_path / "mine.png").read_bytes().startswith(b"\x89PNG")
    assert "unknown problem 'mine'" in cli_process("check", "run.json", cwd=tmp_path).stderr


def output_and_modules(*arguments):
    """The words that a command prints, and the names of the modules that it has loaded."""
    script = (
        "import atexit, sys; from lipbench.cli.main import main;"
        "atexit.register(lambda: print(*sys.modules)); main()"
    )
    return set(output_of(sys.executable, "-c", script, *arguments).split())


def test_help_lists_every_verb_and_loads_none():
    words = output_and_modules("--help")
    assert {"examples", "eval", "check", "validate", "run", "plot"} <= words
    assert not {"pydantic", "numpy", "lipbench.cli.check"} & words


@pytest.mark.parametrize("before", [[], ["--"]])
def test_a_file_may_have_the_name_of_another_verb(before, cli, write, tmp_path):
    write("problem,x\nD01,0\n", "list")
    done = cli(*before, "check", "list", cwd=tmp_path)
    assert (done.returncode, "0 of 1 passed" in done.stdout) == (1, True)


def test_check_loads_no_heavy_library():
    loaded = output_and_modules("check", TABLES, "--tolerance", "paper")
    assert "lipbench.oracle.judge" in loaded
    assert not {"jsonschema", "flint", "matplotlib", "numpy"} & loaded


def test_a_failed_write_leaves_the_old_file_and_nothing_else(write, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = write(old := certify("2*x").to_json())
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(lipbench.LipbenchError, match="No space"):
        write_atomically(path, certify("x").to_json())
    assert (path.read_text(), list(tmp_path.iterdir())) == (old, [path])


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "link"])
def test_output_to_a_descriptor_appends_to_a_log(write, tmp_path, name):
    log = write("kept\n", "log")
    (tmp_path / "link").symlink_to("/dev/stdout")
    command = f"'{sys.executable}' -m lipbench export json D01 -o {name} >> log"
    output_of("sh", "-c", command, cwd=tmp_path)
    assert log.read_text() == "kept\n" + lipbench.export("json", "D01")


@pytest.mark.parametrize("verb", [["export", "c"], ["run", "pijavskii"]])
def test_a_read_only_file_is_kept(cli_process, write, verb):
    path = write("kept")
    path.chmod(0o444)
    done = cli_process(*verb, "-o", path)
    assert (done.returncode, path.read_text()) == (2, "kept")
    assert done.stderr.endswith("cannot be written: it is read-only\n")
    assert "D01" not in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("check - <&-", 2, "error: standard input: cannot be read"),
        ("list >&-", 2, "error: standard output is closed"),
        ("export c >&-", 2, "error: standard output is closed"),
        ("run index-bb -p D01 -o out.json <&- >&- 2>&-", 0, ""),
    ],
)
def test_closed_streams(tmp_path, command, status, message):
    line = f"'{sys.executable}' -m lipbench {command}"
    done = subprocess.run(line, shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr[: len(message) or None]) == (status, message)


@pytest.mark.slow
@pytest.mark.parametrize("verb", ["check", "export", "list", "run", "verify"])
def test_help_shows_no_python_types(cli_process, verb):
    assert not re.search(r"<\w|\[\[|\{\w|\.\.\.\]\.\.\.", cli_process(verb, "--help").stdout)


def test_examples_keeps_a_file_that_the_user_changed(cli, tmp_path):
    cli("examples", cwd=tmp_path)
    (mine := tmp_path / "examples/definitions/mine.json").write_text("changed")
    done = cli("examples", tmp_path)
    assert (mine.read_text(), "mine.json differs" in done.stderr) == ("changed", True)
