"""The published limits and cases: they give the oracle's verdicts, and they expose wrong judges."""

import json
import random
import re
from pathlib import Path
from typing import get_args

import pytest

import judging
import lipbench
from lipbench.oracle.report import Verdict
from lipbench.prover.documents import verdicts as building
from support import PITFALLS, PROBLEMS, ROOT, SHIPPED, by_id, folder_of, stored, verdicts

DOCUMENTS = {p.id: stored(f"{folder_of(p)}/problems/{p.id}.json") for p in SHIPPED}
FILES = {p.id: verdicts(p) for p in SHIPPED}
CASES = [case for file in FILES.values() for case in file["cases"]]


def outcome(case):
    return case["verdict"], case["findings"], case["passed"]


@pytest.mark.parametrize("problem", SHIPPED, ids=by_id)
def test_the_oracle_and_the_rules_give_each_cases_verdict_even_with_slightly_other_limits(problem):
    file = FILES[problem.id]
    assert file["id"] == problem.id and 10 <= len(file["cases"]) <= 25
    rows = [{"problem": problem.id} | case["answer"] for case in file["cases"]]
    for case, result in zip(file["cases"], lipbench.check_submission(rows).results, strict=True):
        assert (result.verdict, list(result.findings), result.passed) == outcome(case)
        for factor in (0.93, 1, 1.07):
            limits = {name: factor * limit for name, limit in file["limits"].items()}
            assert judging.judge(DOCUMENTS[problem.id], limits, case["answer"]) == outcome(case)


def test_the_limits_of_the_22_are_those_that_the_readme_states():
    for p in PROBLEMS:
        (a, b), size = p.interval, abs(p.solution.f) if p.solution else 0
        expected = {"outside": 1e-6, "violation": 1e-6, "distance": 1e-4 * (b - a)}
        gap = 1e-4 * max(1, size)
        assert FILES[p.id]["limits"] == expected | {"gap": gap, "bound": gap / 100}


def test_the_readme_shows_a_real_case():
    readme = (ROOT / "data/README.md").read_text(encoding="utf-8")
    assert json.loads(re.findall(r"(?s)```json(.*?)```", readme)[1]) in FILES["D01"]["cases"]


def test_the_cases_cover_every_verdict_and_finding_and_no_case_has_two_faults_in_its_claims():
    assert {case["verdict"] for case in CASES} == set(get_args(Verdict))
    findings = {tuple(case["findings"]) for case in CASES}
    assert findings == {(), ("wrong_value",), ("invalid_bound",)}
    assert all(case["verdict"] == "optimal" for case in CASES if case["findings"])


@pytest.mark.parametrize("problem", SHIPPED, ids=by_id)
def test_a_description_says_on_which_side_of_a_limit_its_case_lies(problem):
    cases = FILES[problem.id]["cases"]
    assert len({case["description"] for case in cases}) == len(cases)
    for case in cases:
        description = case["description"]
        if " 1.1 of " in description:
            assert not case["passed"] and ", but " not in description
        elif " 0.9 of " in description and problem.feasible:
            assert case["passed"] == (", but " not in description) and ", and " not in description


def random_answers(problem, limits, rng):
    """Answers at all distances from where a verdict changes, with claims of all sizes."""
    a, b = problem.interval
    places = [a, b, *(end for span in problem.subregions for end in span)]
    if problem.solution:
        places += [end for span in problem.solution.spans for end in span] * 3
    best = problem.solution.f if problem.solution else 0.0
    for _ in range(200):
        x = rng.choice(places) + rng.choice((-1, 1)) * (b - a) * 10 ** rng.uniform(-12, -1)
        answer = {"x": x, "status": rng.choice([None] * 20 + ["solution", "infeasible", "failed"])}
        for claim in ("f", "lower_bound"):
            if rng.random() < 0.3:
                answer[claim] = best + rng.uniform(-2, 2) * limits["gap"]
        yield answer


@pytest.mark.parametrize("problem", SHIPPED, ids=by_id)
def test_the_rules_with_the_published_limits_give_the_oracles_verdict_on_random_answers(problem):
    limits = FILES[problem.id]["limits"]
    answers = list(random_answers(problem, limits, random.Random(problem.id)))
    report = lipbench.check_submission([{"problem": problem.id} | each for each in answers])
    for answer, result in zip(answers, report.results, strict=True):
        verdict, findings, passed = judging.judge(DOCUMENTS[problem.id], limits, answer)
        assert (verdict, passed) == (result.verdict, result.passed), answer
        if verdict in ("optimal", "suboptimal"):
            assert findings == list(result.findings), answer
    assert any(report.results) and not all(report.results)


OUTSIDE = 'not max(a - x, x - b) <= limits["outside"]'
VIOLATED = 'not evaluate(g["tree"], x) <= limits["violation"]'
FAR = 'not distance <= limits["distance"]'
TOO_LOW = 'not value - best >= -limits["gap"]'
TOO_HIGH = 'not value - best <= limits["gap"]'
WRONG_F = 'not abs(f - value) <= limits["gap"]'
WRONG_BOUND = 'not bound - p["solution"]["f"] <= limits["bound"]'
SIZE = 'abs(p["solution"]["f"])'

