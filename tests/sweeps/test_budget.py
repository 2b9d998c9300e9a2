import collections
import math
import random

from qldpc_surgery.sweeps.budget import Budget, Shard, Work, allowance, shots_needed


def test_shards_in_any_order_and_number_take_exactly_the_budget():
    rng = random.Random(0)
    for _ in range(200):
        done = collections.defaultdict(Work)
        shots = 0
        for _ in range(3):  # the budget rises, the number of shards changes, and some shards are cut short
            shots += rng.randrange(1, 100)
            budget, total = Budget(max_shots=shots).work, rng.randrange(1, 7)
            shards = [Shard(number, total) for number in rng.sample(range(total), total)]
            for shard in shards:
                done[shard] += Work(int(max(0, allowance(budget, done, shard).shots) * rng.random()))
        for shard in shards:
            done[shard] += Work(max(0, allowance(budget, done, shard).shots))
        assert sum(done.values(), Work()).shots == shots


def test_shards_that_start_together_share_evenly():
    budget = Budget(max_shots=1003, max_errors=100, max_core_seconds=8).work
    shares = [allowance(budget, {None: Work(1, 20, 4)}, Shard(number, 4)) for number in range(4)]
    assert shares == [Work(250, 20, 1), Work(250, 20, 1), Work(251, 20, 1), Work(251, 20, 1)]


def test_the_last_shard_finishes_a_task_whose_shards_met_different_limits():
    budget = Budget(max_shots=1000, max_errors=100).work
    done = {Shard(0, 2): Work(400, 50)}
    assert allowance(budget, done, Shard(0, 2)).spent
    done[Shard(1, 2)] = Work(500, 40)
    assert allowance(budget, done, Shard(1, 2)) == Work(100, 10, math.inf)


def test_the_first_limit_to_be_met_sets_the_shots_needed():
    seen = Work(shots=1000, errors=10, seconds=2)
    assert shots_needed(Work(500, 90, 60), seen) == 500
    assert shots_needed(Work(math.inf, 90, 60), seen) == 9000
    assert shots_needed(Work(math.inf, 90, 1), seen) == 500
