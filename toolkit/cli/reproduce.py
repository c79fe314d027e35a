"""`reproduce`."""

from lipbench.cli import options
from lipbench.cli.terminal import deliver, print_table
from lipbench.loader.jsontext import dumps

_COLUMNS = {
    "x": "XPEN",
    "f": "FXPEN",
    "penalty": "P*",
    "iterations": "iter.",
    "evaluations": "eval.",
}


def reproduce(json: options.Json = False) -> None:
    """Recompute the paper's Tables III and IV, beside the printed figures."""
    from lipbench.experiment.solvers.reproduce import printed_rows, recompute

    pairs = [(recompute(printed), printed) for printed in printed_rows()]
    if json:
        results = [
            ours.model_dump() | {"published": printed.model_dump(include=set(_COLUMNS))}
            for ours, printed in pairs
        ]
        deliver(dumps({"results": results}, levels=2), None)
        return
    heads = ["problem", *(head for name in _COLUMNS.values() for head in (name, "printed"))]
    for table in ("III", "IV"):
        print(f"Table {table}")
        rows = [
            [
                pair[0].problem,
                *(
                    format(getattr(row, field), ".8f" if field in ("x", "f") else "d")
                    for field in _COLUMNS
                    for row in pair
                ),
            ]
            for pair in pairs
            if pair[0].table == table
        ]
        print_table(heads, rows, right=heads[1:])
        print()
    penalties = sum(ours.penalty == printed.penalty for ours, printed in pairs)
    errors = [abs(ours.iterations / printed.iterations - 1) for ours, printed in pairs]
    print(
        f"As printed: {penalties} of {len(pairs)} values of P* and {errors.count(0)} iteration "
        f"counts. The largest difference in a count is {max(errors):.2%}."
    )
