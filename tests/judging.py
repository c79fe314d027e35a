"""A judge that follows the rules of data/README.md, and shares no code with lipbench.

test_published_verdicts.py puts bugs into this source, one at a time.
"""

import math
import operator

OPERATIONS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "neg": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
}


def evaluate(tree, x):
    if not isinstance(tree, list):
        return x if tree == "x" else math.pi if tree == "pi" else tree
    name, *arguments = tree
    if name == "ifelse":
        return evaluate(arguments[1] if evaluate(arguments[0], x) else arguments[2], x)
    values = [evaluate(argument, x) for argument in arguments]
    try:
        return (OPERATIONS.get(name) or getattr(math, name))(*values)
    except (ValueError, ArithmeticError):
        return math.nan


def verdict_on_point(p, limits, x, value):
    a, b = p["interval"]
    if not max(a - x, x - b) <= limits["outside"]:
        return "out_of_bounds"
    if not p["feasible"]:
        return "infeasible_point"
    for g in p["constraints"]:
        if not evaluate(g["tree"], x) <= limits["violation"]:
            return "infeasible_point"
    distance = min(max(lo - x, x - hi) for lo, hi in p["subregions"])
    if not distance <= limits["distance"]:
        return "infeasible_point"
    best = p["solution"]["f"]
    if not value - best >= -limits["gap"]:
        return "infeasible_point"
    if not value - best <= limits["gap"]:
        return "suboptimal"
    return "optimal"


def judge(p, limits, answer):
    """The verdict on an answer, its findings, and whether it passes."""
    status, x = answer.get("status"), answer.get("x")
    f, bound = answer.get("f"), answer.get("lower_bound")
    findings = []
    if status == "infeasible":
        verdict = "false_infeasibility" if p["feasible"] else "infeasibility_confirmed"
    elif status == "failed" or x is None:
        verdict = "no_solution"
    else:
        value = evaluate(p["objective"]["tree"], x)
        verdict = verdict_on_point(p, limits, x, value)
        if f is not None and not abs(f - value) <= limits["gap"]:
            findings.append("wrong_value")
    if p["feasible"] and bound is not None and not bound - p["solution"]["f"] <= limits["bound"]:
        findings.append("invalid_bound")
    return verdict, findings, verdict in ("optimal", "infeasibility_confirmed") and not findings
