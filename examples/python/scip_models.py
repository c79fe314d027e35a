"""SCIP on a folder of models: python scip_models.py DIR [SECONDS] | lipbench check -"""

import json
import sys
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from pyscipopt import Model


def solve(path: Path, seconds: float) -> dict[str, Any]:
    model = Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.setParams({"limits/time": seconds, "limits/absgap": 1e-6})
    model.optimize()
    row = {
        "problem": unquote(path.stem),
        "solver": f"SCIP {model.version()}",
        "status": model.getStatus(),
        "seconds": model.getSolvingTime(),
    }
    if model.getNSols():
        row["x"] = model.getVal(next(v for v in model.getVars() if v.name == "x"))
    if not model.isInfinity(abs(model.getDualbound())):
        row["lower_bound"] = model.getDualbound()
    return row


if __name__ == "__main__":
    paths = sorted(Path(sys.argv[1]).glob("*.nl")) if len(sys.argv) > 1 else []
    if not paths:
        sys.exit("give a folder of models, as `lipbench export nl -o DIR` writes it")
    for path in paths:
        print(json.dumps(solve(path, float(sys.argv[2]) if len(sys.argv) > 2 else 60)), flush=True)
