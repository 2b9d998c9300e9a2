"""Print the `qldpc` package's ideal memory circuit. `any_code_schedules.py` runs this under its Python."""

import json
import sys

import numpy as np
import qldpc

problem = json.load(sys.stdin)
code = qldpc.codes.CSSCode(np.array(problem["hx"]), np.array(problem["hz"]))
basis = qldpc.objects.Pauli[problem["basis"]]
circuit = qldpc.circuits.get_memory_experiment(code, basis=basis, num_rounds=problem["rounds"])
json.dump({"circuit": str(circuit)}, sys.stdout)
