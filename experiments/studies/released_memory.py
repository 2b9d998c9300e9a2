"""Print an ideal memory circuit. `any_code_schedules.py` runs this under an earlier release."""

import json
import sys

import qldpc_surgery as qs

problem = json.load(sys.stdin)
code = qs.StabilizerCode.from_css(problem["hx"], problem["hz"], nominal_distance=problem["distance"])
circuit = qs.measurement_circuit(code, basis=problem["basis"], rounds=problem["rounds"], padding=0)
json.dump({"circuit": str(circuit)}, sys.stdout)
