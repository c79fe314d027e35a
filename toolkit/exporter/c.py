"""Exporting problems as a header file for C99 and C++."""

from collections.abc import Sequence

from lipbench.exporter.common import banner, identifiers, numbers
from lipbench.loader.expression.infix import ATOM, Text, call, to_text
from lipbench.loader.expression.lowering import for_export
from lipbench.loader.expression.tree import Node, X, walk
from lipbench.loader.formats.document import Document, FunctionDocument
from lipbench.loader.problem import Problem, formulas_of

_NAMES = {"^": "pow", "abs": "fabs", "min": "lipbench_min", "max": "lipbench_max"}
_INF_AND_NAN = {"inf": "HUGE_VAL", "nan": "(double)NAN"}
_PRELUDE = """\
#ifndef LIPBENCH_PROBLEMS_H
#define LIPBENCH_PROBLEMS_H

#include <math.h>
#include <stddef.h>

#define LIPBENCH_PI 3.141592653589793

typedef struct {
    double (*eval)(double x);
    double lipschitz;
    double (*derivative)(double x); /* NULL if there is none */
    double derivative_lipschitz;
} lipbench_function;

/* Minimise objective on [a, b], subject to constraints[j].eval(x) <= 0 for each j. */
typedef struct {
    const char *id;
    const char *description;
    double a, b;
    lipbench_function objective;
    int constraint_count;
    const lipbench_function *constraints;
    int feasible;
    double x_star, f_star; /* NAN if the problem is infeasible */
    int subregion_count;
    const double (*subregions)[2];
    int partial; /* if set, a function holds only where the constraints before it do */
} lipbench_problem;

/* Unlike fmin and fmax, these pass a NaN on. */
static inline double lipbench_min(double a, double b) { return a <= b || isnan(a) ? a : b; }
static inline double lipbench_max(double a, double b) { return a >= b || isnan(a) ? a : b; }
"""
_POSTLUDE = """\
#define LIPBENCH_PROBLEM_COUNT ((int)(sizeof lipbench_problems / sizeof lipbench_problems[0]))

/* The problem at an index from 0, or NULL past the last. */
static inline const lipbench_problem *lipbench_problem_at(int index) {
    return index >= 0 && index < LIPBENCH_PROBLEM_COUNT ? &lipbench_problems[index] : NULL;
}

#endif
"""
# C99 guarantees string literals only up to 4095 bytes, and compilers warn about longer ones.
_LONGEST_DESCRIPTION = 1000


def _dialect(node: Node, args: Sequence[Text]) -> Text | None:
    if node.op == "number":
        # Always write a double, because with ints 4/3 would be 1.
        return _INF_AND_NAN.get(node.literal) or repr(float(node.literal)), ATOM
    if node.op == "pi":
        return "LIPBENCH_PI", ATOM
    if node.op == "ifelse":
        return f"({args[0][0]} ? {args[1][0]} : {args[2][0]})", ATOM
    return call(_NAMES[node.op], args) if node.op in _NAMES else None


def _string(text: str) -> str:
    # '?' is escaped because it could start a trigraph. Escapes are octal, because those end after
    # three digits.
    safe_bytes = set(range(32, 127)) - set(b'"\\?')
    return '"' + "".join(chr(b) if b in safe_bytes else f"\\{b:03o}" for b in text.encode()) + '"'


def _function(function: FunctionDocument, name: str) -> str:
    c_name, slope = f"lipbench_{name}_{function.name}", function.derivative
    derivative = f"{c_name}_derivative, {slope.lipschitz!r}" if slope else "NULL, (double)NAN"
    return f"{{{c_name}, {function.lipschitz!r}, {derivative}}}"


def _definitions(problem: Problem, name: str) -> str:
    document, lines = problem.document, []
    for function in formulas_of(problem):
        for suffix, formula in (("", function), ("_derivative", function.derivative)):
            if formula:
                tree = for_export(formula.tree)
                unused = "" if X in walk(tree) else "    (void)x;\n"
                lines.append(
                    f"static double lipbench_{name}_{function.name}{suffix}(double x) {{\n"
                    f"{unused}    return {to_text(tree, _dialect)};\n}}"
                )
    constraints = [_function(g, name) for g in document.constraints]
    spans = [f"{{{numbers(span)}}}" for span in document.subregions]
    for declaration, items in (
        (f"lipbench_function lipbench_{name}_constraints[]", constraints),
        (f"double lipbench_{name}_subregions[][2]", spans),
    ):
        if items:
            lines.append(f"static const {declaration} = {{\n    " + ",\n    ".join(items) + "\n};")
    return "\n".join(lines) + "\n"


def _entry(document: Document, name: str) -> str:
    solution, description = document.solution, document.description
    if len(description) > _LONGEST_DESCRIPTION:
        description = description[:_LONGEST_DESCRIPTION] + "..."
    constraints = f"lipbench_{name}_constraints" if document.constraints else "NULL"
    subregions = f"lipbench_{name}_subregions" if document.subregions else "NULL"
    answer = "0, (double)NAN, (double)NAN"
    if solution:
        answer = f"1, {numbers((solution.x, solution.f))}"
    return (
        f"    {{{_string(document.id)}, {_string(description)},\n"
        f"     {numbers(document.interval)}, "
        f"{_function(document.objective, name)},\n     "
        f"{len(document.constraints)}, {constraints},\n"
        f"     {answer}, {document.subregion_count}, {subregions}, {int(bool(document.partial))}}}"
    )


def to_c(problems: Sequence[Problem]) -> str:
    with_names = list(zip(problems, identifiers(problems), strict=True))
    entries = ",\n".join(_entry(problem.document, name) for problem, name in with_names)
    table = f"static const lipbench_problem lipbench_problems[] = {{\n{entries}\n}};\n"
    parts = [_PRELUDE, *(_definitions(*pair) for pair in with_names), table, _POSTLUDE]
    return f"/* {banner()} */\n" + "\n".join(parts)
