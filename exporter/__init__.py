"""Problems as source code with no dependencies, or as one JSON bundle."""

from collections.abc import Callable, Iterable, Sequence

from lipbench.exporter.c import to_c
from lipbench.exporter.javascript import to_javascript
from lipbench.exporter.matlab import to_matlab
from lipbench.loader import shipped
from lipbench.loader.catalogue import ProblemLike, select
from lipbench.loader.errors import LipbenchError, quote
from lipbench.loader.formats.document import Bundle
from lipbench.loader.problem import Problem


def _to_json(problems: Sequence[Problem]) -> str:
    documents = tuple(problem.document for problem in problems)
    return Bundle(dataset_version=shipped.index().version, problems=documents).to_json()


FORMATS: dict[str, Callable[[Sequence[Problem]], str]] = {
    "json": _to_json,
    "c": to_c,
    "js": to_javascript,
    "matlab": to_matlab,
}


def export(format: str, problems: ProblemLike | Iterable[ProblemLike] | None = None) -> str:
    """The text of a json, c, js or matlab file with these problems; all 22 by default."""
    if format not in FORMATS:
        raise LipbenchError(f"the format {quote(format)} is not one of {', '.join(FORMATS)}")
    chosen = select(problems)
    if not chosen:
        raise LipbenchError("there are no problems to export")
    return FORMATS[format](chosen)