# Each wrong judge is the right one, with one text in place of another.
WRONG_JUDGES = {
    "no rule on the interval": (OUTSIDE, "False"),
    "only the left end": (OUTSIDE, 'a - x > limits["outside"]'),
    "only the right end": (OUTSIDE, 'x - b > limits["outside"]'),
    "no tolerance on the interval": (OUTSIDE, "not a <= x <= b"),
    "the distance's limit on the interval": ('limits["outside"]', 'limits["distance"]'),
    "no rule on the constraints": (VIOLATED, "False"),
    "only the first constraint": ('in p["constraints"]', 'in p["constraints"][:1]'),
    "only the last constraint": ('in p["constraints"]', 'in p["constraints"][-1:]'),
    "all but the last constraint": ('in p["constraints"]', 'in p["constraints"][:-1]'),
    "no tolerance on the constraints": ('limits["violation"]', "0"),
    "ten times the violation": ('limits["violation"]', "1e-5"),
    "constraints as equations": ('evaluate(g["tree"], x) <=', 'abs(evaluate(g["tree"], x)) <='),
    "constraints of the other sign": ('evaluate(g["tree"], x) <=', '-evaluate(g["tree"], x) <='),
    "no rule on the distance": (FAR, "False"),
    "no tolerance on the distance": (FAR, "distance > 0"),
    "twice the distance": ('limits["distance"]', '2 * limits["distance"]'),
    "only the first subregion": ('in p["subregions"])', 'in p["subregions"][:1])'),
    "the farthest subregion": ("distance = min(", "distance = max("),
    "a distance of 1e-4 on any interval": ('limits["distance"]', "1e-4"),
    "a one-sided gap": (TOO_LOW, "False"),
    "no value below f*": (TOO_LOW, "value < best"),
    "no rule on the gap": (TOO_HIGH, "False"),
    "a gap without max(1, .)": (TOO_HIGH, f"value - best > 1e-4 * {SIZE}"),
    "an absolute gap": (TOO_HIGH, "value - best > 1e-4"),
    "a gap without the absolute value": (TOO_HIGH, "value - best > 1e-4 * max(1, best)"),
    "a gap of 1 + |f*|": (TOO_HIGH, f"value - best > 1e-4 * (1 + {SIZE})"),
    "the gap of the 22 on any scale": (TOO_HIGH, f"value - best > 1e-4 * max(1, {SIZE})"),
    "x compared with x*": (TOO_HIGH, 'abs(x - p["solution"]["x"]) > limits["distance"]'),
    "the reported f trusted": (
        "verdict_on_point(p, limits, x, value)\n ",
        "verdict_on_point(p, limits, x, value if f is None else f)\n ",
    ),
    "no rule on the reported f": (WRONG_F, "False"),
    "f compared with f*": (WRONG_F, 'abs(f - p["solution"]["f"]) > limits["gap"]'),
    "only an f that is too high": ("abs(f - value)", "f - value"),
    "only an f that is too low": ("abs(f - value)", "value - f"),
    "an f of 0 taken as missing": ("if f is not None and", "if f and"),
    "no rule on the bound": (WRONG_BOUND, "False"),
    "no tolerance on the bound": (WRONG_BOUND, 'bound > p["solution"]["f"]'),
    "a two-sided bound": ('bound - p["solution"]["f"]', 'abs(bound - p["solution"]["f"])'),
    "the bound compared with f(x)": (
        WRONG_BOUND,
        'x is not None and bound - evaluate(p["objective"]["tree"], x) > limits["bound"]',
    ),
    "the gap as the limit of the bound": ('limits["bound"]', 'limits["gap"]'),
    "a bound of 0 taken as missing": ("bound is not None", "bound"),
    "an x of 0 taken as missing": ("or x is None", "or not x"),
    "the point of a failed run": ('status == "failed" or ', ""),
    "any claim of infeasibility": ('"false_infeasibility" if p["feasible"] else ', ""),
    "a point overrides the claim": ('== "infeasible":', '== "infeasible" and x is None:'),
    "a failed run as a claim": ('== "infeasible":', 'in ("infeasible", "failed"):'),
    "a missing x as a claim": ('== "infeasible":', '== "infeasible" or x is None:'),
    "findings that fail nothing": (" and not findings", ""),
}


def exposed_by(name, problems):
    """The ids of the problems on which a wrong judge gets `passed` wrong in some case."""
    right, wrong = WRONG_JUDGES[name]
    source, names = Path(judging.__file__).read_text(), {}
    assert source.count(right) == 1
    exec(source.replace(right, wrong), names)
    return {
        p.id
        for p in problems
        for case in FILES[p.id]["cases"]
        if names["judge"](DOCUMENTS[p.id], FILES[p.id]["limits"], case["answer"])[2]
        != case["passed"]
    }


@pytest.mark.parametrize("name", WRONG_JUDGES)
def test_passed_exposes_a_wrong_judge(name):
    assert exposed_by(name, SHIPPED)


@pytest.mark.parametrize(
    "name", ["no rule on the interval", "no rule on the distance", "a one-sided gap"]
)
def test_three_rules_need_the_pitfalls_as_the_readme_says(name):
    assert exposed_by(name, PITFALLS) and not exposed_by(name, PROBLEMS)


@pytest.mark.parametrize(
    "id",
    [
        "D01",
        "D09",
        "D11",
        "pitfall-partial",
        "pitfall-zero-minimum",
        "pitfall-left-end",
        "pitfall-undefined-outside",
        "pitfall-flat-constraint",
        "pitfall-constant-objective",
        "pitfall-zero-constraint",
    ],
)
def test_the_stored_files_are_those_that_are_built(id):
    built = building.verdicts_of(lipbench.load(id).document)
    assert built.model_dump(mode="json") == FILES[id]


def test_a_case_that_the_oracle_judges_otherwise_is_not_published(monkeypatch):
    def lenient(problem, **answer):
        return lipbench.check(problem, tolerance="paper", **answer)

    monkeypatch.setattr(building, "check", lenient)
    with pytest.raises(lipbench.LipbenchError, match=r"D01: the case .* but the oracle gives"):
        building.verdicts_of(lipbench.load("D01").document)
