"""Print the `qldpc` package's ideal circuit for a logical X measurement.

`schedule_benchmark.py` runs this under the Python that has that package, and passes JSON on standard input.
"""

import json
import sys

import numpy as np
import qldpc
from qldpc.experimental import surgery

problem = json.load(sys.stdin)
code = qldpc.codes.CSSCode(np.array(problem["hx"]), np.array(problem["hz"]))
gadget = surgery.build_gadget(code, np.array(problem["operator"]), basis="X")
circuit = surgery.build_single_ppm_circuit(gadget, rounds=problem["rounds"])
json.dump({"version": qldpc.__version__, "circuit": str(circuit)}, sys.stdout)
