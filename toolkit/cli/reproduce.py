"""The command `reproduce`, which prints the paper's tables next to recomputed ones."""

from lipbench.cli import options
from lipbench.cli.terminal import print_table, write_output
from lipbench.experiment.solvers.reproduce import printed_rows, recompute
from lipbench.loader.formats.dataset import TableRow
from lipbench.loader.jsontext import dumps

_FIELDS = ("x", "f", "penalty", "iterations", "evaluations")
_HEADS = ("XPEN", "FXPEN", "P*", "iter.", "eval.")


def _cells(recomputed: TableRow, printed: TableRow) -> list[str]:
    values = (getattr(row, field) for field in _FIELDS for row in (recomputed, printed))
    return [recomputed.problem, *(f"{n:.8f}" if isinstance(n, float) else str(n) for n in values)]


def reproduce(json: options.Json = False) -> None:
    pairs = [(recompute(printed), printed) for printed in printed_rows()]
    if json:
        results = [
            recomputed.model_dump() | {"published": printed.model_dump(include=set(_FIELDS))}
            for recomputed, printed in pairs
        ]
        write_output(dumps({"results": results}, levels=2), None)
        return
    heads = ["problem", *(head for name in _HEADS for head in (name, "printed"))]
    for table in ("III", "IV"):
        print(f"Table {table}")
        rows = [
            _cells(recomputed, printed)
            for recomputed, printed in pairs
            if recomputed.table == table
        ]
        print_table(heads, rows, right=heads[1:])
        print()
    penalties = sum(recomputed.penalty == printed.penalty for recomputed, printed in pairs)
    errors = [abs(recomputed.iterations / printed.iterations - 1) for recomputed, printed in pairs]
    print(
        f"As printed: {penalties} of {len(pairs)} values of P* and {errors.count(0)} iteration "
        f"counts. The largest difference in a count is {max(errors):.2%}."
    )
