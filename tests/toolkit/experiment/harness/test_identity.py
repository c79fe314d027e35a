"""A study is resumed only by the solver that began it."""

import json
import os
import sys
import textwrap

import pytest

import lipbench
from lipbench.experiment.harness.identity import PYTHON, of_a_function

SCRIPT = """
import argparse, dataclasses, functools, math
import numpy as np

POINTS = 3
UNUSED = 1
OPTIONS = {"steps": [1, 2], "kinds": {"a", "b"}, "shares": (0.25, 0.75)}
GRID = np.linspace(0, 1, 5)
ARGS = argparse.Namespace(size=2, resume=False)
API_KEY = "first"

@dataclasses.dataclass
class Search:
    width: float = 0.5
    def run(self):
        return self.width * 6
    @staticmethod
    def start():
        return 7
    @property
    def end(self):
        return 8
    def unused(self):
        return 9

@functools.cache
def helper(k=10):
    return k + 11

def other():
    return 12

def solve(task):
    '''What it does.'''
    class Inner:
        value = 13
    steps = [k * 14 for k in OPTIONS["steps"]]  # a comment
    search = Search()
    total = POINTS + search.run() + Search.start() + search.end + helper() + GRID[0] + ARGS.size
    return total < math.pi and API_KEY and steps and Inner
"""


def checksum_of(source):
    variables = {"__name__": "__main__"}
    exec(compile(source, "script.py", "exec"), variables)
    return of_a_function(variables["solve"])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("POINTS = 3", "POINTS = 400"),
        ("[1, 2]", "[2, 1]"),
        ('"b"', '"c"'),
        ("0.75", "0.7500000000000001"),
        ("1, 5)", "2, 5)"),
        ("size=2", "size=3"),
        ("0.5", "0.6"),
        ("total <", "total <="),
        ("POINTS +", "POINTS -"),
        ("math.pi", "math.e"),
        ("* 6", "* 60"),
        *((f" {k}\n", " 99\n") for k in (7, 8, 11, 13)),
        ("k=10", "k=1"),
        ("* 14", "* 15"),
    ],
)
def test_what_a_solver_reaches_changes_its_checksum(old, new):
    assert SCRIPT.count(old) == 1
    assert checksum_of(SCRIPT.replace(old, new)) != checksum_of(SCRIPT)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("UNUSED = 1", "UNUSED = 2\n\n\nMORE = 3"),
        ("resume=False", "resume=True"),
        ("# a comment", "# another\n    # and one more\n"),
        ("What it does.", "Other words."),
        ('"first"', '"second"'),
        ("return 9", "return 99"),
        ("return 12", "return 99"),
    ],
)
def test_an_edit_elsewhere_or_a_comment_does_not(old, new):
    assert SCRIPT.count(old) == 1
    assert checksum_of(SCRIPT.replace(old, new)) == checksum_of(SCRIPT)


