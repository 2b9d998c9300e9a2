import os
import subprocess
import sys

KERNEL = """
from qldpc_surgery.jit import kernel
import helper

@kernel
def run(value):
    return helper.scaled(value.x)

if __name__ == "__main__":
    print(run(helper.Value(3)), sum(run.stats.cache_hits.values()))
"""
HELPER = """
import collections, numba
Value = {name} = collections.namedtuple("{name}", "x")
scaled = numba.njit(lambda x: {factor} * x)
"""


def test_a_cached_kernel_is_reused_until_an_upgrade_changes_its_helpers(tmp_path):
    def run(processor=None, **helper):
        (tmp_path / "helper.py").write_text(HELPER.format(**helper))
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        variables |= {"NUMBA_CPU_NAME": processor} if processor else {}
        return subprocess.check_output([sys.executable, "-B", tmp_path / "main.py"], env=variables).split()

    (tmp_path / "main.py").write_text(KERNEL)
    assert run(name="Old", factor=2) == [b"6", b"0"]
    assert run(name="Old", factor=2) == [b"6", b"1"]
    assert run(name="New", factor=5) == [b"15", b"0"]

    # Another kind of processor writes files of its own, and touches none of ours.
    ours = {path: path.read_bytes() for path in (tmp_path / "cache").rglob("*.nb?")}
    assert run("generic", name="New", factor=5) == [b"15", b"0"]
    assert len(list((tmp_path / "cache").rglob("*.nb?"))) == len(ours) + 2
    assert all(path.read_bytes() == content for path, content in ours.items())
