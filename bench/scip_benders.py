"""Solves SMPS files by SCIP's own Benders decomposition: python -m bench.scip_benders INDEX."""

import json
import sys

from pyscipopt import Model

if __name__ == "__main__":
    model = Model()
    model.hideOutput()
    model.setParams({"reading/storeader/usebenders": True, "limits/gap": 1e-4})
    model.readProblem(sys.argv[1])
    model.optimize()
    is_proven = model.getStatus() in ("optimal", "gaplimit")
    status = "optimal" if is_proven else model.getStatus()
    print(json.dumps({"status": status, "objective": model.getObjVal() if is_proven else None}))
