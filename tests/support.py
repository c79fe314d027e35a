"""What several test files share."""

import dataclasses
import json
import subprocess
from pathlib import Path

import pytest

import lipbench

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = [
    "toolkit",
    "data",
    "examples",
    "loader",
    "oracle",
    "schema",
]
PROBLEMS = lipbench.problems()
HANSEN, PITFALLS = lipbench.problems("hansen"), lipbench.problems("pitfalls")
SHIPPED = (*PROBLEMS, *HANSEN, *PITFALLS)
FEASIBLE = [p for p in PROBLEMS if p.feasible]
FUNCTIONS = [(p, f) for p in PROBLEMS for f in p.functions]
FUNCTION_IDS = [f"{p.id}-{f.name}" for p, f in FUNCTIONS]
MARKUP = "<script>alert(1)</script>\"'><img src=x>$a_$"
TABLES = ROOT / "examples/paper-tables.csv"


def by_id(problem):
    return problem.id


def stored(path):
    return json.loads((ROOT / path).read_text())


def folder_of(problem):
    suite = "hansen" if problem in HANSEN else "pitfalls"
    return "data/v1" if problem in PROBLEMS else f"data/v1/suites/{suite}"


def vectors(problem):
    return stored(f"{folder_of(problem)}/vectors/{problem.id}.json")["functions"]


def verdicts(problem):
    return stored(f"{folder_of(problem)}/verdicts/{problem.id}.json")


def certify(objective, interval=(0, 1), *constraints, id="mine", partial=None, **options):
    definition = {
        "id": id,
        "interval": interval,
        "objective": objective,
        "constraints": constraints,
        "partial": partial,
    }
    return lipbench.certify(definition, **options)


def edited(problem, **fields):
    """The problem with other fields in its document, which is not checked for consistency."""
    return dataclasses.replace(problem, document=problem.document.model_copy(update=fields))


def functions_of(problem):
    """The functions of a problem, and those of their derivatives that it has."""
    return [each for f in problem.functions for each in (f, f.derivative) if each]


def is_part_of(part, whole):
    if isinstance(part, dict):
        return all(is_part_of(value, whole[key]) for key, value in part.items())
    if isinstance(part, list):
        return len(part) == len(whole) and all(map(is_part_of, part, whole))
    return part == whole


def faults_of(verify, *args):
    found = []
    verify(*args, lambda _, faults: found.extend(faults))
    return found


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def output_of(*command, cwd=ROOT, stdin=None):
    done = subprocess.run(
        list(map(str, command)), input=stdin, capture_output=True, encoding="utf-8", cwd=cwd
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def is_gone(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] in ("", "Z")


def mine(objective, interval=(0, 1), *constraints, **fields):
    """A definition as a dict, for the assertions."""
    return {"interval": interval, "objective": objective, "constraints": constraints} | fields


def fails(assertion, *arguments, **options):
    """The message of an assertion that must fail."""
    with pytest.raises(AssertionError) as caught:
        assertion(*arguments, **options)
    return str(caught.value)
