"""No output replaces an input."""

import json
import os
import sys

import pytest

import lipbench
from lipbench.experiment.report.exports import EXPORTED_NAMES
from support import certify

SOLVER = "def solve(task):\n    open('ran', 'w').close()\n    return 0.0\n"
ROWS = "problem,x\nD01,1\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A folder of input files. After the test they must be unchanged, and no other file may be
    there.
    """
    document = certify("x").to_json()
    files = {
        "s.py": SOLVER,
        "d.json": json.dumps({"id": "d", "interval": [0, 1], "objective": "x"}),
        "m.json": document,
        "m.png": document,
        "a.html": ROWS,
        "ex/summary.csv": ROWS,
        "models/mine.nl": document,
        "own/m.json": document,
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    os.symlink("m.json", tmp_path / "link.json")
    os.link(tmp_path / "m.json", tmp_path / "hard.json")
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    left = {
        path.relative_to(tmp_path).as_posix(): path.read_text()
        for path in tmp_path.rglob("*")
        if path.is_file()
    }
    assert left == files | {"link.json": document, "hard.json": document}


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "run s.py:solve -o s.py",
        "run s:solve -o ./s.py",
        "run s.py:solve --only m.json -o link.json",
        "run s.py:solve -p m.json -o m.json --resume",
        "run s.py:solve --set table=a.html -o a.html",
        "certify d.json -o d.json",
        "export c m.json -o m.json",
        "export c link.json -o hard.json",
        "export json own -o own/m.json",
        "export nl models/mine.nl -o models",
        "plot m.png -o m.png",
        "report ex/summary.csv --export ex",
        "report a.html -o a.html --export new",
    ],
)
def test_a_command_refuses_to_write_over_its_input(command, cli, folder):
    done = cli(*command.split(), cwd=folder)
    assert (done.returncode, "it is also an input" in done.stderr) == (2, True)


def test_so_it_does_for_standard_input_and_for_a_programs_script(cli_process, folder):
    from subprocess import run

    with open("d.json") as file:
        command = [sys.executable, "-m", "lipbench", "certify", "-", "-o", "d.json"]
        assert "also an input" in run(command, stdin=file, capture_output=True, text=True).stderr
    done = cli_process("run", "--command", f"{sys.executable} s.py", "-o", "s.py", cwd=folder)
    assert "also an input" in done.stderr


def test_a_function_refuses_too(folder):
    def export_from_an_open_file():
        with open("ex/summary.csv") as file:
            lipbench.compare(file).export("ex")

    for call in (
        lambda: lipbench.run("s.py:solve", output="s.py"),
        lambda: lipbench.run("index", "m.json", output=folder / "m.json"),
        lambda: lipbench.compare("ex/summary.csv").export("ex"),
        export_from_an_open_file,
    ):
        with pytest.raises(lipbench.LipbenchError, match="also an input"):
            call()


def test_a_function_does_not_write_over_its_own_module(write, monkeypatch):
    path = write(SOLVER, "overwritten.py")
    monkeypatch.syspath_prepend(path.parent)
    from overwritten import solve

    with pytest.raises(lipbench.LipbenchError, match="also an input"):
        lipbench.run(solve, output=path)
    del sys.modules["overwritten"]


def test_a_study_can_be_read_as_it_grows_resumed_and_made_again(tmp_path):
    path = tmp_path / "study.json"
    for resume in (False, True, False):
        read = lambda *_: lipbench.check_submission(path)  # noqa: E731
        lipbench.run(lambda _: 0.0, "D01,D02", output=path, resume=resume, on_row=read)
    assert lipbench.check_submission(path).summary.total == 2


@pytest.mark.slow
def test_the_names_that_are_checked_beforehand_are_those_that_an_export_writes(tmp_path):
    def solve(task):
        task.objective(task.interval[0])
        x = lipbench.load(task.id).solution.x if task.seed else task.interval[1]
        return {"x": x, "f": task.objective(x), "lower_bound": -1e3}

    written = lipbench.compare(lipbench.run(solve, "hansen-02", repeat=2)).export(tmp_path)
    assert {path.name for path in written} == set(EXPORTED_NAMES)


@pytest.mark.parametrize("name", ["helper.py", "HELPER.PY", "link.json"])
def test_no_output_replaces_a_python_source_file(cli_process, tmp_path, name):
    source = tmp_path / ("helper.py" if name == "link.json" else name)
    source.write_text("A = 1\n")
    (tmp_path / "link.json").symlink_to(source)
    for command in (["run", "index", "--only", "D01"], ["export", "c"]):
        done = cli_process(*command, "-o", name, cwd=tmp_path)
        assert done.returncode == 2 and "it exists and is not" in done.stderr
    assert source.read_text() == "A = 1\n"


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_a_study_of_another_solver_or_other_settings_is_kept_and_the_same_is_not(tmp_path, caplog):
    path, studies = tmp_path / "study.json", []
    for step in (
        lambda: lipbench.run(lambda task: 0.0, "D01", output=path),
        lambda: lipbench.run(lambda task: undefined_name, "D01", output=path),  # noqa: F821
        lambda: lipbench.run(lambda task: 0.0, "D01", output=path, budget=9),
        lambda: lipbench.generate("smooth", count=1, output=path),
    ):
        for _ in range(3):
            step()
        studies.append(path.read_text())
    names = ["study.json.old", "study.json.old.2", "study.json.old.3", "study.json"]
    assert contents(tmp_path) == dict(zip(names, studies, strict=True))
    assert [message.rpartition("/")[2] for message in caplog.messages] == names[:3]


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("run index --only D01", "mine.c"),
        ("run index --only D01", "m.json"),
        ("export c", "mine.c"),
        ("export js", "problems.c"),
        ("export c", "study.json"),
        ("generate smooth --count 1", "d.json"),
        ("report study.json", "index.html"),
        ("plot D01", "notes.svg"),
    ],
)
def test_no_output_replaces_a_file_of_another_kind(cli, tmp_path, command, name):
    files = {
        "mine.c": "int main(void) { return 0; }\n",
        "m.json": certify("x").to_json(),
        "d.json": json.dumps({"id": "d", "interval": [0, 1], "objective": "x"}),
        "problems.c": lipbench.export("c", "D01"),
        "study.json": lipbench.run(lambda task: 0.0, "D01").to_json(),
        "index.html": "<!doctype html>\n<title>My page</title>",
        "notes.svg": "my notes",
    }
    for each, text in files.items():
        (tmp_path / each).write_text(text)
    done = cli(*command.split(), "-o", name, cwd=tmp_path)
    assert (
        done.returncode == 2 and f"{name}: cannot be written: it exists and is not" in done.stderr
    )
    assert contents(tmp_path) == files


@pytest.mark.slow
def test_every_output_replaces_its_own_kind_and_an_export_spares_a_table_of_yours(cli, tmp_path):
    solve = lambda task: {"x": task.objective(task.seed) * 0, "lower_bound": -99}  # noqa: E731
    (tmp_path / "s.json").write_text(lipbench.run(solve, "hansen", repeat=2).to_json())
    commands = [
        f"export {format} D01 -o {format}" for format in ["c", "js", "matlab", "coq", "json", "nl"]
    ]
    commands += [f"plot D01 -o p.{format}" for format in ("png", "svg", "pdf")]
    for command in [*commands, "report s.json -o p.html --export ex"] * 2:
        assert cli(*command.split(), cwd=tmp_path).returncode == 0, command
    for name in ("data.csv", "costs.tex"):
        (mine := tmp_path / "ex" / name).write_text("% mine\n1,2\n")
        assert (
            f"{name}: cannot be" in cli("report", "s.json", "--export", "ex", cwd=tmp_path).stderr
        )
        assert mine.read_text() == "% mine\n1,2\n"
        mine.unlink()