def begun(solver, path, **options):
    """Leave a study unfinished, and give a function that resumes it with a solver."""

    def stop(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lipbench.run(solver, "D11", repeat=3, output=path, on_row=stop, **options)
    return lambda solver: lipbench.run(solver, "D11", repeat=3, output=path, resume=True, **options)


def make(options, log):
    def solve(task):
        log.append(task.seed)
        return options["k"]

    return solve


def test_a_dict_tells_closures_apart_and_a_growing_log_does_not(tmp_path):
    log = []
    solver = make({"k": 0.1}, log)
    resume = begun(solver, tmp_path / "a.json")
    with pytest.raises(lipbench.LipbenchError, match=r"has changed since.*run without resuming"):
        resume(make({"k": 0.9}, []))
    assert len(resume(solver).results) == len(resume(make({"k": 0.1}, [])).results) == 3


def test_shards_of_a_changed_solver_are_not_one_study():
    one, two, changed = (
        lipbench.run(make({"k": k}, []), "D11", repeat=2, shard=(number, 2))
        for k, number in ((0.1, 1), (0.1, 2), (0.9, 2))
    )
    assert lipbench.check_submission([one, two]).incomplete == ()
    assert len(lipbench.check_submission([one, changed]).incomplete) == 2
    older = one.settings.model_copy(
        update={"code": None, "solver": one.settings.solver + " @28b6cd7687b3"}
    )
    parts = [one.model_copy(update={"settings": older}), two]
    assert lipbench.check_submission(parts).incomplete == ()


@pytest.mark.slow
def test_a_named_solver_is_resumed_only_while_it_and_its_helpers_are_the_same(write, tmp_path):
    source = "POINTS = 3\ndef solve(task):\n    import lazy\n    return POINTS + lazy.MORE\n"
    solver, helper = write(source, "solver.py"), write("MORE = 1\n", "lazy.py")
    resume = begun(f"{solver}:solve", tmp_path / "a.json")
    for file, text in ((solver, source.replace("3", "400")), (helper, "MORE = 22\n")):
        before = file.read_text()
        file.write_text(text)
        with pytest.raises(lipbench.LipbenchError, match="has changed since"):
            resume(f"{solver}:solve")
        file.write_text(f"# a comment\n{before}")
    assert [row.x for row in resume(f"{solver}:solve").results] == [4, 4, 4]
    solver.write_text(source.replace("3", "5"))
    with pytest.raises(lipbench.LipbenchError, match="has changed since"):
        resume(f"{solver}:solve")


def test_a_program_is_resumed_only_while_its_files_are_the_same_but_for_its_log(write, tmp_path):
    script, log = write('echo ran >> "$1"; echo infeasible', "solve.sh"), write("", "log")
    command = ["sh", str(script), str(log)]
    resume = begun(command, tmp_path / "a.json")
    before = script.read_text()
    script.write_text("echo failed")
    with pytest.raises(lipbench.LipbenchError, match=r"'solve\.sh \(word 2\)' has changed"):
        resume(command)
    script.write_text(before)
    assert len(resume(command).results) == 3


def rewritten(path, change):
    study = json.loads(path.read_text())
    change(study, study["settings"])
    path.write_text(json.dumps(study))


@pytest.mark.parametrize("digest", ["", " @28b6cd7687b3", " #28b6cd7687b3"])
def test_a_study_of_an_earlier_release_resumes_on_its_settings_alone(tmp_path, digest):
    def as_before(study, settings):
        del settings["code"]
        settings["solver"] += digest
        settings["parameters"]["token"] = "s3cret"
        study["solver"] = "<lambda>(token=s3cret)"

    resume = begun(lambda task, token: 0.0, tmp_path / "a.json", parameters={"token": "s3cret"})
    rewritten(tmp_path / "a.json", as_before)
    assert [row.x for row in resume(lambda task, token: 1.0).results] == [0, 1, 1]
    assert "s3cret" not in (tmp_path / "a.json").read_text()


def test_so_does_one_that_has_an_absolute_path_and_a_secret_in_its_command(write, tmp_path):
    command = ["sh", str(write("echo infeasible", "solve.sh")), "--token", "s3cret"]

    def as_before(study, settings):
        del settings["code"]
        settings["solver"] = " ".join(command)
        study["solver"] = " ".join(map(os.path.basename, command))

    resume = begun(command, tmp_path / "a.json")
    rewritten(tmp_path / "a.json", as_before)
    assert resume(command).settings.solver == "sh solve.sh --token ***"


def test_another_python_is_named_as_the_cause(tmp_path):
    resume = begun(make({"k": 0}, []), tmp_path / "a.json")
    path = tmp_path / "a.json"
    path.write_text(path.read_text().replace(PYTHON, "Python 3.2"))
    with pytest.raises(lipbench.LipbenchError, match=r"begun with 'Python 3\.2'"):
        resume(make({"k": 0}, []))


@pytest.mark.slow
def test_the_checksum_is_the_same_in_every_process_and_however_the_solver_is_given(write, tmp_path):
    from support import output_of

    write(SCRIPT, "script.py")
    program = """
        import lipbench, script
        for solver in (script.solve, "script:solve"):
            print(lipbench.run(solver, "D11").settings.code)
    """
    command = sys.executable, "-c", textwrap.dedent(program)
    lines = [line for _ in range(2) for line in output_of(*command, cwd=tmp_path).splitlines()]
    assert len(lines) == 4 and len(set(lines)) == 1
