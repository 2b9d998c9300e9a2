import collections
import itertools
import pickle
import random
import types

import pytest

from qldpc_surgery.cli import sweep as command
from qldpc_surgery.sweeps import jobs, planner, run
from qldpc_surgery.sweeps.jobs import Worker


class InlinePool:
    """Does the workers' jobs in this process, which saves starting an interpreter for each test."""

    def __init__(self):
        self.workers = collections.defaultdict(Worker)
        self.jobs = collections.deque()

    def start(self, slot):
        pass

    def send(self, slot, job):
        self.jobs.append((slot, pickle.loads(pickle.dumps(job))))

    def receive(self, timeout):
        slot, job = self.jobs.popleft()
        return slot, self.workers[slot].do(job)

    def close(self):
        pass


@pytest.fixture
def inline(monkeypatch):
    monkeypatch.setattr(run, "Pool", InlinePool)


@pytest.fixture
def seeded(monkeypatch):
    """A sweep draws its seeds from the system, which would let a statistical test fail now and then."""
    monkeypatch.setattr(planner, "secrets", types.SimpleNamespace(randbits=random.Random(0).getrandbits))


@pytest.fixture
def steady_clock(monkeypatch):
    """Time passes by being read, so a time limit allows the same jobs however busy the machine is."""
    readings = itertools.count(step=0.02)
    for module in (run, planner, jobs, command):
        monkeypatch.setattr(module, "time", types.SimpleNamespace(monotonic=lambda: next(readings)))


@pytest.fixture
def guess():
    return "tests.sweeps.toy_decoders:guess"


@pytest.fixture
def coins(tmp_path):
    """Writes a circuit whose one logical observable and whose outcome flip unseen with these chances."""

    def write(logical=0.1, outcome=0.2, name="coins.stim"):
        path = tmp_path / name
        path.write_text(
            f"R 0 1 2\nX_ERROR({logical}) 0\nX_ERROR({outcome}) 1\nX_ERROR({outcome}) 2\nM 0 1 2\n"
            "DETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-3]\nOBSERVABLE_INCLUDE[outcome](1) rec[-2]\n"
        )
        return path

    return write
