"""Past a limit comes a clear refusal, even under a memory cap; below it, things work."""

import json
import sys

import numpy as np
import pytest

import lipbench
from lipbench.loader import limits
from lipbench.validation import validate_file
from support import certify


def capped():
    import resource

    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
    resource.setrlimit(resource.RLIMIT_CPU, (30, 30))


def definition(objective):
    return json.dumps({"id": "a", "interval": [0, 1], "objective": objective})


REFUSALS = {
    "tower": ("certify", definition("9^(9^(9^9))"), "exponent is beyond the limit"),
    "huge literal": ("certify", definition("1e999999999"), "outside the limit"),
    "tiny literal": ("certify", definition("x + 1e-999999999"), "outside the limit"),
    "long literal": ("certify", definition("0." + "1" * 5000), "longer than the limit"),
    "huge end": ("certify", definition("x").replace("1]", "1e999999999]"), "outside the limit"),
    "long formula": ("certify", definition("(" * 10**5 + "x" + ")" * 10**5), "100,000 characters"),
    "brackets": ("certify", definition("(" * 10**4 + "x" + ")" * 10**4), "more than 200 deep"),
    "minus signs": ("certify", definition("-" * 10**4 + "x"), "more than 200 deep"),
    "long sum": ("certify", definition("+".join("x" * 10**4)), "bracketed in groups"),
    "large definition": ("certify", definition("x") + " " * 10**6, "limit of 1 MB"),
    "json definition": ("certify", "[" * 10**5 + "]" * 10**5, "nested deeper than the limit"),
    "json submission": ("check", "[" * 10**5 + "]" * 10**5, "nested deeper than the limit"),
    "json document": ("validate", '{"a":' * 10**5, "nested deeper than the limit"),
    "rows": ("check", "problem,x\n" + "d1,1\n" * (limits.ROWS + 1), "limit of 1,000,000"),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", REFUSALS)
def test_input_past_a_limit_is_refused(cli_process, write, case):
    verb, text, message = REFUSALS[case]
    done = cli_process(verb, write(text), preexec_fn=capped)
    assert done.returncode == 2
    assert message in done.stderr
    assert len(done.stderr) < 1000


def test_a_file_that_is_too_large_is_refused(cli_process, tmp_path):
    with open(tmp_path / "big.csv", "wb") as file:
        file.truncate(20 * limits.FILE_BYTES)
    assert "limit of 100 MB" in cli_process("check", tmp_path / "big.csv", preexec_fn=capped).stderr


@pytest.mark.parametrize("constant", ["((9^999)^999)^999", "((0.3^999)^999)^999", "exp(exp(999))"])
def test_constants_that_explode_end_without_exhausting_memory(constant):
    with pytest.raises(lipbench.UndecidedError):
        certify(f"x*{constant}")


DEEPEST = limits.EXPRESSION_DEPTH - 3


@pytest.mark.slow
@pytest.mark.parametrize(
    "objective",
    [
        "sin(" * DEEPEST + "x" + ")" * DEEPEST,
        "+".join("x" * DEEPEST),
        "".join(f"ifelse(x > {k + 2}, 0, " for k in range(DEEPEST)) + "x" + ")" * DEEPEST,
    ],
    ids=["calls", "sum", "pieces"],
)
def test_the_deepest_expression_works_everywhere(write, objective):
    problem = certify(objective)
    path = write(lipbench.export("json", problem))
    assert lipbench.load(path) == problem
    assert list(validate_file(path)) == [("bundle", [])]
    assert problem.objective(np.array([0.5]))[0] == pytest.approx(problem.objective(0.5))
    assert all(lipbench.export(format, problem) for format in ("c", "js", "matlab"))


def under_2_gb():
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("parts", "status", "message"),
    [
        (("[", "{},", 33 * 10**6, "{}]"), 2, "more than the limit of 3,000,000 objects"),
        (("[", '{"problem":"d1","x":1},', limits.ROWS, "{}]"), 2, "more rows than the limit"),
        (("[", '{"problem":"d1","x":"one"},', 5000, "{}]"), 2, "stopped after 1,000 faults"),
        (('problem,x,trace\nD01,1.057397,"[', "0.5, ", 19 * 10**6, '0.5]"\n'), 0, ""),
    ],
    ids=["objects", "rows", "faults", "trace"],
)
def test_large_files_end_cleanly_under_a_memory_cap(cli_process, write, parts, status, message):
    start, middle, count, end = parts
    done = cli_process("check", write(start + middle * count + end), preexec_fn=under_2_gb)
    assert (done.returncode, message in done.stderr) == (status, True)
