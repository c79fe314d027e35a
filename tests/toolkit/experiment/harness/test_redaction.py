"""A study and its page hold no secret, no source line and no absolute path of the solver."""

import pytest

import lipbench
from lipbench.experiment.harness.redaction import public_command, public_parameters
from lipbench.testing import assert_solves


@pytest.mark.parametrize(
    ("command", "public"),
    [
        ("/home/me/p/solver --api-key T0K -n 5", "solver --api-key *** -n 5"),
        ("./solver --apiKey=T0K --max-tokens 5", "./solver --apiKey=*** --max-tokens 5"),
        ("env HF_TOKEN=T0K DB_PASSWORD=a,b s", "env HF_TOKEN=*** DB_PASSWORD=*** s"),
        (
            "s --licence -Zx1 --license-key K --secret S",
            "s --licence *** --license-key *** --secret ***",
        ),
        ("s --no-license --fast --key 3 --author me", "s --no-license --fast --key 3 --author me"),
        ("s https://me:p@ss@host/a/b?token=T&n=1", "s https://***@host/a/b?token=***&n=1"),
        ("s --model=/home/me/m.bin data/a.csv 1/2", "s --model=m.bin data/a.csv 1/2"),
    ],
)
def test_a_command_keeps_all_but_its_secrets_and_folders(command, public):
    assert public_command(command.split()) == public.split()


def test_so_does_one_inside_a_word():
    command = ["sh", "-c", "/opt/me/s --token T0K", "--password", "a b", "Authorization: Bearer T"]
    public = ["sh", "-c", "s --token ***", "--password", "***", "Authorization: Bearer ***"]
    assert public_command(command) == public


def test_a_parameter_is_masked_by_its_name_also_within_another():
    given = {"api_key": "T", "options": "{'secret': 'a b', 'n': 5}", "token_budget": "9"}
    assert public_parameters(given) == given | {
        "api_key": "***",
        "options": "{'secret': ***, 'n': 5}",
    }


def published(study):
    return study.to_json() + lipbench.compare(study).to_html()


def test_a_crashed_program_shows_its_errors_and_stores_its_status(cli_process, tmp_path):
    (folder := tmp_path / "my home").mkdir()
    (script := folder / "solve.sh").write_text('echo "private words $2" >&2; exit 3')
    command = ["sh", str(script), "--api-key", "T0KEN"]
    study = lipbench.run(command, "D01")
    assert study.results[0].message == "the program exited with status 3 without an answer"
    assert not any(word in published(study) for word in ("T0KEN", "private", "home", "tmp"))
    done = cli_process("run", "--command", f"sh '{script}' --api-key T0KEN", "--only", "D01")
    assert "it said: private words ***" in done.stderr and "private" not in done.stdout
    with pytest.raises(AssertionError, match="it said: private words"):
        assert_solves(command, "D01")


SOLVER = """
def solve(task, api_key="", n=0):
    raise ValueError(f"{api_key} is refused by {__file__}")  # private words
"""


@pytest.mark.slow
def test_a_traceback_shows_its_source_and_stores_its_place(cli_process, write):
    named = f"{write(SOLVER, 'solver.py')}:solve"
    study = lipbench.run(named, "D01", parameters={"api_key": "T0KEN", "n": 5})
    assert (study.solver, study.settings.solver) == ("solve(api_key=***, n=5)", "solver.py:solve")
    assert study.results[0].message == (
        "the solver raised ValueError: *** is refused by solver.py; at solver.py, line 3, in solve"
    )
    assert not any(word in published(study) for word in ("T0KEN", "private", "tmp"))
    done = cli_process("run", named, "--only", "D01")
    assert "private words" in done.stderr and "private" not in done.stdout
    with pytest.raises(AssertionError, match="private words"):
        assert_solves(named, "D01")
