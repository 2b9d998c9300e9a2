"""Search again for the seeds that ship with the bivariate bicycle codes.

    python experiments/catalogue_seeds.py

It rewrites qldpc_surgery/searches/seeds.json. The logical bases in the catalogue do not depend on it.
Stored gadgets and schedules do, so make them again if the file changes.
"""

import json

from qldpc_surgery import memo
from qldpc_surgery.codes.catalogue import catalogue_names, listed_code
from qldpc_surgery.codes.seeds.coverage import seed_coverage
from qldpc_surgery.codes.seeds.seeding import with_seeds
from qldpc_surgery.files import write_files


def main() -> None:
    with memo.recording(afresh=True) as found:
        for code in map(listed_code, catalogue_names()):
            if code.symmetries and not code.seeds:
                code = with_seeds(code)
                print(
                    code.name,
                    [seed.weight for seed in code.seeds],
                    seed_coverage(code).describe(),
                    flush=True,
                )
    write_files({memo.SHIPPED / "seeds.json": json.dumps(found, indent=1) + "\n"})


if __name__ == "__main__":
    main()
