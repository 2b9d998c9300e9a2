"""Search the catalogue's boosts and schedules again, and store them in the package.

    python experiments/store_searches.py [CODE ...]

Each code's file is written as soon as it is done. Circuits change when these files do.
"""

import argparse
import json

from qldpc_surgery.codes.loading import load_code
from qldpc_surgery.files import write_files
from qldpc_surgery.memo import SHIPPED
from qldpc_surgery.pipeline.design import with_searches

# The effort for overlapped rounds, and for rounds with gathered measurements.
EFFORTS = {
    "gb30": (4, 2),
    "gb62": (4, 2),
    "gb126": (4, 2),
    "gb254": (3, 1),
    "gb510": (2, 1),
    "bb72": (3, 1),
    "bb90": (3, 1),
    "bb108": (3, 1),
    "gross": (4, 2),
    "bb288": (2, 1),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("codes", nargs="*", default=list(EFFORTS))
    for name in parser.parse_args().codes:
        code = load_code(name)
        for gathered, effort in zip((False, True), EFFORTS[name], strict=True):
            code = with_searches(code, effort=effort, gathered=gathered, afresh=True)
        lines = (
            f"{json.dumps(key)}:{json.dumps(value, separators=(',', ':'))}"
            for key, value in code.searches.items()
        )
        write_files({SHIPPED / f"{name}.json": "{\n" + ",\n".join(lines) + "\n}\n"})
        weights = [value[1] for key, value in code.searches.items() if key.startswith("schedule")]
        print(f"{name}: no logical error was found below the weights {weights}", flush=True)


if __name__ == "__main__":
    main()
