"""Exporting problems as source code, a JSON bundle, models for global solvers, or
theorems for Coq.
"""

from collections.abc import Callable, Sequence

from lipbench.exporter.c import to_c
from lipbench.exporter.javascript import to_javascript
from lipbench.exporter.matlab import to_matlab
from lipbench.loader import shipped
from lipbench.loader.arguments import check_arguments
from lipbench.loader.catalogue import Problems, select
from lipbench.loader.errors import LipbenchError, quote
from lipbench.loader.files import file_stem
from lipbench.loader.formats.document import Bundle
from lipbench.loader.problem import Problem


def _to_json(problems: Sequence[Problem]) -> str:
    documents = tuple(problem.document for problem in problems)
    return Bundle(dataset_version=shipped.index().version, problems=documents).to_json()


def _to_coq(problems: Sequence[Problem]) -> str:
    from lipbench.exporter.coq import to_coq  # which loads the prover

    return to_coq(problems)


def _to_nl(problems: Sequence[Problem]) -> str:
    from lipbench.exporter.nl import to_nl

    if len(problems) > 1:
        raise LipbenchError(
            f"a model holds one problem, and {len(problems):,} were given; `lipbench export nl -o "
            "DIR` writes one file for each"
        )
    return to_nl(problems[0])


def models(problems: Sequence[Problem]) -> tuple[dict[str, str], list[str], list[str]]:
    """The model files of these problems by name, the reason for each problem that has none, and
    notes.
    """
    from lipbench.exporter.nl import NotExpressibleError, cautions, to_nl

    files, faults, notes, used_names = dict[str, str](), [], list[str](), set()
    for problem in problems:
        stem = file_stem(problem.id)
        # on some file systems, names that differ only in case are the same
        if stem.lower() in used_names:
            stem = "".join(f"%{byte:02X}" for byte in problem.id.encode())
        used_names.add(stem.lower())
        try:
            if len(stem.encode()) > 250:
                raise NotExpressibleError(
                    f"{quote(problem.id)}: the id is too long for a file's name; certify the "
                    "problem under a shorter id"
                )
            files |= {f"{stem}.nl": to_nl(problem), f"{stem}.col": "x\n"}
            notes += cautions(problem)
        except NotExpressibleError as error:
            faults.append(str(error))
    return files, faults, notes


FORMATS: dict[str, Callable[[Sequence[Problem]], str]] = {
    "json": _to_json,
    "c": to_c,
    "js": to_javascript,
    "matlab": to_matlab,
    "nl": _to_nl,
    "coq": _to_coq,
}


def export(format: str, problems: Problems = None) -> str:
    """Write problems as source code, data, a model or theorems.

    Args:
        format: "c", "js", "matlab", "json", "coq", or for one problem "nl".
        problems: The 22 by default; or ids, suites, paths, patterns such as "D*", or Problems.

    Returns:
        The text of the file.

    >>> "lipbench_problems" in lipbench.export("c", "D01")
    True
    """
    check_arguments(format=format, problems=problems)
    if format not in FORMATS:
        raise LipbenchError(f"the format {quote(format)} is not one of {', '.join(FORMATS)}")
    chosen = select(problems)
    if not chosen:
        raise LipbenchError("there are no problems to export; name at least one")
    return FORMATS[format](chosen)
